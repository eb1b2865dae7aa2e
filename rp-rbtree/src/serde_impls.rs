//! A map is serialised as a map and a set as a sequence, like std's.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use urcu_core::Domain;

use crate::{TreeMap, TreeSet};

/// Writes what one [scan](TreeMap::iter) sees. The entries are gathered first, so that formats which
/// begin with the length get the right one whatever writers do.
impl<K: Ord + Serialize, V: Serialize, D: Domain> Serialize for TreeMap<K, V, D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let guard = D::start_read();
        serializer.collect_map(Vec::from_iter(self.iter(&guard)))
    }
}

/// Writes what one [scan](TreeSet::iter) sees, with the right length.
impl<K: Ord + Serialize, D: Domain> Serialize for TreeSet<K, D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let guard = D::start_read();
        serializer.collect_seq(Vec::from_iter(self.iter(&guard)))
    }
}

impl<'de, K, V, D: Domain> Deserialize<'de> for TreeMap<K, V, D>
where
    K: Ord + Deserialize<'de>,
    V: Deserialize<'de>,
{
    fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
        BTreeMap::deserialize(deserializer).map(Self::from_iter)
    }
}

impl<'de, K: Ord + Deserialize<'de>, D: Domain> Deserialize<'de> for TreeSet<K, D> {
    fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
        BTreeSet::deserialize(deserializer).map(Self::from_iter)
    }
}
