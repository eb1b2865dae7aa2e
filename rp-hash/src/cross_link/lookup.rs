//! Lookups. They only load from memory: they take no lock, never retry, and do not help a resize.

use equivalent::Equivalent;
use urcu_core::{Domain, Guard};

use super::hash::KeyHash;
use super::head::FilterAnswer;
use super::node::{Node, NodeRef};
use super::table::CrossLinkTable;
use crate::key::KeyRepr;
use crate::prefetch::{prefetch, prefetch_if};
use crate::table::{Entry, TableBatch};

impl<K: KeyRepr + ?Sized, V, D: Domain> CrossLinkTable<K, V, D> {
    /// The fast path, which knows nothing of moves or resizes. So it trusts only a hit, or the filter's
    /// answer that the hash is absent. Any other miss is checked by [`Self::lookup_slowly`].
    #[inline(always)]
    pub(super) fn lookup<'g, Q>(
        &'g self,
        hash: KeyHash,
        key: &Q,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let head = self.current(guard)?.of(hash).head();
        // The lookup of a name has so many instructions that it nearly fills the processor's out-of-order
        // window. Any more work that depends on this head would keep the next lookup's cache misses from
        // starting early, so names skip the two optimisations below.
        let is_sized_key = !K::HAS_TRAILING_BYTES;
        if is_sized_key {
            // The branch below is mispredicted half of the time. With this prefetch, the node loads while the
            // processor recovers.
            let (may_hold, first) = head.check_filter_branchless(hash);
            prefetch_if(may_hold, first);
        }
        match head.check_filter(hash) {
            FilterAnswer::Absent => return None,
            FilterAnswer::Unknown => {}
            FilterAnswer::Maybe(first) => {
                // SAFETY: the node in a `Maybe` is not null, and `Bucket`'s **valid nodes** invariant holds
                // for it.
                let first = unsafe { NodeRef::from_raw(first).unwrap_unchecked() };
                let mut candidate = if is_sized_key {
                    first.self_or_next(hash)
                } else {
                    Some(first)
                };
                while let Some(node) = candidate {
                    if node.has_hash(hash) && key.equivalent(node.key()) {
                        return Some(node);
                    }
                    candidate = node.next();
                }
            }
        }
        self.lookup_slowly(hash, |node| key.equivalent(node.key()), guard)
    }

    /// The complete lookup. It visits every array in turn, and examines a stand-in's originals in its place.
    #[cold]
    #[inline(never)]
    pub(super) fn lookup_slowly<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(NodeRef<'g, K, V, D>) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        self.arrays(guard).find_map(|buckets| {
            NodeRef::chain(buckets.of(hash).first())
                .flat_map(NodeRef::entries)
                .find(|&entry| entry.has_hash(hash) && is_wanted(entry))
        })
    }

    /// Starts loading the first node of the chain in which `key` would be, if there is one.
    #[inline]
    pub(super) fn prefetch_first<Q: ?Sized>(&self, hash: KeyHash, key: &Q, guard: &Guard<D>) {
        if let Some(buckets) = self.current(guard) {
            let first = buckets.of(hash).head().first();
            Node::prefetch_if(!first.is_null(), first, key);
        }
    }

    /// A lookup for a caller that will then store to the node. It prefetches the likely nodes for writing,
    /// since a load followed by a store would go to the other cores twice.
    #[inline(always)]
    pub(crate) fn find_to_write<'g, Q>(
        &'g self,
        hash: u64,
        key: &Q,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let hash = KeyHash::new(hash);
        match self.current(guard)?.of(hash).head().check_filter(hash) {
            FilterAnswer::Absent => return None,
            FilterAnswer::Unknown => {}
            FilterAnswer::Maybe(first) => {
                // SAFETY: by `Bucket`'s **valid nodes** invariant.
                let chain = NodeRef::chain(unsafe { NodeRef::from_raw(first) });
                for (passed, node) in chain.enumerate() {
                    // A longer chain means a poor hash. Prefetching all of it for writing would only make
                    // threads take cache lines from each other.
                    if passed < 2 {
                        node.prefetch_to_write();
                    }
                    if node.has_hash(hash) && key.equivalent(node.key()) {
                        return Some(node);
                    }
                }
            }
        }
        self.lookup_slowly(hash, |node| key.equivalent(node.key()), guard)
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> TableBatch<K, V, D> for CrossLinkTable<K, V, D> {
    /// Works in passes, so that each pass's cache misses are in flight together.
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
        let Some(buckets) = self.current(guard) else {
            return [None; N];
        };
        let hashes = keys.map(|key| {
            let hash = KeyHash::new(hash_of(key));
            prefetch(buckets.of(hash));
            hash
        });
        // List the keys that the filter lets through, without a branch, so that the later passes have no
        // branch that is hard to predict.
        let (mut candidates, mut candidate_count) = ([0; N], 0);
        for (index, hash) in hashes.into_iter().enumerate() {
            let head = buckets.of(hash).head();
            let (may_hold, first) = head.check_filter_branchless(hash);
            Node::prefetch_if(may_hold, first, keys[index]);
            candidates[candidate_count] = index;
            candidate_count += usize::from(may_hold | head.is_migrated_or_wide());
        }
        for &index in &candidates[..candidate_count] {
            if let Some(first) = buckets.of(hashes[index]).first() {
                first.prefetch_next(!first.has_hash(hashes[index]));
            }
        }
        let mut found = [None; N];
        for &index in &candidates[..candidate_count] {
            found[index] = self
                .lookup(hashes[index], keys[index], guard)
                .map(Entry::value);
        }
        found
    }
}
