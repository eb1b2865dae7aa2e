//! The writes to a single key.

use std::convert::Infallible;

use urcu_core::{Domain, Guard, Unlinked};

use super::bucket::LockedBucket;
use super::hash::KeyHash;
use super::node::{NodeRef, PendingKey};
use super::same_hash::SameHash;
use super::table::CrossLinkTable;
use crate::key::{KeyArg, RetirableKey};
use crate::prefetch::prefetch_to_write;
use crate::table::{Refused, TablePut, TableWrite};

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: RetirableKey + ?Sized,
    V: Send + Sync + 'static,
{
    /// Locks the bucket in which entries with `hash` live.
    #[inline]
    fn lock<'g>(&'g self, hash: KeyHash, guard: &'g Guard<D>) -> LockedBucket<'g, K, V, D> {
        let mut buckets = self.start_write(guard);
        loop {
            match buckets.of(hash).lock() {
                Some(bucket) => return bucket,
                None => buckets = buckets.successor(guard),
            }
        }
    }

    /// Adds the entry unless its key is present. Unless `counted` is true, the entry is left out of the
    /// table's length.
    #[inline]
    #[expect(clippy::type_complexity, reason = "an entry, or the refusal of one")]
    pub(crate) fn link<'g, G: KeyArg<K>>(
        &'g self,
        hash: u64,
        key: G,
        value: V,
        counted: bool,
        guard: &'g Guard<D>,
    ) -> Result<NodeRef<'g, K, V, D>, Refused<NodeRef<'g, K, V, D>, G, V>>
    where
        K: Eq,
    {
        let (hash, key) = (KeyHash::new(hash), PendingKey::new(key));
        let mut bucket = self.lock(hash, guard);
        if SameHash::any_in(&bucket, hash) {
            bucket = match SameHash::confirm_absent(bucket, hash, key.key(), || {
                self.lock(hash, guard)
            }) {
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
        if counted {
            // The count is finished under the lock, and so before the entry can be moved. Until it is
            // finished `len` may rely on `has_entry`, from which a move could hide the entry.
            let share = self.count_insertion(|| bucket.push_front(node, hash));
            drop(bucket);
            self.check_load(share, guard);
        } else {
            bucket.push_front(node, hash);
        }
        Ok(node)
    }

    /// Counts the entry that `publish` makes visible. Returns the calling thread's share of the count, to be
    /// passed to `check_load`.
    #[inline]
    pub(crate) fn count_insertion(&self, publish: impl FnOnce()) -> isize {
        let Ok(((), share)) = self.len.add_one_if(|| {
            publish();
            Ok::<_, Infallible>(())
        });
        share
    }

    /// Takes `node` out of its chain and returns true, unless it has already gone. After true, the caller
    /// must dispose of the node. `counted` says whether the node is part of the table's length.
    #[inline]
    #[must_use]
    pub(crate) fn unlink<'g>(
        &'g self,
        node: NodeRef<'g, K, V, D>,
        counted: bool,
        guard: &'g Guard<D>,
    ) -> bool {
        let mut bucket = self.lock(node.hash(), guard);
        let Some(link) = bucket.link_to(node) else {
            return false;
        };
        bucket.unlink(link, node);
        drop(bucket);
        if counted {
            self.count_removal(guard);
        }
        true
    }
}

impl<K, V, D: Domain> TableWrite<K, V, D> for CrossLinkTable<K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(buckets) = self.current(guard) {
            prefetch_to_write(buckets.of(KeyHash::new(hash)));
        }
    }

    #[inline]
    fn remove<'g>(&'g self, _hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let unlinked = self.unlink(current, true, guard);
        if unlinked {
            // SAFETY: we have just unlinked it.
            unsafe { current.retire(guard) };
        }
        unlinked
    }

    fn detach<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let unlinked = self.unlink(current, true, guard);
        // SAFETY: we have just unlinked it.
        unlinked.then(|| unsafe { current.into_unlinked() })
    }

    fn reserve(&self, additional: usize, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.make_room(additional, guard);
    }

    fn forget_reserve(&self) {
        self.sizing.clear_minimum();
    }

    fn shrink_to_fit(&self, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.shrink(guard);
    }
}

impl<K, V, D: Domain, G: KeyArg<K>> TablePut<K, V, D, G> for CrossLinkTable<K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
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
        self.link(hash, key, value, true, guard)
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (G, V)> {
        let (hash, key) = (current.hash(), PendingKey::new(key));
        let mut bucket = self.lock(hash, guard);
        let Some(link) = bucket.link_to(current) else {
            drop(bucket);
            return Err((key.into_key(), value));
        };
        let node = NodeRef::new(hash, key, value, current.next(), guard);
        bucket.set_link(link, Some(node));
        drop(bucket);
        // SAFETY: we have just unlinked it.
        unsafe { current.retire(guard) };
        Ok(node)
    }
}
