//! The standard traits.

use std::fmt;

use urcu_core::Domain;

use super::{IntoIter, SortedList};

impl<T, D: Domain> Default for SortedList<T, D> {
    fn default() -> Self {
        Self::new_in(D::default())
    }
}

impl<T: fmt::Debug, D: Domain> fmt::Debug for SortedList<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter(&D::start_read())).finish()
    }
}

impl<T: Clone + Ord + Send + Sync + 'static, D: Domain> Clone for SortedList<T, D> {
    fn clone(&self) -> Self {
        self.iter(&D::start_read()).cloned().collect()
    }
}

impl<T: PartialEq, D: Domain> PartialEq for SortedList<T, D> {
    fn eq(&self, other: &Self) -> bool {
        let guard = D::start_read();
        self.iter(&guard).eq(other.iter(&guard))
    }
}

impl<T: Eq, D: Domain> Eq for SortedList<T, D> {}

/// Of equal items, the first is kept.
impl<T: Ord + Send + Sync + 'static, D: Domain> Extend<T> for SortedList<T, D> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let mut items = Vec::from_iter(items);
        items.sort();
        items.dedup();
        // Greatest first, so that each insert stops short of those before it.
        let guard = D::start_read();
        for item in items.into_iter().rev() {
            self.insert(item, &guard);
        }
    }
}

/// Takes O(n log n) time. Of equal items, the first is kept.
impl<T: Ord + Send + Sync + 'static, D: Domain> FromIterator<T> for SortedList<T, D> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Self::default();
        list.extend(items);
        list
    }
}

impl<T, D: Domain> IntoIterator for SortedList<T, D> {
    type Item = T;
    type IntoIter = IntoIter<T, D>;

    fn into_iter(mut self) -> IntoIter<T, D> {
        self.head.drain()
    }
}
