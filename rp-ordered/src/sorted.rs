//! Checking or sorting the entries from which a whole tree is built.

use std::error::Error;
use std::{fmt, mem};

/// Passes `items` to `from_ascending`, if their keys ascend strictly.
pub fn build<K: Ord, V, T>(
    items: Vec<(K, V)>,
    from_ascending: impl FnOnce(Vec<(K, V)>) -> T,
) -> Result<T, NotSortedError<(K, V)>> {
    match (1..items.len()).find(|&index| items[index - 1].0.cmp(&items[index].0).is_ge()) {
        Some(index) => Err(NotSortedError { index, items }),
        None => Ok(from_ascending(items)),
    }
}

/// Sorts by key, and keeps the last of equal keys.
pub fn sort_keeping_the_last<K: Ord, V>(mut entries: Vec<(K, V)>) -> Vec<(K, V)> {
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    entries.dedup_by(|later, kept| {
        let repeats = later.0.cmp(&kept.0).is_eq();
        if repeats {
            mem::swap(later, kept);
        }
        repeats
    });
    entries
}

/// Turns the error of a map's `from_sorted` into that of a set's.
pub fn without_values<K>(error: NotSortedError<(K, ())>) -> NotSortedError<K> {
    NotSortedError {
        index: error.index,
        items: error.items.into_iter().map(|(key, ())| key).collect(),
    }
}

/// The input of a map's or a set's `from_sorted` did not ascend strictly.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NotSortedError<T> {
    /// The index of the first item whose key is not greater than the key before it.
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
