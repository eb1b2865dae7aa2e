//! The table as a whole, and its lookups. They only load: no lock, no retry, no help for a resize.

// The floor is a hint that orders nothing.
use std::sync::atomic::AtomicUsize;

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::array::Array;
use super::group::Found;
use super::hash::KeyHash;
use super::resize::capacity_of;
use super::scan::{Drain, Scan};
use crate::nursery::{Nursery, Sapling, onwards};
use crate::table::{Entry, Table, TableBatch};
use crate::tour::Tour;

/// # Invariants
///
/// - `current` is null or an untagged array from `Shared::new`. At most one array follows it.
/// - An entry lives in its group of the first array in which that group has not migrated. Writers
///   change it only there, under that group's lock, so no key is ever present twice.
/// - The table owns the arrays that `current` leads to. References to them borrow it.
/// - It has entries only if `K` and `V` are `Copy`.
pub(crate) struct FlatTable<K, V, D: Domain> {
    pub(super) current: RpPtr<Array<K, V, D>, D>,
    pub(super) len: StripedCounter,
    /// The groups that the user has asked for.
    pub(super) floor: AtomicUsize,
    pub(super) nursery: Nursery<Array<K, V, D>>,
}

impl<K, V, D: Domain> FlatTable<K, V, D> {
    #[inline]
    pub(super) fn current<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Array<K, V, D>> {
        // SAFETY: by the first invariant it has no tag.
        unsafe { self.current.rp_read(guard).get_untagged() }
    }

    /// The current array and those that follow, as [`onwards`] finds them.
    pub(super) fn arrays<'g>(
        &'g self,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Array<K, V, D>> {
        onwards(self.current(guard), move |array| array.next(guard))
    }

    /// How many groups there are, or will be when the current resize ends.
    pub(super) fn group_count(&self, guard: &Guard<D>) -> usize {
        self.arrays(guard).last().map_or(0, Array::len)
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    #[inline(always)]
    fn lookup<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(&K) -> bool + Copy,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        let (group, tag) = self.group_of(hash, guard);
        group.prefetch_slots();
        let view = group.view();
        match view.tagged(tag).next() {
            Some(first) if is_wanted(first.key()) => return Some(first),
            None if !view.control().may_be_elsewhere(tag) => return None,
            _ => {}
        }
        self.search(hash, is_wanted, guard)
    }

    /// The whole lookup: the slots and then the chain, in the first array where the group has not
    /// migrated. It starts afresh, which spares the fast path from keeping anything for it.
    #[cold]
    #[inline(never)]
    pub(super) fn search<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(&K) -> bool + Copy,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        let mut array = self;
        loop {
            let (group, tag) = array.group_of(hash, guard);
            let view = group.view();
            if !view.control().has_migrated() {
                return view.find((hash, tag), is_wanted);
            }
            array = array.successor(guard);
        }
    }
}

impl<K, V, D: Domain> Table<K, V, D> for FlatTable<K, V, D> {
    type Entry<'g>
        = Found<'g, K, V, D>
    where
        Self: 'g;
    type Iter<'g>
        = Scan<'g, K, V, D>
    where
        Self: 'g,
        K: Eq;
    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        let (groups, current) = match capacity {
            0 => (0, RpPtr::null()),
            _ => {
                let groups = Self::groups_for(capacity);
                let array = Array::with_len(groups);
                (groups, RpPtr::new(Shared::new(array, &D::start_read())))
            }
        };
        Self {
            current,
            len: StripedCounter::new(),
            floor: AtomicUsize::new(groups),
            nursery: Nursery::new(),
        }
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        let groups = (self.arrays(guard)).flat_map(|array| array.groups(0..array.len(), guard));
        let mut views = groups.map(|group| group.view());
        views.any(|view| {
            let control = view.control();
            let is_empty = control.live().is_empty() && view.spilled_entries().next().is_none();
            !control.has_migrated() && !is_empty
        })
    }

    fn capacity(&self, guard: &Guard<D>) -> usize {
        capacity_of(self.group_count(guard))
    }

    #[inline(always)]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let (array, hash) = (self.current(guard)?, KeyHash::new(hash));
        array.lookup(hash, |stored| key.equivalent(stored), guard)
    }

    /// Without the keys' hashes, a later section could not tell which part of a smaller array it had
    /// seen. So the whole scan is one turn.
    fn tour(&self, _guard: &Guard<D>) -> Tour {
        Tour::new(1, 1, 0)
    }

    fn scan<'g>(&'g self, _tour: Tour, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, guard)
    }

    fn into_entries(self) -> Self::IntoIter {
        Drain::new(self)
    }
}

impl<K, V, D: Domain> TableBatch<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn find_many<'g, Q, const N: usize>(
        &'g self,
        keys: [&Q; N],
        hash_of: impl Fn(&Q) -> u64,
        guard: &'g Guard<D>,
    ) -> [Option<&'g V>; N]
    where
        Q: Equivalent<K> + ?Sized,
    {
        let Some(array) = self.current(guard) else {
            return [None; N];
        };
        let hashes = keys.map(|key| {
            let hash = KeyHash::new(hash_of(key));
            array.group_of(hash, guard).0.prefetch();
            hash
        });
        std::array::from_fn(|index| {
            let found = array.lookup(hashes[index], |key| keys[index].equivalent(key), guard);
            found.map(Entry::value)
        })
    }
}

impl<K, V, D: Domain> Drop for FlatTable<K, V, D> {
    fn drop(&mut self) {
        // SAFETY: by the invariants the arrays are ours, and nothing borrows them any more.
        unsafe {
            let mut link = self.current.read_unguarded();
            while let Some(array) = link.get() {
                let next = array.next.read_unguarded();
                link.free();
                link = next;
            }
        }
    }
}
