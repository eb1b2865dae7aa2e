//! The parts of `FromIterator`, rayon and serde support that all of this crate's collections share. Each
//! collection is filled through its `Extend`.

pub(crate) fn collect<C: Default + Extend<T>, T>(items: impl IntoIterator<Item = T>) -> C {
    let mut collection = C::default();
    collection.extend(items);
    collection
}

#[cfg(feature = "rayon")]
pub(crate) use self::rayon_impls::{par_collect, par_extend};
#[cfg(feature = "serde")]
pub(crate) use self::serde_impls::{deserialize_map, serialize_map};

#[cfg(feature = "serde")]
mod serde_impls {
    use std::fmt;
    use std::marker::PhantomData;

    use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
    use serde::ser::{Serialize, Serializer};

    /// Gathers the entries first, so that the length is right whatever is written meanwhile.
    pub(crate) fn serialize_map<K: Serialize, V: Serialize, W: Serializer>(
        entries: impl Iterator<Item = (K, V)>,
        serializer: W,
    ) -> Result<W::Ok, W::Error> {
        serializer.collect_map(Vec::from_iter(entries))
    }

    pub(crate) fn deserialize_map<'de, K, V, M, R>(deserializer: R) -> Result<M, R::Error>
    where
        K: Deserialize<'de>,
        V: Deserialize<'de>,
        M: Default + Extend<(K, V)>,
        R: Deserializer<'de>,
    {
        deserializer.deserialize_map(MapVisitor(M::default(), PhantomData))
    }

    struct MapVisitor<K, V, M>(M, PhantomData<(K, V)>);

    impl<'de, K, V, M> Visitor<'de> for MapVisitor<K, V, M>
    where
        K: Deserialize<'de>,
        V: Deserialize<'de>,
        M: Extend<(K, V)>,
    {
        type Value = M;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a map")
        }

        fn visit_map<A: MapAccess<'de>>(mut self, mut input: A) -> Result<M, A::Error> {
            while let Some(entry) = input.next_entry()? {
                self.0.extend([entry]);
            }
            Ok(self.0)
        }
    }
}

#[cfg(feature = "rayon")]
mod rayon_impls {
    use rayon::prelude::*;

    pub(crate) fn par_extend<'c, C: Sync, T>(
        collection: &'c C,
        items: impl IntoParallelIterator<Item = T>,
    ) where
        &'c C: Extend<T>,
    {
        items
            .into_par_iter()
            .for_each(|item| { collection }.extend([item]));
    }

    pub(crate) fn par_collect<C: Default + ParallelExtend<T>, T: Send>(
        items: impl IntoParallelIterator<Item = T>,
    ) -> C {
        let mut collection = C::default();
        collection.par_extend(items);
        collection
    }
}
