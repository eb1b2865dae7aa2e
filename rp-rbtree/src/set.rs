//! [`TreeSet`] and its iterators.

use crate::TreeMap;
use crate::tree::{Drain, Scan, Tree};

rp_ordered::ordered_set! {
    /// A concurrent ordered set: a [`TreeMap`] with no values, and the same guarantees.
    ///
    /// ```
    /// use rp_rbtree::{TreeSet, start_read};
    ///
    /// let deadlines = TreeSet::from([30, 10, 20]);
    /// let guard = start_read();
    /// assert_eq!(deadlines.pop_first(&guard), Some(&10));
    /// assert_eq!(deadlines.ceiling(&25, &guard), Some(&30));
    /// ```
    #[doc(alias("BTreeSet", "SkipSet"))]
    pub struct TreeSet(TreeMap);
    writes need Clone keys;
}
