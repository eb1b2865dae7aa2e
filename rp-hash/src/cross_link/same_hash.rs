//! Showing that a key is absent without comparing keys under a lock.
//!
//! `Eq` is user code, which may block or call back into the map, so under a lock we compare only hashes and
//! addresses. If some nodes have the key's full hash, we list them, unlock, and compare their keys. Then we
//! lock again, and check that the same nodes, and no others, still have that hash.

use urcu_core::Domain;

use super::bucket::LockedBucket;
use super::hash::KeyHash;
use super::node::NodeRef;
use crate::key::KeyRepr;
use crate::table::Entry;

/// The nodes that had a given hash when their bucket was last locked. The caller's guard keeps their
/// addresses from being reused.
pub(super) struct SameHash<'g, K: KeyRepr + ?Sized, V, D>(Vec<NodeRef<'g, K, V, D>>);

impl<'g, K: KeyRepr + Eq + ?Sized, V, D: Domain> SameHash<'g, K, V, D> {
    /// Whether any node in the bucket has `hash`.
    #[inline]
    pub(super) fn any_in(bucket: &LockedBucket<'g, K, V, D>, hash: KeyHash) -> bool {
        bucket.may_hold(hash) && bucket.nodes().any(|node| node.has_hash(hash))
    }

    /// Releases `locks`, compares the keys, and locks again. Returns the new locks if `key` is absent.
    /// Otherwise the error is the node that has the key, or `None` if the nodes with `hash` changed while the
    /// bucket was unlocked.
    #[cold]
    pub(super) fn confirm_absent<L: AsRef<LockedBucket<'g, K, V, D>>>(
        locks: L,
        hash: KeyHash,
        key: &K,
        lock_again: impl FnOnce() -> L,
    ) -> Result<L, Option<NodeRef<'g, K, V, D>>> {
        let same_hash = Self::of(locks.as_ref(), hash);
        drop(locks);
        if let Some(&occupant) = same_hash.0.iter().find(|other| key == other.key()) {
            return Err(Some(occupant));
        }
        let locks = lock_again();
        let unchanged = Self::of(locks.as_ref(), hash).0 == same_hash.0;
        if unchanged { Ok(locks) } else { Err(None) }
    }

    fn of(bucket: &LockedBucket<'g, K, V, D>, hash: KeyHash) -> Self {
        Self(bucket.nodes().filter(|node| node.has_hash(hash)).collect())
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> AsRef<Self> for LockedBucket<'_, K, V, D> {
    fn as_ref(&self) -> &Self {
        self
    }
}
