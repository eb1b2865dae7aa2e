//! Lookups. They only load: no lock, no retry, no help for a resize.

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
    /// Trusts only a hit and the filter's "absent". Any other miss may be due to a move or a resize,
    /// of which this path knows nothing, and goes to [`Self::lookup_slowly`].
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
        // A name's lookup is so long that it nearly fills the processor's window. Any more work
        // that waits for this head keeps the next lookup's cache misses from starting meanwhile.
        let is_sized_key = !K::HAS_TRAILING_BYTES;
        if is_sized_key {
            // Half of all guesses at the branch below are wrong. The node can load while that is
            // put right.
            let (may_hold, first) = head.check_filter_branchless(hash);
            prefetch_if(may_hold, first);
        }
        match head.check_filter(hash) {
            FilterAnswer::Absent => return None,
            FilterAnswer::Unknown => {}
            FilterAnswer::Maybe(first) => {
                // SAFETY: such a head is not null, and `Bucket`'s invariant keeps its nodes valid.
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

    /// The whole lookup: it lets a stand-in answer for its originals, and visits every array in turn.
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

    /// For a lookup that is to be followed by a store to the node: takes the likely nodes from
    /// the other cores at once, where a load and then the store would go to them twice.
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
                // SAFETY: `Bucket`'s invariant keeps its nodes valid.
                let chain = NodeRef::chain(unsafe { NodeRef::from_raw(first) });
                for (passed, node) in chain.enumerate() {
                    // Further on the hash is a poor one, and threads would only rob each other.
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
        // The keys that the filter lets through are listed without a branch, so that the passes after
        // this one have none that is hard to predict.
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
