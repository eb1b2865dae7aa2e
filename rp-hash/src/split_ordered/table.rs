//! The table's operations: pick a bucket, and do the rest in Michael's list.

#![forbid(unsafe_code)]

use std::ptr;

use equivalent::Equivalent;
use rp_list::michael::{Occupied, Position};
use urcu_core::sync::StripedCounter;
use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::directory::{Buckets, Directory, MAX_BUCKETS, MIN_BUCKETS};
use super::drain::Drain;
use super::order::Item;
use super::scan::{RUN, gather};
use crate::batches::Scan;
use crate::mix::mix;
use crate::scan_order::ScanOrder;
use crate::table::{Entry, Refused, Table, TablePut, TableWrite};

/// The most inserts that a thread makes between two checks of the length, since a check reads other
/// threads' cache lines. Small tables check more often.
const INSERTS_PER_LOAD_CHECK: usize = 64;

/// How many buckets each insert links besides its own. Buckets that stay empty would otherwise never be
/// linked, and every miss in them would have to walk from an ancestor.
const EXTRA_LINKS_PER_INSERT: usize = 4;

/// Shalev and Shavit's table. It keeps at least one bucket for each entry.
pub(crate) struct SplitTable<K, V, D: Domain> {
    pub(super) directory: Directory<K, V, D>,
    len: StripedCounter,
    /// Each bucket below this index is linked, or some thread has undertaken to link it. The cursor only
    /// shares out work, and orders no memory.
    link_cursor: AtomicUsize,
}

impl<'g, K, V> Entry<'g, K, V> for &'g Item<K, V> {
    #[inline]
    fn key(self) -> &'g K {
        &self.key
    }

    #[inline]
    fn value(self) -> &'g V {
        &self.value
    }
}

fn checked_capacity(capacity: Option<usize>) -> usize {
    capacity
        .filter(|&capacity| capacity <= MAX_BUCKETS)
        .unwrap_or_else(|| panic!("capacity overflow: the table has {MAX_BUCKETS} buckets at most"))
}

impl<K, V, D: Domain> Table<K, V, D> for SplitTable<K, V, D> {
    type Entry<'g>
        = &'g Item<K, V>
    where
        Self: 'g;

    type Iter<'g>
        = Scan<'g, K, V, D, Self>
    where
        Self: 'g,
        K: Eq;

    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        let directory = Directory::new();
        if capacity > 0 {
            directory.grow_to(checked_capacity(Some(capacity)));
        }
        Self {
            directory,
            len: StripedCounter::new(),
            link_cursor: AtomicUsize::new(1),
        }
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        let (mut scan_order, mut has_entry) = (self.scan_order(guard), false);
        while !has_entry && !scan_order.is_over() {
            gather(self, &mut scan_order, |_| has_entry = true, guard);
        }
        has_entry
    }

    fn capacity(&self, _guard: &Guard<D>) -> usize {
        let buckets = self.directory.buckets();
        buckets.map_or(0, |buckets| buckets.count().max(self.len()))
    }

    #[inline]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let buckets = self.directory.buckets()?;
        let is_target = |item: &Item<K, V>| key.equivalent(&item.key);
        let (start, probe) =
            buckets.begin_search(mix(hash), is_target, |own| buckets.linked_ancestor(own));
        start.find(probe, guard)
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, guard)
    }

    fn scan_order(&self, _guard: &Guard<D>) -> ScanOrder {
        // Inserts link the lowest buckets first, so with no more slices than entries, nearly every
        // slice starts at a dummy of its own.
        let entries = self.len.sum().next_power_of_two();
        let buckets = self.directory.buckets().map_or(0, |all| all.count());
        ScanOrder::of_table(buckets.min(entries), RUN, &self.len)
    }

    fn gather<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq,
    {
        gather(self, scan_order, |entry| batch.push(entry), guard);
    }

    fn into_entries(mut self) -> Self::IntoIter {
        Drain::take(&mut self.directory)
    }
}

impl<K, V, D: Domain> Drop for SplitTable<K, V, D> {
    fn drop(&mut self) {
        drop(Drain::take(&mut self.directory));
    }
}

