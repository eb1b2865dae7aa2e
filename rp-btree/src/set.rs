//! [`BTreeSet`] and its iterators.

use crate::BTreeMap;
use crate::tree::{Drain, Scan, Tree};

rp_ordered::ordered_set! {
    /// A concurrent ordered set: a [`BTreeMap`] with no values, and the same guarantees.
    ///
    /// ```
    /// use rp_btree::{BTreeSet, start_read};
    ///
    /// let deadlines = BTreeSet::from([30, 10, 20]);
    /// let guard = start_read();
    /// assert_eq!(deadlines.pop_first(&guard), Some(&10));
    /// assert_eq!(deadlines.ceiling(&25, &guard), Some(&30));
    /// ```
    #[doc(alias = "SkipSet")]
    pub struct BTreeSet(BTreeMap);
}
