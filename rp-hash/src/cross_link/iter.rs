//! Iteration that yields each stable key once, through moves and resizes.
//!
//! A walk along the chains would drift into others. This one walks the hash space instead: it gathers
//! one slice of it as a lookup would, keeps what belongs there, and drops repeats.

use std::mem;

use urcu_core::{Domain, Guard};

use super::hash::KeyHash;
use super::node::NodeRef;
use super::table::CrossLinkTable;
use crate::key::Stored;
use crate::nursery::Sapling;
use crate::table::{Entry, Touring};
use crate::tour::Tour;

/// How many neighbouring buckets a scan takes together: a few cache lines of them.
pub(super) const RUN: usize = 64;

pub(crate) struct Scan<'g, K: Stored + ?Sized, V, D: Domain> {
    table: &'g CrossLinkTable<K, V, D>,
    guard: &'g Guard<D>,
    /// The slices to come. A hash's slice is the bucket that it would have had as the tour began.
    tour: Tour,
    /// What is left of the last slice, in order of hash.
    gathered: Vec<(NodeRef<'g, K, V, D>, KeyHash)>,
}

impl<'g, K: Stored + Eq + ?Sized, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g CrossLinkTable<K, V, D>, tour: Tour, guard: &'g Guard<D>) -> Self {
        Self {
            table,
            guard,
            tour,
            gathered: Vec::new(),
        }
    }

    fn gather(&mut self, slice: usize) {
        let slices = self.tour.span();
        for buckets in self.table.arrays(self.guard) {
            // In a smaller array the slice is part of one bucket; in a larger it is several.
            let first = slice & (buckets.len() - 1);
            buckets.prefetch_ahead(|turns| self.tour.ahead(turns));
            for bucket in buckets.all()[first..].iter().step_by(slices) {
                let entries = NodeRef::chain(bucket.first()).flat_map(NodeRef::entries);
                let entries = entries.map(|entry| (entry, entry.hash()));
                self.gathered
                    .extend(entries.filter(|(_, hash)| hash.index(slices) == slice));
            }
        }
        self.gathered.sort_unstable_by_key(|&(_, hash)| hash);
    }
}

impl<'g, K: Stored + Eq + ?Sized, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = NodeRef<'g, K, V, D>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while let Some((&(node, hash), rest)) = self.gathered.split_last() {
                // A migration shows one node twice, and a replace can show two nodes for one key.
                let mut same_hash = rest.iter().rev().take_while(|other| other.1 == hash);
                let repeats =
                    same_hash.any(|&(other, _)| other == node || other.key() == node.key());
                // Only now, so that a panic in `eq` costs the scan no entry.
                self.gathered.pop();
                if !repeats {
                    return Some(node);
                }
            }
            let slice = self.tour.next()?;
            self.gather(slice);
        }
    }
}

impl<K: Stored + Eq + ?Sized, V, D: Domain> Touring for Scan<'_, K, V, D> {
    /// It ends with the slice in hand.
    fn cut_short(&mut self) -> Tour {
        mem::take(&mut self.tour)
    }
}
