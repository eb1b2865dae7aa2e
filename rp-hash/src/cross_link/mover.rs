//! All of a move but its [steps](cross_link): it runs the user's code first, then takes the locks
//! and checks that what it found still holds.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch};

use super::hash::KeyHash;
use super::move_error::MoveError;
use super::move_key::cross_link;
use super::node::{Draft, NodeRef, Originals};
use super::pair::Pair;
use super::table::CrossLinkTable;
use crate::front::Front;
use crate::key::{Given, Retirable, Stored};
use crate::prefetch::prefetch_span_if;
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
    /// Returns the moved value and any that it displaced.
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
        // A move mostly waits for memory, so each step here asks for what a later one needs.
        if K::HAS_TAIL {
            let name = K::tail_of(new.as_key());
            prefetch_span_if(true, name.as_ptr(), name.len());
        }
        let old_hash = self.hasher.hash_one(old);
        table.expect_write(old_hash, guard);
        let new_hash = self.hasher.hash_one(new.as_key());
        table.expect_write(new_hash, guard);
        let new = Draft::new(new);
        let (from, to) = (KeyHash::new(old_hash), KeyHash::new(new_hash));
        table.prefetch_first(from, old, guard);
        table.prefetch_first(to, new.key(), guard);

        let tokens = [self.token(old_hash), self.token(new_hash)];
        let [mut source_watch, mut target_watch] = tokens.map(RetryWatch::new);
        let (pair, originals, value) = loop {
            let Some(moving) = table.lookup(from, old, guard) else {
                return Err(MoveError::SourceMissing(new.into_key()));
            };
            match table.prepare_move(moving, to, new.key(), if_occupied, &mut target_watch, guard) {
                Prepared::Ready(pair, originals, value) => break (pair, originals, value),
                Prepared::SameKey => return Ok((moving.value(), None)),
                Prepared::Refused => return Err(MoveError::TargetOccupied(new.into_key())),
                Prepared::SourceGone => source_watch.lost(),
            }
        };

        let copy = NodeRef::stand_in(originals, new, value, guard);
        cross_link(pair, originals, copy, to);
        let displaced = originals.displaced();
        // SAFETY: that has unlinked them and flipped their stand-in, and only we retire them.
        unsafe { originals.retire(guard) };
        tokens.into_iter().for_each(RetryWatch::note_write);
        if displaced.is_some() {
            table.count_removal(guard);
        }
        Ok((copy.value(), displaced.map(Entry::value)))
    }
}

enum Prepared<'g, K: Stored + ?Sized, V, D: Domain> {
    /// The originals are linked under these locks, no other entry has the new key, and this is a
    /// clone of the value that moves.
    Ready(Pair<'g, K, V, D>, Originals<'g, K, V, D>, V),
    SameKey,
    Refused,
    /// The entry has been replaced or removed.
    SourceGone,
}

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: Retirable + Eq + ?Sized,
    V: Clone + Send + Sync + 'static,
{
    /// Clones the value at most once, or quick writers of the new key could starve a slow `Clone`.
    #[inline(always)]
    fn prepare_move<'g>(
        &'g self,
        moving: NodeRef<'g, K, V, D>,
        to: KeyHash,
        new: &K,
        if_occupied: IfOccupied,
        watch: &mut RetryWatch,
        guard: &'g Guard<D>,
    ) -> Prepared<'g, K, V, D> {
        moving.prefetch_next(true);
        let from = moving.hash();
        let mut clone = None;
        // An `Eq` that changes its answer could hide this one from every later lookup.
        let mut found_under_lock = None;
        loop {
            let occupant = match found_under_lock.take() {
                None => self.lookup(to, new, guard),
                found => found,
            };
            if occupant == Some(moving) {
                return Prepared::SameKey;
            }
            if occupant.is_some() && if_occupied == IfOccupied::Refuse {
                // If it is still there, both keys were present when the occupant was found.
                return match self.search(from, |node| node == moving, guard) {
                    Some(_) => Prepared::Refused,
                    None => Prepared::SourceGone,
                };
            }
            let value = clone.take().unwrap_or_else(|| moving.value().clone());
            let locked = match occupant {
                Some(_) => Ok(Pair::lock(self, from, to, guard)),
                None => Pair::lock_if_vacant(self, from, to, new, guard),
            };
            match locked {
                Ok(pair) if pair.source.link_to(moving).is_none() => return Prepared::SourceGone,
                Ok(pair) if occupant.is_none_or(|node| pair.as_ref().link_to(node).is_some()) => {
                    return Prepared::Ready(pair, Originals::new(moving, occupant, guard), value);
                }
                Ok(pair) => drop(pair),
                Err(holder) => found_under_lock = holder,
            }
            clone = Some(value);
            if found_under_lock.is_none() {
                watch.lost();
            }
        }
    }
}
