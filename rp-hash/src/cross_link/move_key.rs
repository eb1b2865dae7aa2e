//! The cross-link move of Triplett, McKenney and Walpole.
//!
//! For a moment one copy of the entry is the tail of both chains. A single store then changes the key
//! that it answers to, which moves it for every reader at once.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch};

use super::bucket::{Link, Locked};
use super::node::{KeyHash, NodeRef};
use super::rivals::Rivals;
use super::table::CrossLinkTable;
use crate::front::Front;
use crate::table::{Entry, Table};

/// Why [`HashMap::move_key`](super::HashMap::move_key) changed nothing. It hands the new key back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveError<K> {
    /// The old key is not in the map.
    SourceMissing(K),
    /// The new key is already in the map.
    TargetOccupied(K),
}

impl<K> MoveError<K> {
    /// The key that the entry was to get.
    ///
    /// ```
    /// let map = rp_hash::HashMap::<&str, u8>::new();
    /// let error = map.move_key("old", "new", &rp_hash::start_read()).unwrap_err();
    /// assert_eq!(error.into_key(), "new");
    /// ```
    pub fn into_key(self) -> K {
        match self {
            Self::SourceMissing(key) | Self::TargetOccupied(key) => key,
        }
    }
}

impl<K> fmt::Display for MoveError<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SourceMissing(_) => "the key to be moved is not in the map",
            Self::TargetOccupied(_) => "the new key is already in the map; remove it first",
        })
    }
}

impl<K: fmt::Debug> std::error::Error for MoveError<K> {}

/// Runs all user code, then takes the locks and checks that what it found still holds.
pub(super) fn move_key<'g, K, V, S, D, Q>(
    front: &'g Front<K, V, S, D, CrossLinkTable<K, V, D>>,
    old: &Q,
    new: K,
    guard: &'g Guard<D>,
) -> Result<&'g V, MoveError<K>>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
    Q: Hash + Equivalent<K> + ?Sized,
{
    let table = &front.table;
    let hashes = [front.hasher.hash_one(old), front.hasher.hash_one(&new)];
    let tokens = hashes.map(|hash| front.token(hash));
    let mut watches = tokens.map(RetryWatch::new);
    let [from, to] = hashes.map(KeyHash::new);
    loop {
        let Some(original) = table.lookup(from, old, guard) else {
            return Err(MoveError::SourceMissing(new));
        };
        let mut occupant = table.find(hashes[1], &new, guard);
        if occupant.is_none() {
            let value = original.value().clone();
            match Pair::lock_if_vacant(table, from, to, &new, guard) {
                Ok(pair) => {
                    if let Some(link) = pair.source.link_to(original) {
                        let copy = NodeRef::stand_in(original, new, value, guard);
                        pair.cross_link(link, original, copy, to);
                        // SAFETY: the move has unlinked it and flipped its stand-in.
                        unsafe { original.retire(guard) };
                        tokens.into_iter().for_each(RetryWatch::note_write);
                        return Ok(copy.value());
                    }
                }
                Err(holder) => occupant = holder,
            }
        }
        match occupant {
            Some(occupant) if occupant == original => return Ok(original.value()),
            // If the original is still there, both keys were present when the occupant was found.
            Some(_) if table.search(from, |node| node == original, guard).is_some() => {
                return Err(MoveError::TargetOccupied(new));
            }
            _ => watches.iter_mut().for_each(RetryWatch::lost),
        }
    }
}

/// The locks of a move, both in one array.
struct Pair<'g, K, V, D: Domain> {
    source: Locked<'g, K, V, D>,
    /// `None` if both keys have one bucket.
    target: Option<Locked<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Pair<'g, K, V, D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// The five steps. Only the second and the third could change places: any other swap breaks a
    /// guarantee.
    fn cross_link(
        mut self,
        link_to_original: Link<'g, K, V, D>,
        original: NodeRef<'g, K, V, D>,
        copy: NodeRef<'g, K, V, D>,
        to: KeyHash,
    ) {
        let source = &mut self.source;
        // 1. Append the copy, which still answers to the old key, where every reader will pass.
        source.set(source.tail(), Some(copy));
        // 2. Unlink the original. A reader that misses it is ahead of the copy.
        source.set(link_to_original, original.next());
        // 3. Make the copy the target's tail as well. Within one bucket it already is.
        match &mut self.target {
            Some(target) => {
                target.admit(to);
                target.set(target.tail(), Some(copy));
            }
            None => source.admit(to),
        }
        // 4. Flip the key.
        copy.flip(to);
        // 5. Cut whichever link of the source now points at the copy.
        if self.target.is_some() {
            source.set(source.link_to(copy).expect("step 1 linked it"), None);
        }
        source.tighten_filter();
    }

    /// Fails as [`Rivals::rule_out`] does.
    fn lock_if_vacant(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        new: &K,
        guard: &'g Guard<D>,
    ) -> Result<Self, Option<NodeRef<'g, K, V, D>>> {
        let lock = || Self::lock(table, from, to, guard);
        let pair = lock();
        if Rivals::any_in(pair.as_ref(), to) {
            return Rivals::rule_out(pair, to, new, lock);
        }
        Ok(pair)
    }

    fn lock(
        table: &'g CrossLinkTable<K, V, D>,
        from: KeyHash,
        to: KeyHash,
        guard: &'g Guard<D>,
    ) -> Self {
        let mut buckets = table.start_write(guard);
        loop {
            let (source, target) = (buckets.of(from), buckets.of(to));
            // Ascending order, so that two moves cannot wait for each other.
            let locks = || match from.index(buckets.len()).cmp(&to.index(buckets.len())) {
                std::cmp::Ordering::Equal => Some((source.lock()?, None)),
                std::cmp::Ordering::Less => Some((source.lock()?, Some(target.lock()?))),
                std::cmp::Ordering::Greater => {
                    let target = target.lock()?;
                    Some((source.lock()?, Some(target)))
                }
            };
            if let Some((source, target)) = locks() {
                return Self { source, target };
            }
            // One has migrated, so the other must follow it.
            buckets = buckets.successor(guard);
            super::resize::migrate(source, buckets, &mut Vec::new());
            super::resize::migrate(target, buckets, &mut Vec::new());
        }
    }
}

/// The bucket of the new key.
impl<'g, K, V, D: Domain> AsRef<Locked<'g, K, V, D>> for Pair<'g, K, V, D> {
    fn as_ref(&self) -> &Locked<'g, K, V, D> {
        self.target.as_ref().unwrap_or(&self.source)
    }
}
