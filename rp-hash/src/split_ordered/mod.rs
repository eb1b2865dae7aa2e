//! [`SplitOrderedMap`] and its iterators.
//!
//! The table is that of Shalev and Shavit, "Split-Ordered Lists: Lock-Free Extensible Hash Tables".
//! All entries are in one lock-free list (`rp_list::michael`), sorted by their reversed hashes,
//! and a bucket is a dummy node in that list. Growth adds dummies between the entries.
//!
//! It departs from the paper in these ways:
//!
//! - Dummies lie in the directory itself. One writer claims each; the others start from its parent
//!   until it is linked, so none waits.
//! - Lookups make no bucket, and so write nothing. Inserts link a few besides their own, so that
//!   lookups soon find every bucket made.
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
    /// A writer that is descheduled at any point holds up nobody, unless it is allocating buckets
    /// that are badly needed, and then for 20 ms. There is no resize to help with: doubling
    /// allocates zeroed buckets, which later writes link a few at a time. Lookups are
    /// lock-free but not wait-free: endless inserts ahead of one can keep it walking.
    ///
    /// Buckets are never given back, not even by [`shrink_to_fit`](Self::shrink_to_fit). Each takes
    /// 16 bytes, there are one or two for each entry that the map held at its fullest, and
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
