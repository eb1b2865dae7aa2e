//! The cross-link move of Triplett, McKenney and Walpole, and its extension to an occupied key.
//!
//! For a moment one copy of the entry is the tail of both chains. It stands in for the entry that
//! moves, and for any that has the new key. A single store then makes it answer to the new key
//! alone, which moves the one and displaces the other for every reader at once.
//!
//! [`cross_link`] has the paper's steps. The rest of this file prepares for them: it runs the user's code
//! first, then takes the locks and checks that what it found still holds.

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

/// The six steps. Each original leaves its chain after the copy has joined it, and before the flip.
/// Lookups of the new key reach the copy before the flip, and those of the old key until after it.
/// Any other order breaks a guarantee.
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
    // 1. Append the copy, which still answers to the old key, where every reader will pass.
    source.set_link(source.tail(), Some(copy));
    // 2. Unlink the entry that moves. A reader that misses it is ahead of the copy.
    unlink_keeping_filter(&mut source, originals.moving());
    // 3. Make the copy the target's tail as well. Within one bucket it already is.
    match &mut target {
        Some(target) => {
            target.add_to_filter(to);
            target.set_link(target.tail(), Some(copy));
        }
        None => source.add_to_filter(to),
    }
    // 4. Unlink the entry that has the new key, for which the copy answers too.
    if let Some(displaced) = originals.displaced() {
        unlink_keeping_filter(target.as_mut().unwrap_or(&mut source), displaced);
    }
    // 5. Flip the key.
    copy.flip(to);
    // 6. Cut whichever link of the source now points at the copy.
    if target.is_some() {
        unlink_keeping_filter(&mut source, copy);
    }
    source.rebuild_filter();
}

/// Takes `node` out of the chain. Its bit stays in the filter, since the copy may answer for it.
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
    /// Returns the moved value and any that it displaced.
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
        // A move mostly waits for memory, so each step here asks for what a later one needs.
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
        // SAFETY: that has unlinked them and flipped their stand-in, and only we retire them.
        unsafe { originals.retire(guard) };
        tokens.into_iter().for_each(RetryWatch::note_write);
        if displaced.is_some() {
            table.count_removal(guard);
        }
        Ok((copy.value(), displaced.map(Entry::value)))
    }
}

enum Prepared<'g, K: KeyRepr + ?Sized, V, D: Domain> {
    /// The originals are linked under these locks, no other entry has the new key, and this is a
    /// clone of the value that moves.
    Ready(LockedPair<'g, K, V, D>, Originals<'g, K, V, D>, V),
    SameKey,
    Refused,
    /// The entry has been replaced or removed.
    SourceGone,
}

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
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

/// The locks of a move, both in one array.
struct LockedPair<'g, K: KeyRepr + ?Sized, V, D: Domain> {
    source: LockedBucket<'g, K, V, D>,
    /// `None` if both keys have one bucket.
    target: Option<LockedBucket<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> LockedPair<'g, K, V, D>
where
    K: RetirableKey + Eq + ?Sized,
    V: Send + Sync + 'static,
{
    /// Fails as [`SameHash::confirm_absent`] does.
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
            // One has migrated, so the other must follow it.
            buckets = buckets.successor(guard);
            migrate(source, buckets, &mut Vec::new());
            migrate(target, buckets, &mut Vec::new());
        }
    }

    /// Returns `None` if either has migrated.
    #[inline(always)]
    fn lock_both(source: &'g Bucket<K, V, D>, target: &'g Bucket<K, V, D>) -> Option<Self> {
        if ptr::eq(source, target) {
            let (source, target) = (source.lock()?, None);
            return Some(Self { source, target });
        }
        // Ascending order, so that two moves cannot wait for each other. Which comes first is a coin
        // toss, so it takes no branch.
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
