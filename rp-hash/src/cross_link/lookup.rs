//! Lookups. They only load: no lock, no retry, no help for a resize.

use std::hint::select_unpredictable;

use equivalent::Equivalent;
use urcu_core::{Domain, Guard};

use super::head::Verdict;
use super::node::{KeyHash, NodeRef};
use super::table::CrossLinkTable;
use crate::prefetch::prefetch;
use crate::table::Entry;

impl<K, V, D: Domain> CrossLinkTable<K, V, D> {
    /// Trusts only a hit and the filter's "absent". Any other miss may be due to a move or a resize,
    /// of which this path knows nothing, and goes to [`Self::search`].
    #[inline]
    pub(super) fn lookup<'g, Q>(
        &'g self,
        hash: KeyHash,
        key: &Q,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        match self.current(guard)?.of(hash).head().verdict(hash) {
            Verdict::Absent => return None,
            Verdict::Unknown => {}
            Verdict::Maybe(first) => {
                // SAFETY: such a head is not null, and `Bucket`'s invariant keeps its nodes valid.
                let first = unsafe { NodeRef::from_raw(first).unwrap_unchecked() };
                // Whether the first node is the one is a coin toss, which no branch should be.
                let mut candidate =
                    select_unpredictable(first.has_hash(hash), Some(first), first.next());
                while let Some(node) = candidate {
                    if node.has_hash(hash) && key.equivalent(node.key()) {
                        return Some(node);
                    }
                    candidate = node.next();
                }
            }
        }
        self.search(hash, |node| key.equivalent(node.key()), guard)
    }

    /// The whole lookup: it lets a stand-in answer for its original, and visits every array in turn.
    #[cold]
    #[inline(never)]
    pub(super) fn search<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(NodeRef<'g, K, V, D>) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        self.arrays(guard).find_map(|buckets| {
            NodeRef::chain(buckets.of(hash).first()).find_map(|node| {
                let (entry, its_hash) = node.resolve();
                (its_hash == hash && is_wanted(entry)).then_some(entry)
            })
        })
    }

    /// Works in passes, so that each pass's cache misses are in flight together.
    #[inline]
    pub(super) fn find_many<'g, Q, const N: usize>(
        &'g self,
        keys: [&Q; N],
        hash_of: impl Fn(&Q) -> u64,
        guard: &'g Guard<D>,
    ) -> [Option<NodeRef<'g, K, V, D>>; N]
    where
        Q: Equivalent<K> + ?Sized,
    {
        let Some(buckets) = self.current(guard) else {
            return [None; N];
        };
        let hashes = keys.map(|key| {
            let hash = KeyHash::new(hash_of(key));
            prefetch(buckets.of(hash));
            hash
        });
        for hash in hashes {
            prefetch(buckets.of(hash).head().first());
        }
        std::array::from_fn(|i| self.lookup(hashes[i], keys[i], guard))
    }
}
