//! Building a map from entries that are already in order.

use std::error::Error;
use std::fmt;

use urcu_core::{Domain, Memb};

use super::TreeMap;
use crate::tree::Tree;

impl<K: Ord, V> TreeMap<K, V> {
    /// Builds a map in linear time from entries whose keys ascend strictly.
    ///
    /// The tree is as low as it can be and its nodes are laid out for the cache, so a large map is
    /// also faster to read than one filled by `insert`. `collect` gives the same tree, and sorts first.
    ///
    /// # Errors
    ///
    /// If a key is not greater than the one before it. The error hands all the entries back.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let squares = TreeMap::from_sorted((0..100).map(|n| (n, n * n))).unwrap();
    /// assert_eq!(squares.get(&9, &rp_rbtree::start_read()), Some(&81));
    ///
    /// let error = TreeMap::from_sorted([(1, 'a'), (3, 'c'), (2, 'b')]).unwrap_err();
    /// assert_eq!((error.index, error.items.len()), (2, 3));
    /// ```
    pub fn from_sorted(
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self, NotSortedError<(K, V)>> {
        Self::from_sorted_in(entries, Memb)
    }
}

impl<K: Ord, V, D: Domain> TreeMap<K, V, D> {
    /// [`from_sorted`](TreeMap::from_sorted) for another domain.
    ///
    /// # Errors
    ///
    /// If a key is not greater than the one before it.
    pub fn from_sorted_in(
        entries: impl IntoIterator<Item = (K, V)>,
        domain: D,
    ) -> Result<Self, NotSortedError<(K, V)>> {
        let _ = domain;
        let items = Vec::from_iter(entries);
        match (1..items.len()).find(|&index| items[index - 1].0.cmp(&items[index].0).is_ge()) {
            Some(index) => Err(NotSortedError { index, items }),
            None => Ok(Self {
                tree: Tree::from_ascending(items),
            }),
        }
    }
}

/// The input of [`TreeMap::from_sorted`] or [`TreeSet::from_sorted`] did not ascend strictly.
///
/// [`TreeSet::from_sorted`]: crate::TreeSet::from_sorted
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NotSortedError<T> {
    /// The place of the first item whose key is not greater than the one before it.
    pub index: usize,
    /// The whole input, in its original order.
    pub items: Vec<T>,
}

/// Leaves out the items, which may be millions.
impl<T> fmt::Debug for NotSortedError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NotSortedError")
            .field("index", &self.index)
            .finish_non_exhaustive()
    }
}

impl<T> fmt::Display for NotSortedError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the key at index {} is not greater than the one before it; \
             use `collect` for input that is unsorted or repeats a key",
            self.index
        )
    }
}

impl<T> Error for NotSortedError<T> {}
