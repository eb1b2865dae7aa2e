//! The move of Triplett, McKenney and Walpole (their section 4), extended to a new key that is occupied.
//!
//! A move gives an entry a new key, which usually takes it from one bucket, the *source* (the paper's *a*),
//! to another, the *target* (*b*). It works on a *copy* of the entry's node (*n₂′*), which for a moment is
//! the last node of both chains. Lookups compare keys, so it does no harm that the copy is in a chain where
//! its key does not belong. One store, the *flip*, then changes the key under which lookups find the copy,
//! for every reader at once.
//!
//! | Steps in the paper | Here |
//! |---|---|
//! | 1: lock both buckets | [`LockedPair::lock`], called by `prepare_move` |
//! | 2 and 3: make the copy | [`NodeRef::stand_in`], called by `move_entry` |
//! | 5, 7, 8, 10 and 12: the stores that readers can see | [`cross_link`] |
//! | 4, 6, 9 and 11: the barriers | Each of those stores is Release, and readers load with Acquire |
//! | 13: unlock | The end of [`cross_link`] |
//! | 14: free the original after a grace period | [`Originals::retire`], called by `move_entry` |
//!
//! # Differences from the paper
//!
//! - Most keys are too large to change in one store. So the copy holds the new key from the start, but until
//!   the flip it is a *stand-in*: in place of a hash it has a pointer to the original node (*n₂*), and a
//!   lookup that reaches it examines the original instead. The flip overwrites that pointer with the new
//!   key's hash.
//! - An entry that already has the new key is the *occupant*. `move_key` then fails, and `move_over`
//!   *displaces* the occupant. The copy stands in for that node too, so the one flip both moves an entry and
//!   displaces another. The nodes that the copy stands in for are its [`Originals`].
//! - If both keys have the same bucket there is no cross-link, which would make the chain a loop.
//! - The user's `Hash`, `Eq` and `Clone` must not run under a lock. So a move runs them first, then locks,
//!   and checks that what they found still holds.

use std::hash::{BuildHasher, Hash};
use std::hint::select_unpredictable;
use std::ptr;

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch};

use super::bucket::{Bucket, LockedBucket};
use super::hash::KeyHash;
use super::map::MoveError;
use super::node::{NodeRef, Originals, PendingKey};
use super::resize::migrate;
use super::same_hash::SameHash;
use super::table::CrossLinkTable;
use crate::front::Front;
use crate::key::{KeyArg, KeyRepr, RetirableKey};
use crate::prefetch::prefetch_span_if;
use crate::table::{Entry, TableWrite};

/// Steps 5 to 13 of the paper. Each guarantee of a move depends on the order of these stores:
///
/// - An original leaves its chain after the copy has joined that chain, and before the flip.
/// - The copy joins the target before the flip, and leaves the source after it.
#[inline]
fn cross_link<'g, K: KeyRepr + ?Sized, V, D: Domain>(
    LockedPair {
        mut source,
        mut target,
    }: LockedPair<'g, K, V, D>,
    originals: Originals<'g, K, V, D>,
    copy: NodeRef<'g, K, V, D>,
    to: KeyHash,
) {
    // Step 5. Append the copy to the source. Lookups of the old key now find it too.
    source.set_link(source.tail(), Some(copy));
    // Step 7. Unlink the original. A reader that misses it has yet to reach the copy.
    unlink_keeping_filter(&mut source, originals.moving());
    // Step 8. Cross-link: append the copy to the target, unless that is the same chain.
    match &mut target {
        Some(target) => {
            target.add_to_filter(to);
            target.set_link(target.tail(), Some(copy));
        }
        None => source.add_to_filter(to),
    }
    // Not in the paper: unlink the displaced entry, for which the copy also stands in.
    if let Some(displaced) = originals.displaced() {
        unlink_keeping_filter(target.as_mut().unwrap_or(&mut source), displaced);
    }
    // Step 10. Flip the copy to the new key.
    copy.flip(to);
    // Step 12. Undo the cross-link: cut the copy from the source.
    if target.is_some() {
        unlink_keeping_filter(&mut source, copy);
    }
    source.rebuild_filter();
}

/// Takes `node` out of the chain. Its bit stays in the bucket's filter, because lookups of its key may still
/// have to reach the copy.
#[inline]
fn unlink_keeping_filter<'g, K: KeyRepr + ?Sized, V, D: Domain>(
    bucket: &mut LockedBucket<'g, K, V, D>,
    node: NodeRef<'g, K, V, D>,
) {
    let link = bucket.link_to(node).expect("it is in the locked chain");
    bucket.set_link(link, node.next());
}

/// What a move does if the new key is present.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfOccupied {
    Refuse,
    Displace,
}

