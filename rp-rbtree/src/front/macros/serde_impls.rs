//! A map is serialised as a map and a set as a sequence, like std's.

#[doc(hidden)]
#[macro_export]
macro_rules! __serde {
    ($Map:ident, $Set:ident) => {
        use serde::{Deserialize, Deserializer, Serialize, Serializer};

        /// Writes what one [scan](Self::iter) sees. The entries are gathered first, so that formats which
        /// begin with the length get the right one whatever writers do.
        impl<K: Ord + Serialize, V: Serialize, D: Domain> Serialize for $Map<K, V, D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let guard = D::start_read();
                serializer.collect_map(Vec::from_iter(self.iter(&guard)))
            }
        }

        /// Writes what one [scan](Self::iter) sees, with the right length.
        impl<K: Ord + Serialize, D: Domain> Serialize for $Set<K, D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let guard = D::start_read();
                serializer.collect_seq(Vec::from_iter(self.iter(&guard)))
            }
        }

        impl<'de, K, V, D: Domain> Deserialize<'de> for $Map<K, V, D>
        where
            K: Ord + Deserialize<'de>,
            V: Deserialize<'de>,
        {
            fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
                std::collections::BTreeMap::deserialize(deserializer).map(Self::from_iter)
            }
        }

        impl<'de, K: Ord + Deserialize<'de>, D: Domain> Deserialize<'de> for $Set<K, D> {
            fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
                std::collections::BTreeSet::deserialize(deserializer).map(Self::from_iter)
            }
        }
    };
}
