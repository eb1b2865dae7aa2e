//! [`TreeMap`] and its iterators.

mod cloned;
mod iter;
mod read;
mod remove;
mod sorted;
mod std_traits;
mod write;

use urcu_core::{Domain, Memb};

pub use cloned::IterCloned;
pub use iter::{IntoIter, IntoKeys, IntoValues, Iter, Keys, Range, Values};
pub use sorted::NotSortedError;

use crate::tree::Tree;

/// A concurrent ordered map whose readers take no lock.
///
/// Every method takes `&self`. Those that lend out a key or a value also take a [`Guard`], and what
/// they return stays valid for as long as that does, even if the entry is removed meanwhile. See
/// the [crate's page](crate) for the guarantees and costs.
///
/// [`Guard`]: crate::Guard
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
pub struct TreeMap<K, V, D: Domain = Memb> {
    pub(crate) tree: Tree<K, V, D>,
}

impl<K, V> TreeMap<K, V> {
    urcu_core::const_unless_loom! {
        /// An empty map in the default domain. It allocates nothing.
        ///
        /// ```
        /// # use rp_rbtree::TreeMap;
        /// static NAMES: TreeMap<u32, String> = TreeMap::new();
        /// assert!(NAMES.is_empty());
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self { tree: Tree::new() }
        }
    }
}

impl<K, V, D: Domain> TreeMap<K, V, D> {
    urcu_core::const_unless_loom! {
        /// An empty map that is read and written with guards of `domain`.
        ///
        /// ```
        /// # use rp_rbtree::TreeMap;
        /// use rp_rbtree::urcu_core::{Mb, prelude::*};
        ///
        /// let map = TreeMap::new_in(Mb);
        /// map.insert(1, "one", &Mb::start_read());
        /// ```
        #[must_use]
        pub const fn new_in(domain: D) -> Self {
            let _ = domain;
            Self { tree: Tree::new() }
        }
    }

    /// The number of entries. A write that is under way may or may not be counted.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// assert_eq!(map.len(), 3);
    /// ```
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether [`len`](Self::len) is zero.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}
