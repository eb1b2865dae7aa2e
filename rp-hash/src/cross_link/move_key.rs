//! The cross-link move of Triplett, McKenney and Walpole, and its extension to an occupied key.
//!
//! For a moment one copy of the entry is the tail of both chains. It stands in for the entry that
//! moves, and for any that has the new key. A single store then makes it answer to the new key
//! alone, which moves the one and displaces the other for every reader at once.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch};

use super::bucket::Locked;
use super::hash::KeyHash;
use super::move_error::MoveError;
use super::node::{Draft, NodeRef, Originals};
use super::pair::Pair;
use super::table::CrossLinkTable;
use crate::front::Front;
use crate::key::{Given, Retirable, Stored};
use crate::prefetch::prefetch_span;
use crate::table::{Entry, TableWrite};

/// What a move does if the new key is present.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfOccupied {
    Refuse,
    Displace,
}

impl<K, V, S, D> Front<K, V, S, D, CrossLinkTable<K, V, D>>
where
    K: Retirable + Hash + Eq + ?Sized,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Returns the moved value and any that it displaced. Runs all user code first, then takes the
    /// locks and checks that what it found still holds.
    pub(super) fn move_entry<'g, Q, G: Given<K>>(
        &'g self,
        old: &Q,
        new: G,
        if_occupied: IfOccupied,
        guard: &'g Guard<D>,
    ) -> Result<(&'g V, Option<&'g V>), MoveError<G>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let table = &self.table;
        // A move waits mostly for memory, so each step asks for what a later one needs.
        if K::HAS_TAIL {
            let name = K::tail_of(new.as_key());
            prefetch_span(name.as_ptr(), name.len());
        }
        let hashes = [
            self.hasher.hash_one(old),
            self.hasher.hash_one(new.as_key()),
        ];
        hashes
            .into_iter()
            .for_each(|hash| table.expect_write(hash, guard));
        let new = Draft::new(new);
        let [from, to] = hashes.map(KeyHash::new);
        table.prefetch_chains([from, to], old, guard);

        let tokens = hashes.map(|hash| self.token(hash));
        let mut watches = tokens.map(RetryWatch::new);
        let look = || {
            let moving = table.lookup(from, old, guard)?;
            moving.prefetch_next(true);
            Some((moving, table.lookup(to, new.key(), guard)))
        };
        let mut seen = look();
        let (pair, originals, value) = loop {
            let Some((moving, occupant)) = seen else {
                return Err(MoveError::SourceMissing(new.into_key()));
            };
            if occupant == Some(moving) {
                return Ok((moving.value(), None));
            }
            if occupant.is_some() && if_occupied == IfOccupied::Refuse {
                // If it is still there, both keys were present when the occupant was found.
                if table.search(from, |node| node == moving, guard).is_some() {
                    return Err(MoveError::TargetOccupied(new.into_key()));
                }
            } else {
                let value = moving.value().clone();
                let locked = match occupant {
                    Some(_) => Ok(Pair::lock(table, from, to, guard)),
                    None => Pair::lock_if_vacant(table, from, to, new.key(), guard),
                };
                match locked {
                    Ok(pair) if pair.holds(moving, occupant) => {
                        break (pair, Originals::new(moving, occupant, guard), value);
                    }
                    // An `Eq` that changes its answer could hide this one from every later lookup.
                    Err(occupant @ Some(_)) => {
                        seen = Some((moving, occupant));
                        continue;
                    }
                    _ => {}
                }
            }
            watches.iter_mut().for_each(RetryWatch::lost);
            seen = look();
        };

        let copy = NodeRef::stand_in(originals, new, value, guard);
        let (moving, displaced) = originals.nodes();
        pair.cross_link(moving, displaced, copy, to);
        // SAFETY: that has unlinked them and flipped their stand-in.
        unsafe { originals.retire(guard) };
        tokens.into_iter().for_each(RetryWatch::note_write);
        if displaced.is_some() {
            table.count(-1, guard);
        }
        Ok((copy.value(), displaced.map(Entry::value)))
    }
}

impl<'g, K: Stored + ?Sized, V, D: Domain> Pair<'g, K, V, D> {
    #[inline]
    fn holds(&self, moving: NodeRef<'g, K, V, D>, occupant: Option<NodeRef<'g, K, V, D>>) -> bool {
        self.source.link_to(moving).is_some()
            && occupant.is_none_or(|occupant| self.as_ref().link_to(occupant).is_some())
    }

    /// The six steps. Each entry leaves its chain after the copy has joined it, and before the flip;
    /// any other order breaks a guarantee.
    #[inline]
    fn cross_link(
        self,
        moving: NodeRef<'g, K, V, D>,
        displaced: Option<NodeRef<'g, K, V, D>>,
        copy: NodeRef<'g, K, V, D>,
        to: KeyHash,
    ) {
        let Self {
            mut source,
            mut target,
        } = self;
        // 1. Append the copy, which still answers to the old key, where every reader will pass.
        source.set(source.tail(), Some(copy));
        // 2. Unlink the entry that moves. A reader that misses it is ahead of the copy.
        bypass(&mut source, moving);
        // 3. Make the copy the target's tail as well. Within one bucket it already is.
        match &mut target {
            Some(target) => {
                target.admit(to);
                target.set(target.tail(), Some(copy));
            }
            None => source.admit(to),
        }
        // 4. Unlink the entry that has the new key, for which the copy answers too.
        if let Some(displaced) = displaced {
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
}

/// Takes `node` out of the chain and leaves the filter alone, since a stand-in has no hash to put in it.
#[inline]
fn bypass<'g, K: Stored + ?Sized, V, D: Domain>(
    bucket: &mut Locked<'g, K, V, D>,
    node: NodeRef<'g, K, V, D>,
) {
    let link = bucket.link_to(node).expect("it is in the locked chain");
    bucket.set(link, node.next());
}
