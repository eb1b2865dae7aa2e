//! [`FlatMap`] and its iterators.
//!
//! Entries lie in groups of seven slots, and each group has a control word that says what its slots hold. A
//! slot is written only while no reader can reach it, and one store to the control word publishes each
//! write.

// Start with the control word in `control`. `group` defines a group, `view` reads one and `locked` changes
// one. `clock` says when the slot of a `Copy` entry may be used again, and `storage` does so for other
// entries. `spill` holds the entries that find no slot. `table` has the lookup, `write` the updates and
// `scan` the iterators. `resize` decides when the table gets a new array, and `migrate` copies the groups
// into it.
//
// A "section" is a read section: the life of a guard.
mod array;
mod clock;
mod control;
mod drain;
mod group;
mod hash;
mod locked;
mod migrate;
mod pair;
mod resize;
mod scan;
mod spill;
mod storage;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;
mod view;
mod write;

use self::table::FlatTable;
use crate::front::{get_many, hash_map};

hash_map! {
    /// A concurrent hash map for small entries that are cheap to clone, such as ids, `Arc`s and
    /// other handles. They lie in the table itself.
    ///
    /// A lookup follows no pointer to its entry, so a large map is read about twice as fast as a
    /// [`HashMap`](crate::HashMap). It has the methods of `HashMap`, except those that move a key, and the
    /// same promises: readers never wait, and a reference keeps its value until its guard is dropped.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let sessions = rp_hash::FlatMap::<u64, Arc<str>>::new();
    /// let guard = rp_hash::start_read();
    /// sessions.insert(7, "guest".into(), &guard);
    ///
    /// let before = sessions.get(&7, &guard).unwrap();
    /// sessions.insert(7, "admin".into(), &guard);
    /// assert_eq!(**before, *"guest");
    /// assert_eq!(**sessions.get(&7, &guard).unwrap(), *"admin");
    /// ```
    ///
    /// # A resize clones the entries
    ///
    /// Any write may do part of a resize. That write then calls the `Hash` of other keys, and the `Clone`
    /// of other keys and values unless both are `Copy`. The clones stay in the map, and the originals are
    /// dropped after a grace period, like removed entries. So:
    ///
    /// - A destructor can run while its key is still present. Put a value that closes or deregisters
    ///   something behind an `Arc`.
    /// - A change inside an entry, through a mutex or an atomic, is lost if any thread's write has
    ///   cloned the entry since you looked it up. A change behind an `Arc` is never lost.
    /// - The original of a cloned entry can outlast [`remove_and_wait`](Self::remove_and_wait), or the map
    ///   itself, by a grace period. Call [`barrier`](urcu_core::barrier) before you expect an `Arc` to be
    ///   unique.
    ///
    /// A resize never calls `Hash` or `Clone` under a lock. If such a call panics, the write itself has
    /// taken effect and no entry is lost, but the resize cannot end until that call is made again and
    /// returns.
    ///
    /// # Costs
    ///
    /// A write locks one group of seven slots, and puts its entry into a vacant slot. The slot of a
    /// replaced or removed entry becomes vacant a few milliseconds after its last reader has left. An entry
    /// that finds no vacant slot *spills* into a separately allocated node, which is slower to reach, and
    /// once spills are common the table is rebuilt. So if a small map is written to millions of times a
    /// second, `HashMap` is faster.
    ///
    /// A group takes 16 bytes and room for seven entries, and 16 bytes more unless the entries are `Copy`.
    /// A growing table doubles at four and a half entries a group. For entries of more than about 32 bytes,
    /// `HashMap` is smaller.
    ///
    /// Once [`iter_cloned`](Self::iter_cloned) has been called on a large map, the map never shrinks below
    /// about a thousandth of the capacity that it had then.
    ///
    /// Two maps scan in different orders, even if they have the same hasher and the same entries.
    pub struct FlatMap<K: Clone, V: Clone>(FlatTable);
}

get_many!(FlatMap, seeks Q for any Q);
