//! [`TreeMap`] and its iterators.

use crate::tree::{Drain, Scan, Tree};
pub use rp_ordered::NotSortedError;

rp_ordered::ordered_map! {
    /// A concurrent ordered map whose readers take no lock.
    ///
    /// Every method takes `&self`. Those that return a reference to a key or a value also take a [`Guard`],
    /// and the reference stays valid for as long as the guard does, even if the entry is removed meanwhile.
    /// See the [crate's page](crate) for the guarantees and costs. [`remove_and_wait`](Self::remove_and_wait)
    /// drops the stored key on the calling thread.
    ///
    /// ```
    /// use rp_rbtree::{TreeMap, start_read};
    ///
    /// let scores = TreeMap::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| scores.insert("bea", 7, &start_read()).is_none());
    ///     scope.spawn(|| scores.insert("al", 9, &start_read()).is_none());
    /// });
    ///
    /// let guard = start_read();
    /// assert_eq!(scores.first(&guard), Some((&"al", &9)));
    /// ```
    #[doc(alias("rb_root", "rbtree", "BTreeMap", "SkipMap"))]
    pub struct TreeMap;
    writes need Clone keys;
}
