//! Locking the two buckets of a move.

use std::hint::select_unpredictable;
use std::ptr;

use urcu_core::{Domain, Guard};

use super::bucket::{Bucket, Locked};
use super::hash::KeyHash;
use super::node::NodeRef;
use super::resize::migrate;
use super::rivals::Rivals;
use super::table::CrossLinkTable;
use crate::key::{Retirable, Stored};

/// The locks of a move, both in one array.
pub(super) struct Pair<'g, K: Stored + ?Sized, V, D: Domain> {
    pub(super) source: Locked<'g, K, V, D>,
    /// `None` if both keys have one bucket.
    pub(super) target: Option<Locked<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Pair<'g, K, V, D>
where
    K: Retirable + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    /// Fails as [`Rivals::rule_out`] does.
    #[inline]
    pub(super) fn lock_if_vacant(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        new: &K,
        guard: &'g Guard<D>,
    ) -> Result<Self, Option<NodeRef<'g, K, V, D>>> {
        let lock = || Self::lock(table, from, to, guard);
        let pair = lock();
        if Rivals::any_in(pair.as_ref(), to) {
            return Rivals::rule_out(pair, to, new, lock);
        }
        Ok(pair)
    }

    #[inline(always)]
    pub(super) fn lock(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        guard: &'g Guard<D>,
    ) -> Self {
        let mut buckets = table.start_write(guard);
        loop {
            let (source, target) = (buckets.of(from), buckets.of(to));
            if let Some(pair) = Self::lock_both(source, target) {
                return pair;
            }
            // One has migrated, so the other must follow it.
            buckets = buckets.successor(guard);
            migrate(source, buckets, &mut Vec::new());
            migrate(target, buckets, &mut Vec::new());
        }
    }

    /// Returns `None` if either has migrated.
    #[inline(always)]
    fn lock_both(source: &'g Bucket<K, V, D>, target: &'g Bucket<K, V, D>) -> Option<Self> {
        if ptr::eq(source, target) {
            let (source, target) = (source.lock()?, None);
            return Some(Self { source, target });
        }
        // Ascending order, so that two moves cannot wait for each other. Which comes first is a coin
        // toss, so it takes no branch.
        let ascends = ptr::from_ref(source) < ptr::from_ref(target);
        let mut lower = select_unpredictable(ascends, source, target).lock()?;
        let mut upper = select_unpredictable(ascends, target, source).lock()?;
        Locked::swap_if(!ascends, &mut lower, &mut upper);
        Some(Self {
            source: lower,
            target: Some(upper),
        })
    }
}

/// The bucket of the new key.
impl<'g, K: Stored + ?Sized, V, D: Domain> AsRef<Locked<'g, K, V, D>> for Pair<'g, K, V, D> {
    fn as_ref(&self) -> &Locked<'g, K, V, D> {
        self.target.as_ref().unwrap_or(&self.source)
    }
}
