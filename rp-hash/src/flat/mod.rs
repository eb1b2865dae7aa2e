//! [`FlatMap`] and its iterators.
//!
//! Entries lie in groups of seven slots, and one word says what each slot holds. A slot is written
//! only while no reader can reach it, and one store to the word publishes each write.

// Start with the word in `control`. `group` reads a group and `locked` changes it; `clock` says when
// a slot may be used again, and `spill` holds what does not fit. `table` has the lookup, `write` the
// updates, and `resize` and `migrate` the move to another array.
mod array;
mod bodies;
mod clock;
mod clones;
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
mod table;
#[cfg(all(test, not(loom)))]
mod tests;
mod write;

use self::table::FlatTable;
use crate::front::{get_many, hash_map};

hash_map! {
    /// A concurrent hash map for many small `Copy` entries, which lie in the table itself.
    ///
    /// A lookup follows no pointer to its entry, so a large map is read about twice as fast as a
    /// [`HashMap`](crate::HashMap). It has that map's methods without the moves, and the same
    /// promises: readers never wait, and a reference keeps its value until its guard is dropped.
    ///
    /// ```
    /// use std::net::Ipv4Addr;
    ///
    /// let ports = rp_hash::FlatMap::new();
    /// let (host, guard) = (Ipv4Addr::new(10, 0, 0, 7), rp_hash::start_read());
    /// ports.insert(host, 80_u16, &guard);
    ///
    /// let before = ports.get(&host, &guard);
    /// ports.insert(host, 443, &guard);
    /// assert_eq!((before, ports.get(&host, &guard)), (Some(&80), Some(&443)));
    /// ```
    ///
    /// # Costs
    ///
    /// A write locks one group of seven slots, and fills a vacant one. The slot that it gives up is
    /// vacant again a few milliseconds after its last reader has left. Until then, entries that find
    /// no slot *spill* into nodes, which are slower, and once spills are common the table is rebuilt.
    /// So if a small map is written to millions of times a second, `HashMap` is faster.
    ///
    /// A group takes 16 bytes and room for seven entries, and holds three to four and a half on
    /// average. For entries of more than about 40 bytes, `HashMap` is smaller.
    ///
    /// The table keeps no hashes, so any write may call the `Hash` of other keys, as its share of a
    /// resize. That never happens under a lock. If one panics, the write itself has taken effect, and
    /// the resize cannot end until that key's `Hash` returns. Keys and values are copied in a resize, so
    /// two references to one entry need not have the same address.
    pub struct FlatMap<K: Clone, V: Clone>(FlatTable);
}

get_many!(FlatMap, seeks Q for any Q);
