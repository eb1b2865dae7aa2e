//! The map's iterators.

use urcu_core::Domain;

use super::TreeMap;
use crate::iterators::{borrowing_iterator, owning_iterator};
use crate::tree::NodeRef;

borrowing_iterator! {
    /// A map's entries in key order, from [`TreeMap::iter`].
    Iter<'g, K, V>, (K, V) -> (&'g K, &'g V), NodeRef::entry
}

borrowing_iterator! {
    /// A map's entries within a range of keys, from [`TreeMap::range`].
    Range<'g, K, V>, (K, V) -> (&'g K, &'g V), NodeRef::entry
}

borrowing_iterator! {
    /// A map's keys in order, from [`TreeMap::keys`].
    Keys<'g, K, V>, (K, V) -> &'g K, NodeRef::key
}

borrowing_iterator! {
    /// A map's values in the order of their keys, from [`TreeMap::values`].
    Values<'g, K, V>, (K, V) -> &'g V, NodeRef::value
}

owning_iterator! {
    /// A map's entries by value, in key order.
    IntoIter<K, V>, (K, V) -> (K, V), |entry| entry
}

owning_iterator! {
    /// A map's keys by value, from [`TreeMap::into_keys`].
    IntoKeys<K, V>, (K, V) -> K, |(key, _)| key
}

owning_iterator! {
    /// A map's values by value, from [`TreeMap::into_values`].
    IntoValues<K, V>, (K, V) -> V, |(_, value)| value
}

impl<K, V, D: Domain> IntoIterator for TreeMap<K, V, D> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, D>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.tree.into_drain())
    }
}

impl<K, V, D: Domain> TreeMap<K, V, D> {
    /// Takes the map apart for its keys, in order.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// assert!(map.into_keys().eq([1, 2, 3]));
    /// ```
    pub fn into_keys(self) -> IntoKeys<K, V, D> {
        IntoKeys(self.tree.into_drain())
    }

    /// Takes the map apart for its values, in the order of their keys.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// assert!(map.into_values().eq(["one", "two", "three"]));
    /// ```
    pub fn into_values(self) -> IntoValues<K, V, D> {
        IntoValues(self.tree.into_drain())
    }
}
