//! [`NonBlockingMap`] and its iterators.
//!
//! The table is that of Click, "A Lock-Free Hash Table": open addressing, slots that are claimed
//! once, values changed by compare-and-swap, and a resize that writers share.

// Start with the state machine in `slot`. `array` has the probe, `table` the lookup, `write` the updates
// and `resize` the copy from one array to the next.
//
// The *root* is the oldest array in use, and an array's *successor* is the array that is replacing it. A
// *dead key* is a hash that has claimed a slot but has no entry there any more.
mod array;
mod drain;
mod entries;
mod resize;
mod scan;
mod sizing;
mod slot;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;
mod write;

use self::table::OpenTable;
use crate::front::hash_map;

hash_map! {
    /// A concurrent open-addressed hash map in which nobody takes a lock.
    ///
    /// Choose it when a writer may be descheduled at any moment and must hold up no other thread.
    /// A lookup walks no chain: a miss usually reads one word of the table, and a hit reads two words
    /// and the entry.
    ///
    /// ```
    /// use rp_hash::{NonBlockingMap, start_read};
    ///
    /// let hits = NonBlockingMap::from([("/", 0)]);
    /// std::thread::scope(|scope| {
    ///     for _ in 0..4 {
    ///         scope.spawn(|| {
    ///             hits.update("/", |count| count + 1, &start_read());
    ///         });
    ///     }
    /// });
    /// assert_eq!(hits.get("/", &start_read()), Some(&4));
    /// ```
    ///
    /// # Progress
    ///
    /// Writes are lock-free, resizes included, to the extent that allocating and freeing memory are. If a
    /// thread stops half way through copying, other writers finish its part. If a thread stops while
    /// allocating the next table, the others go on in the old table; once that is nearly full, they wait 20
    /// ms and then allocate the next table themselves. Readers never help and never retry.
    ///
    /// # Memory
    ///
    /// Each entry is one allocation, and the table takes 17 bytes a slot on 64-bit targets. When three
    /// quarters of its slots are claimed, or fewer than an eighth are in use, the table is replaced by one
    /// that is sized for the live entries. Each write then copies up to 1,024 slots until all have been
    /// copied.
    ///
    /// A removed key and its value are dropped after a grace period. Their slot stays claimed for
    /// that hash, and counts against [`capacity`](Self::capacity), until the key returns or the table
    /// is replaced. Room that was reserved is kept until [`shrink_to_fit`](Self::shrink_to_fit).
    ///
    /// Keys with the same 64-bit hash share a slot, through a list that each write to one of them
    /// copies. With a hasher that gives many keys one hash, a write costs time and garbage in
    /// proportion to their number.
    #[doc(alias = "NonBlockingHashMap")]
    pub struct NonBlockingMap(OpenTable);
}
