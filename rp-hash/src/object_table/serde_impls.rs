//! The `serde` feature: a table is a map, as std's are.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde::ser::{Serialize, Serializer};
use urcu_core::Domain;

use super::ObjectTable;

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
        serializer.collect_map(Vec::from_iter(self.cloned_entries()))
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
        deserializer.deserialize_map(Filler(Self::default()))
    }
}

struct Filler<T>(T);

impl<'de, K, V, S, D> Visitor<'de> for Filler<ObjectTable<K, V, S, D>>
where
    K: Deserialize<'de> + Hash + Eq + Send + Sync + 'static,
    V: Deserialize<'de> + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    type Value = ObjectTable<K, V, S, D>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        while let Some((key, value)) = input.next_entry()? {
            self.0.put(key, value);
        }
        Ok(self.0)
    }
}