impl<K, V, S, D> Front<K, V, S, D, CrossLinkTable<K, V, D>>
where
    K: RetirableKey + Hash + Eq + ?Sized,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// The whole move. Returns the moved value, and the displaced value if there is one.
    pub(super) fn move_entry<'g, Q, G: KeyArg<K>>(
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
        // A move spends most of its time on cache misses, so each of these lines prefetches what a later one
        // needs.
        if K::HAS_TRAILING_BYTES {
            let name = K::trailing_bytes(new.as_key());
            prefetch_span_if(true, name.as_ptr(), name.len());
        }
        let old_hash = self.hasher.hash_one(old);
        table.expect_write(old_hash, guard);
        let new_hash = self.hasher.hash_one(new.as_key());
        table.expect_write(new_hash, guard);
        let new = PendingKey::new(new);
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
        // SAFETY: `cross_link` has unlinked the originals and flipped their stand-in, and only we retire
        // them.
        unsafe { originals.retire(guard) };
        tokens.into_iter().for_each(RetryWatch::note_write);
        if displaced.is_some() {
            table.count_removal(guard);
        }
        Ok((copy.value(), displaced.map(Entry::value)))
    }
}

/// The outcome of `prepare_move`.
enum Prepared<'g, K: KeyRepr + ?Sized, V, D: Domain> {
    /// The move can go ahead. The originals are in the locked chains, no other entry has the new key, and the
    /// value is a clone of the one that moves.
    Ready(LockedPair<'g, K, V, D>, Originals<'g, K, V, D>, V),
    /// The new key is the entry's own.
    SameKey,
    /// The new key is occupied, and the caller may not displace its entry.
    Refused,
    /// The entry that was to move has been replaced or removed.
    SourceGone,
}

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
    V: Clone + Send + Sync + 'static,
{
    /// Looks for an occupant of the new key, clones the value, and locks both buckets. It starts again if the
    /// occupant changes before the locks are held. The clone is kept from one attempt to the next, or quick
    /// writers of the new key could starve a slow `Clone`.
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
        // An occupant that `lock_if_vacant` has found. It is not looked up again, because an `Eq` that
        // changes its answer could hide it from every later lookup.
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
                // If `moving` is still in the table, both keys were present when the occupant was found.
                return match self.lookup_slowly(from, |node| node == moving, guard) {
                    Some(_) => Prepared::Refused,
                    None => Prepared::SourceGone,
                };
            }
            let value = clone.take().unwrap_or_else(|| moving.value().clone());
            let locked = match occupant {
                Some(_) => Ok(LockedPair::lock(self, from, to, guard)),
                None => LockedPair::lock_if_vacant(self, from, to, new, guard),
            };
            match locked {
                Ok(pair) if pair.source.link_to(moving).is_none() => return Prepared::SourceGone,
                Ok(pair) if occupant.is_none_or(|node| pair.as_ref().link_to(node).is_some()) => {
                    return Prepared::Ready(pair, Originals::new(moving, occupant, guard), value);
                }
                Ok(pair) => drop(pair),
                Err(occupant) => found_under_lock = occupant,
            }
            clone = Some(value);
            if found_under_lock.is_none() {
                watch.lost();
            }
        }
    }
}

/// The locks of a move's source and target buckets, which are in the same array.
struct LockedPair<'g, K: KeyRepr + ?Sized, V, D: Domain> {
    source: LockedBucket<'g, K, V, D>,
    /// `None` if both keys have the same bucket.
    target: Option<LockedBucket<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> LockedPair<'g, K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    /// Locks both buckets, provided that no entry has the key `new`. Fails as [`SameHash::confirm_absent`]
    /// does.
    #[inline]
    fn lock_if_vacant(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        new: &K,
        guard: &'g Guard<D>,
    ) -> Result<Self, Option<NodeRef<'g, K, V, D>>> {
        let lock = || Self::lock(table, from, to, guard);
        let pair = lock();
        if SameHash::any_in(pair.as_ref(), to) {
            return SameHash::confirm_absent(pair, to, new, lock);
        }
        Ok(pair)
    }

    /// Step 1 of the paper.
    #[inline(always)]
    fn lock(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        guard: &'g Guard<D>,
    ) -> Self {
        let mut buckets = table.start_write(guard);
        loop {
            let (source, target) = (buckets.of(from), buckets.of(to));
            if let Some(pair) = Self::lock_both(source, target) {
                return pair;
            }
            // One of the buckets has migrated. Both locks must be in one array, so migrate the other too.
            buckets = buckets.successor(guard);
            migrate(source, buckets, &mut Vec::new());
            migrate(target, buckets, &mut Vec::new());
        }
    }

    /// Returns `None` if either bucket has migrated.
    #[inline(always)]
    fn lock_both(source: &'g Bucket<K, V, D>, target: &'g Bucket<K, V, D>) -> Option<Self> {
        if ptr::eq(source, target) {
            let (source, target) = (source.lock()?, None);
            return Some(Self { source, target });
        }
        // Lock in order of address, so that two moves cannot wait for each other. Which bucket comes first is
        // unpredictable, so it is chosen without a branch.
        let ascends = ptr::from_ref(source) < ptr::from_ref(target);
        let mut lower = select_unpredictable(ascends, source, target).lock()?;
        let mut upper = select_unpredictable(ascends, target, source).lock()?;
        LockedBucket::swap_if(!ascends, &mut lower, &mut upper);
        Some(Self {
            source: lower,
            target: Some(upper),
        })
    }
}

/// The bucket of the new key.
impl<'g, K: KeyRepr + ?Sized, V, D: Domain> AsRef<LockedBucket<'g, K, V, D>>
    for LockedPair<'g, K, V, D>
{
    fn as_ref(&self) -> &LockedBucket<'g, K, V, D> {
        self.target.as_ref().unwrap_or(&self.source)
    }
}
