//! Scans that yield each key that stays in the table exactly once, in spite of moves and resizes.
//!
//! A walk along one chain can be led into another by a move or a migration. So a scan goes through the range
//! of hashes instead. A hash's *slice* is the bucket that it had in the array that was current when the scan
//! began, and the *span* is the length of that array. For each *block* of neighbouring slices, the scan walks
//! the chains that lookups would walk, keeps the nodes that belong to the block, and drops repeats.

use std::mem;
use std::ops::Range;

use urcu_core::{Domain, Guard};

use super::buckets::Buckets;
use super::node::NodeRef;
use super::table::CrossLinkTable;
use crate::bits::Bits;
use crate::key::KeyRepr;
use crate::next_array::TableArray;
use crate::scan_order::ScanOrder;
use crate::table::Entry;

/// The most slices in a block.
pub(super) const RUN: usize = 512;
/// The number of slices in a scan's first block.
const FIRST_BLOCK: usize = 8;
/// From this length, sorting a chain is a better way to find equal hashes than comparing each pair.
const LONG_CHAIN: usize = 16;
/// Up to this many nodes with the same hash, comparing each pair of their keys is quick.
const FEW_EQUAL_HASHES: usize = if cfg!(loom) { 2 } else { 8 };

impl<K: KeyRepr + Eq + ?Sized, V, D: Domain> CrossLinkTable<K, V, D> {
    /// Takes the next block of `scan_order`, and puts its nodes into `batch` with no key twice.
    pub(super) fn gather_block<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<NodeRef<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) {
        let slices = scan_order.next_block(FIRST_BLOCK, RUN);
        if !cfg!(loom)
            && let Some(buckets) = self.current(guard)
        {
            buckets.prefetch_heads({ *scan_order }.next_block(FIRST_BLOCK, RUN));
        }
        let walk = |batch: &mut _| self.walk_block(slices.clone(), scan_order.span(), batch, guard);
        if !walk(batch) {
            return;
        }
        // Some nodes have equal hashes, and may be repeats: a migration can show one node twice, and a write
        // can show two nodes for one key. If there are many, walk again. Nodes that both walks find were all
        // linked at once between the walks, so their keys differ and need not be compared.
        let mut runs = batch.chunk_by(|one, other| one.hash() == other.hash());
        if runs.any(|run| run.len() > FEW_EQUAL_HASHES) {
            let mut again = Vec::new();
            walk(&mut again);
            if again == *batch && !has_repeated_node(&mut again) {
                return;
            }
        }
        *batch = without_repeated_keys(batch);
    }

    /// Adds to `batch` the nodes of `slices`, from every array. Returns whether any two nodes have the same
    /// hash. Such nodes are next to each other in `batch`.
    fn walk_block<'g>(
        &'g self,
        slices: Range<usize>,
        span: usize,
        batch: &mut Vec<NodeRef<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> bool {
        let (mut has_equal_hashes, mut arrays) = (false, 0);
        for buckets in self.arrays(guard) {
            // In a smaller array a slice is part of one bucket; in a larger it is several.
            let len = buckets.len();
            for first in (slices.start & (len - 1)..len).step_by(span) {
                let block = first..len.min(first + slices.len());
                let start = batch.len();
                if !walk_fast(buckets, block.clone(), batch) {
                    batch.truncate(start);
                    has_equal_hashes |= walk_carefully(buckets, block, batch);
                }
            }
            if len < span {
                batch.retain(|node| slices.contains(&node.hash().index(span)));
            }
            arrays += 1;
        }
        match arrays {
            1 => has_equal_hashes,
            _ => sort_by_hash(batch),
        }
    }
}

