//! The `serde` feature: a table is a map, as std's are.

use std::hash::{BuildHasher, Hash};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use urcu_core::Domain;

use super::ObjectTable;
use crate::fill::{deserialize_map, serialize_map};

/// Clones the entries first, one lock at a time, so that the length is right whatever is removed
/// meanwhile and no lock is held during output.
impl<K, V, S, D> Serialize for ObjectTable<K, V, S, D>
where
    K: Serialize + Clone + Hash + Eq + Send + Sync + 'static,
    V: Serialize + Clone + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        serialize_map(self.cloned_entries(), serializer)
    }
}

impl<'de, K, V, S, D> Deserialize<'de> for ObjectTable<K, V, S, D>
where
    K: Deserialize<'de> + Hash + Eq + Send + Sync + 'static,
    V: Deserialize<'de> + Send + 'static,
    S: BuildHasher + Default,
    D: Domain,
{
    fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
        deserialize_map::<K, V, _, _>(deserializer)
    }
}
