//! A set is serialised as a sequence, as std's is.

use std::hash::{BuildHasher, Hash};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use urcu_core::Domain;

use super::HashSet;

impl<K: Serialize + Eq, S, D: Domain> Serialize for HashSet<K, S, D> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        // Gathered first, so that the length is right whatever is written meanwhile.
        let guard = D::start_read();
        serializer.collect_seq(Vec::from_iter(self.iter(&guard)))
    }
}

impl<'de, K, S: BuildHasher + Default, D: Domain> Deserialize<'de> for HashSet<K, S, D>
where
    K: Deserialize<'de> + Hash + Eq + Send + Sync + 'static,
{
    fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