impl<K, V, D: Domain> SplitTable<K, V, D>
where
    K: Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn buckets_for_writing(&self) -> Buckets<'_, K, V, D> {
        let buckets = self.directory.buckets();
        buckets.unwrap_or_else(|| self.directory.grow_to(MIN_BUCKETS))
    }

    /// Identifies the table to `RetryWatch`. One token serves all keys, since a write under any hash can
    /// change the link at which an insert is to go.
    fn token(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Links the bucket of `hash`, which is already mixed, if need be, and seeks in that bucket.
    #[inline]
    fn seek<'g>(
        &'g self,
        hash: u64,
        is_target: impl Fn(&Item<K, V>) -> bool,
        guard: &'g Guard<D>,
    ) -> Position<'g, Item<K, V>, D> {
        let buckets = self.buckets_for_writing();
        let (start, probe) =
            buckets.begin_search(hash, is_target, |own| buckets.initialize(own, guard));
        start.seek(probe, self.token(), guard)
    }

    /// Finds this very entry again, with the pointer that leads to it.
    #[inline]
    fn seek_entry<'g>(
        &'g self,
        entry: &Item<K, V>,
        guard: &'g Guard<D>,
    ) -> Option<Occupied<'g, Item<K, V>, D>> {
        match self.seek(
            entry.order.reverse_bits(),
            |item| ptr::eq(item, entry),
            guard,
        ) {
            Position::Occupied(found) => Some(found),
            Position::Vacant(_) => None,
        }
    }

    /// `share` is the calling thread's share of the length, and decides whether this insert checks the
    /// load.
    #[inline]
    fn after_insert(&self, share: isize, guard: &Guard<D>) {
        RetryWatch::note_write(self.token());
        let buckets = self.buckets_for_writing();
        // A power of two, so the remainder is a mask.
        let interval = (buckets.count() / 16).clamp(1, INSERTS_PER_LOAD_CHECK);
        if share.cast_unsigned() & (interval - 1) == 0 {
            self.grow_and_link_buckets(buckets, interval, guard);
        }
    }

    #[inline]
    fn after_removal(&self) {
        RetryWatch::note_write(self.token());
        self.len.add(-1);
    }

    /// Doubles the table if it is full, and links the extra buckets that are due for this many `inserts`.
    #[cold]
    fn grow_and_link_buckets<'g>(
        &'g self,
        mut buckets: Buckets<'g, K, V, D>,
        inserts: usize,
        guard: &Guard<D>,
    ) {
        let len = self.len.sum();
        if len / 4 > buckets.count() {
            // Whoever is making the segment has fallen far behind.
            buckets = self.directory.grow_to(len);
        } else if len > buckets.count() {
            buckets = self.directory.prepare_doubling(buckets);
        }
        let from = self.link_cursor.load(Relaxed);
        let to = buckets.count().min(from + inserts * EXTRA_LINKS_PER_INSERT);
        if from < to
            && self
                .link_cursor
                .compare_exchange(from, to, Relaxed, Relaxed)
                .is_ok()
        {
            for bucket in from..to {
                buckets.initialize(bucket, guard);
            }
        }
    }

    fn link_every_bucket(&self, guard: &Guard<D>) {
        if let Some(buckets) = self.directory.buckets() {
            for bucket in self.link_cursor.fetch_max(buckets.count(), Relaxed)..buckets.count() {
                buckets.initialize(bucket, guard);
            }
        }
    }
}

impl<K, V, D: Domain> TablePut<K, V, D> for SplitTable<K, V, D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, K, V>> {
        let hash = mix(hash);
        let order = hash.reverse_bits();
        let mut new = Item { order, key, value };
        let mut watch = RetryWatch::new(self.token());
        loop {
            let gap = match self.seek(hash, |item| item.key == new.key, guard) {
                Position::Vacant(gap) => gap,
                Position::Occupied(found) => {
                    let (current, key, value) = (Some(found.get()), new.key, new.value);
                    return Err(Refused {
                        current,
                        key,
                        value,
                    });
                }
            };
            match self.len.add_one_if(|| gap.insert(new)) {
                Ok((inserted, share)) => {
                    self.after_insert(share, guard);
                    return Ok(inserted);
                }
                Err(unused) => new = unused,
            }
            watch.lost();
        }
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (K, V)> {
        let Some(found) = self.seek_entry(current, guard) else {
            return Err((key, value));
        };
        RetryWatch::note_write(self.token());
        let order = current.order;
        let replaced = found.replace(Item { order, key, value });
        replaced.map_err(|unused| (unused.key, unused.value))
    }
}

impl<K, V, D: Domain> TableWrite<K, V, D> for SplitTable<K, V, D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn remove<'g>(&'g self, _hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let removed = self
            .seek_entry(current, guard)
            .is_some_and(Occupied::remove);
        if removed {
            self.after_removal();
        }
        removed
    }

    fn detach<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let detached = self.seek_entry(current, guard)?.detach(|item| item.value);
        detached.inspect(|_| self.after_removal())
    }

    fn reserve(&self, additional: usize, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        let wanted = checked_capacity(self.len().checked_add(additional));
        if wanted > 0 {
            self.directory.grow_to(wanted);
        }
        self.link_every_bucket(guard);
    }

    fn forget_reserve(&self) {}

    /// A dummy is never unlinked, so there is nothing to give back.
    fn shrink_to_fit(&self, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.link_every_bucket(guard);
    }
}
