//! The cross-link move of Triplett, McKenney and Walpole, and its extension to an occupied key.
//!
//! For a moment one copy of the entry is the tail of both chains. It stands in for the entry that
//! moves, and for any that has the new key. A single store then makes it answer to the new key
//! alone, which moves the one and displaces the other for every reader at once.

use urcu_core::Domain;

use super::bucket::Locked;
use super::hash::KeyHash;
use super::node::{NodeRef, Originals};
use super::pair::Pair;
use crate::key::Stored;

/// The six steps. Each original leaves its chain after the copy has joined it, and before the flip.
/// Lookups of the new key reach the copy before the flip, and those of the old key until after it.
/// Any other order breaks a guarantee.
#[inline]
pub(super) fn cross_link<'g, K: Stored + ?Sized, V, D: Domain>(
    Pair {
        mut source,
        mut target,
    }: Pair<'g, K, V, D>,
    originals: Originals<'g, K, V, D>,
    copy: NodeRef<'g, K, V, D>,
    to: KeyHash,
) {
    // 1. Append the copy, which still answers to the old key, where every reader will pass.
    source.set(source.tail(), Some(copy));
    // 2. Unlink the entry that moves. A reader that misses it is ahead of the copy.
    bypass(&mut source, originals.moving());
    // 3. Make the copy the target's tail as well. Within one bucket it already is.
    match &mut target {
        Some(target) => {
            target.admit(to);
            target.set(target.tail(), Some(copy));
        }
        None => source.admit(to),
    }
    // 4. Unlink the entry that has the new key, for which the copy answers too.
    if let Some(displaced) = originals.displaced() {
        bypass(target.as_mut().unwrap_or(&mut source), displaced);
    }
    // 5. Flip the key.
    copy.flip(to);
    // 6. Cut whichever link of the source now points at the copy.
    if target.is_some() {
        bypass(&mut source, copy);
    }
    source.tighten_filter();
}

/// Takes `node` out of the chain. Its bit stays in the filter, since the copy may answer for it.
#[inline]
fn bypass<'g, K: Stored + ?Sized, V, D: Domain>(
    bucket: &mut Locked<'g, K, V, D>,
    node: NodeRef<'g, K, V, D>,
) {
    let link = bucket.link_to(node).expect("it is in the locked chain");
    bucket.set(link, node.next());
}
