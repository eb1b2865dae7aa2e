//! [`SplitOrderedMap`] and its iterators.
//!
//! The table is that of Shalev and Shavit, "Split-Ordered Lists: Lock-Free Extensible Hash Tables". All
//! entries are in one lock-free list (`rp_list::michael`), sorted by their reversed hashes, and a bucket is
//! a dummy node in that list. Growth adds dummies between the entries: doubling the table splits each
//! bucket in two, and the old bucket is the new one's *parent*.
//!
//! It departs from the paper in these ways:
//!
//! - Dummies lie in the directory of buckets itself. One writer claims a dummy and links it into the list.
//!   Until then the other writers start from its parent, so none waits.
//! - Lookups link no bucket, and so write nothing. Each insert links a few buckets besides its own, so that
//!   lookups soon find every bucket linked.
//! - Keys with one hash form a run, which is searched by equality and added to at its end.
//! - Removed nodes are reclaimed after a grace period.

mod directory;
mod drain;
mod order;
mod scan;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;

use table::SplitTable;

use crate::front::hash_map;

hash_map! {
    /// A concurrent hash map whose writers take no lock, and whose growth never moves an entry.
    ///
    /// A writer that is descheduled at any point holds up no other thread, with one exception: if it is
    /// allocating buckets that are badly needed, other writers wait 20 ms and then allocate them
    /// themselves. There is no resize to help with: doubling allocates zeroed buckets, which later writes
    /// link a few at a time. Lookups are lock-free but not wait-free: endless inserts ahead of a lookup can
    /// keep it walking.
    ///
    /// Buckets are never given back, not even by [`shrink_to_fit`](Self::shrink_to_fit). Each bucket takes
    /// 16 bytes, there are one or two buckets for each entry that the map held at its fullest, and
    /// iteration visits them all.
    ///
    /// ```
    /// let seen = rp_hash::SplitOrderedMap::new();
    /// let guard = rp_hash::start_read();
    /// let first = seen.get_or_insert_with(0, || "first", &guard);
    ///
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| {
    ///         for key in 1..1000 {
    ///             seen.insert(key, "later", &rp_hash::start_read());
    ///         }
    ///     });
    /// });
    /// assert_eq!(seen.len(), 1000);
    /// assert!(std::ptr::eq(first, seen.get(&0, &guard).unwrap()));
    /// ```
    #[doc(alias("cds_lfht", "rculfhash"))]
    pub struct SplitOrderedMap(SplitTable);
}
