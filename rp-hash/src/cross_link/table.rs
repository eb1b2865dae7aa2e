//! The table, and its writes to a single key.

use std::convert::Infallible;

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::bucket::{Bucket, Locked};
use super::buckets::{Buckets, checked_count};
use super::drain::Drain;
use super::hash::KeyHash;
use super::iter::Scan;
use super::node::{Draft, NodeRef};
use super::resize::{Sizing, buckets_for, capacity_of};
use super::rivals::Rivals;
use crate::key::{Given, Retirable, Stored};
use crate::nursery::{Nursery, Pages, Sapling};
use crate::prefetch::prefetch_to_write;
use crate::table::{Refused, Table, TablePut, TableWrite};

/// # Invariants
///
/// - `current` is null or an untagged array from `Shared::new`. At most one array follows it.
/// - An entry lives in its bucket of the first array in which that bucket has not migrated. Writers
///   change it only there, under that bucket's lock, so no key is ever present twice.
/// - The table owns the arrays and nodes that `current` leads to. References to them borrow it.
pub(crate) struct CrossLinkTable<K: Stored + ?Sized, V, D: Domain> {
    pub(super) current: RpPtr<Buckets<K, V, D>, D>,
    pub(super) len: StripedCounter,
    pub(super) sizing: Sizing,
    pub(super) nursery: Nursery<Buckets<K, V, D>>,
}

impl<K: Stored + ?Sized, V, D: Domain> CrossLinkTable<K, V, D> {
    pub(super) fn with_fixed_buckets(buckets: usize) -> Self {
        let buckets = checked_count(Some(buckets));
        Self::new(buckets, Sizing::Fixed(buckets))
    }

    fn new(buckets: usize, sizing: Sizing) -> Self {
        let current = match buckets {
            0 => RpPtr::null(),
            _ => RpPtr::new(Shared::new(
                Buckets::with_len(buckets, Pages::Huge),
                &D::start_read(),
            )),
        };
        Self {
            current,
            len: StripedCounter::new(),
            sizing,
            nursery: Nursery::new(),
        }
    }

    #[inline]
    pub(super) fn current<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Buckets<K, V, D>> {
        // SAFETY: by the first invariant it has no tag.
        unsafe { self.current.rp_read(guard).get_untagged() }
    }

    /// The current array and those that follow. Each link is loaded only when the caller has
    /// finished with the array before it, by which time any entry that it missed there has arrived.
    pub(super) fn arrays<'g>(
        &'g self,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Buckets<K, V, D>> {
        let mut last: Option<&'g Buckets<K, V, D>> = None;
        std::iter::from_fn(move || {
            let buckets = last.map_or_else(|| self.current(guard), |last| last.next(guard))?;
            last = Some(buckets);
            Some(buckets)
        })
    }

    pub(super) fn bucket_count(&self, guard: &Guard<D>) -> usize {
        self.arrays(guard).last().map_or(0, Buckets::len)
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Table<K, V, D> for CrossLinkTable<K, V, D> {
    type Entry<'g>
        = NodeRef<'g, K, V, D>
    where
        Self: 'g;
    type Iter<'g>
        = Scan<'g, K, V, D>
    where
        Self: 'g,
        K: Eq;
    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        let buckets = if capacity == 0 {
            0
        } else {
            buckets_for(capacity)
        };
        Self::new(buckets, Sizing::at_least(buckets))
    }

    fn empty_like(&self) -> Self {
        match self.sizing {
            Sizing::Fixed(buckets) => Self::with_fixed_buckets(buckets),
            Sizing::AtLeast(_) => Self::with_capacity(0),
        }
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        let has_entry = |bucket: &Bucket<K, V, D>| bucket.first().is_some();
        self.arrays(guard)
            .any(|buckets| buckets.all().iter().any(has_entry))
    }

    fn capacity(&self, guard: &Guard<D>) -> usize {
        match self.sizing {
            Sizing::Fixed(_) => usize::MAX,
            Sizing::AtLeast(_) => capacity_of(self.bucket_count(guard)),
        }
    }

    #[inline]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.lookup(KeyHash::new(hash), key, guard)
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, self.tour(guard), guard)
    }

    fn into_entries(mut self) -> Self::IntoIter {
        Drain::take(&mut self)
    }
}

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: Retirable + ?Sized,
    V: Send + Sync + 'static,
{
    /// Locks the bucket in which entries with `hash` live.
    #[inline]
    fn lock<'g>(&'g self, hash: KeyHash, guard: &'g Guard<D>) -> Locked<'g, K, V, D> {
        let mut buckets = self.start_write(guard);
        loop {
            match buckets.of(hash).lock() {
                Some(bucket) => return bucket,
                None => buckets = buckets.successor(guard),
            }
        }
    }
}

impl<K, V, D: Domain> TableWrite<K, V, D> for CrossLinkTable<K, V, D>
where
    K: Retirable + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(buckets) = self.current(guard) {
            prefetch_to_write(buckets.of(KeyHash::new(hash)));
        }
    }

    #[inline]
    fn remove<'g>(&'g self, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let mut bucket = self.lock(current.hash(), guard);
        let Some(link) = bucket.link_to(current) else {
            return false;
        };
        bucket.unlink(link, current);
        drop(bucket);
        self.count_removal(guard);
        // SAFETY: we have just unlinked it.
        unsafe { current.retire(guard) };
        true
    }

    fn reserve(&self, additional: usize, guard: &Guard<D>) {
        self.grow_to_hold(self.len().saturating_add(additional), guard);
    }

    fn shrink_to_fit(&self, guard: &Guard<D>) {
        self.shrink(guard);
    }
}

impl<K, V, D: Domain, G: Given<K>> TablePut<K, V, D, G> for CrossLinkTable<K, V, D>
where
    K: Retirable + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    #[inline]
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, G, V>> {
        let (hash, key) = (KeyHash::new(hash), Draft::new(key));
        let mut bucket = self.lock(hash, guard);
        if Rivals::any_in(&bucket, hash) {
            bucket = match Rivals::rule_out(bucket, hash, key.key(), || self.lock(hash, guard)) {
                Ok(bucket) => bucket,
                Err(current) => {
                    return Err(Refused {
                        current,
                        key: key.into_key(),
                        value,
                    });
                }
            };
        }
        let node = NodeRef::new(hash, key, value, bucket.first(), guard);
        let Ok(((), share)) = self.len.add_one_if(|| {
            bucket.push_front(node, hash);
            Ok::<_, Infallible>(())
        });
        drop(bucket);
        self.review_load(share, guard);
        Ok(node)
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        current: Self::Entry<'g>,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (G, V)> {
        let (hash, key) = (current.hash(), Draft::new(key));
        let mut bucket = self.lock(hash, guard);
        let Some(link) = bucket.link_to(current) else {
            drop(bucket);
            return Err((key.into_key(), value));
        };
        let node = NodeRef::new(hash, key, value, current.next(), guard);
        bucket.set(link, Some(node));
        drop(bucket);
        // SAFETY: we have just unlinked it.
        unsafe { current.retire(guard) };
        Ok(node)
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Drop for CrossLinkTable<K, V, D> {
    fn drop(&mut self) {
        drop(Drain::take(self));
    }
}
