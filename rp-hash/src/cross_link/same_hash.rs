//! Showing that a key is absent without comparing keys under a lock.
//!
//! `Eq` is user code, which may block or call back into the map. Under the lock we only compare
//! hashes and addresses. If other nodes have the key's full hash, we note them, unlock, compare
//! their keys, and check under the lock again that they are still the only ones.

use urcu_core::Domain;

use super::bucket::LockedBucket;
use super::hash::KeyHash;
use super::node::NodeRef;
use crate::key::KeyRepr;
use crate::table::Entry;

/// The nodes that had one hash when their bucket was last locked. The caller's guard keeps their
/// addresses from being reused.
pub(super) struct SameHash<'g, K: KeyRepr + ?Sized, V, D>(Vec<NodeRef<'g, K, V, D>>);

impl<'g, K: KeyRepr + Eq + ?Sized, V, D: Domain> SameHash<'g, K, V, D> {
    #[inline]
    pub(super) fn any_in(bucket: &LockedBucket<'g, K, V, D>, hash: KeyHash) -> bool {
        bucket.may_hold(hash) && bucket.nodes().any(|node| node.has_hash(hash))
    }

    /// Takes the locks away and gives them back with `key` shown to be absent. Otherwise returns the
    /// node that has the key, or `None` if the rivals changed meanwhile.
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