/// Adds the nodes of the buckets in `block`, in passes whose cache misses are in flight together. It gives up
/// and returns false if it meets a move, two nodes with the same hash, or a long chain.
#[inline]
fn walk_fast<'g, K: KeyRepr + ?Sized, V, D: Domain>(
    buckets: &'g Buckets<K, V, D>,
    block: Range<usize>,
    batch: &mut Vec<NodeRef<'g, K, V, D>>,
) -> bool {
    let start = batch.len();
    for chunk in buckets.all()[block.clone()].chunks(Bits::WIDTH) {
        let occupied = Bits::select(chunk, |bucket| !bucket.head().is_empty());
        batch.reserve(2 * occupied.0.count_ones() as usize);
        for first in occupied.filter_map(|index| chunk[index].first()) {
            first.prefetch();
            batch.push(first);
        }
    }

    // Check that the buckets to which the first nodes hash are strictly ascending and within the block. Then
    // no two of these chains hold nodes of the same bucket.
    let bucket_of = |node: NodeRef<'g, K, V, D>| Some(node.own_hash()?.index(buckets.len()));
    let (mut has_successor, mut next_bucket) = ([Bits::default(); RUN / Bits::WIDTH], block.end);
    let mut are_in_order = true;
    for (firsts, has_successor) in batch[start..]
        .chunks(Bits::WIDTH)
        .zip(&mut has_successor)
        .rev()
    {
        *has_successor = Bits::select(firsts, |&first| {
            let bucket = bucket_of(first).unwrap_or(usize::MAX);
            are_in_order &= bucket < mem::replace(&mut next_bucket, bucket);
            first.prefetch_successor()
        });
    }
    if !are_in_order || next_bucket < block.start {
        return false;
    }

    for (offset, has_successor) in (start..).step_by(Bits::WIDTH).zip(has_successor) {
        for index in has_successor {
            let (first, rest) = (batch[offset + index], batch.len());
            for node in NodeRef::chain(first.next()) {
                let has_same_hash = |other: &NodeRef<'g, K, V, D>| other.has_hash(node.hash());
                if bucket_of(node) != bucket_of(first)
                    || has_same_hash(&first)
                    || batch.len() - rest == LONG_CHAIN
                    || batch[rest..].iter().any(has_same_hash)
                {
                    return false;
                }
                batch.push(node);
            }
        }
    }
    true
}

/// Adds the nodes of `block`, whatever its chains are like. Returns as `walk_block` does.
#[inline(never)]
fn walk_carefully<'g, K: KeyRepr + ?Sized, V, D: Domain>(
    buckets: &'g Buckets<K, V, D>,
    block: Range<usize>,
    batch: &mut Vec<NodeRef<'g, K, V, D>>,
) -> bool {
    let mut has_equal_hashes = false;
    for index in block {
        let start = batch.len();
        let entries = NodeRef::chain(buckets.all()[index].first()).flat_map(NodeRef::entries);
        batch.extend(entries.filter(|entry| entry.hash().index(buckets.len()) == index));
        has_equal_hashes |= sort_by_hash(&mut batch[start..]);
    }
    has_equal_hashes
}

/// Returns whether any two of the nodes have the same hash.
fn sort_by_hash<K: KeyRepr + ?Sized, V, D: Domain>(nodes: &mut [NodeRef<'_, K, V, D>]) -> bool {
    nodes.sort_by_key(|node| node.hash());
    nodes.windows(2).any(|two| two[0].hash() == two[1].hash())
}

fn has_repeated_node<K: KeyRepr + ?Sized, V, D: Domain>(
    nodes: &mut [NodeRef<'_, K, V, D>],
) -> bool {
    nodes.sort_unstable_by_key(|node| node.as_ptr());
    nodes.windows(2).any(|two| two[0] == two[1])
}

/// The first node for each key. In `nodes`, those with the same hash must be next to each other.
#[cold]
fn without_repeated_keys<'g, K: KeyRepr + Eq + ?Sized, V, D: Domain>(
    nodes: &[NodeRef<'g, K, V, D>],
) -> Vec<NodeRef<'g, K, V, D>> {
    let mut kept: Vec<NodeRef<'g, K, V, D>> = Vec::new();
    for &node in nodes {
        let mut same_hash = (kept.iter().rev()).take_while(|other| other.hash() == node.hash());
        if !same_hash.any(|&other| other == node || other.key() == node.key()) {
            kept.push(node);
        }
    }
    kept
}
