//! Each list is serialised as a sequence.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use urcu_core::Domain;

use crate::{Adapter, HList, List, SortedList};

/// Gathers the references first, so that the length is right even while writers work.
fn serialize_walk<S: Serializer>(
    walk: impl Iterator<Item: Serialize>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    Vec::from_iter(walk).serialize(serializer)
}

macro_rules! intrusive_serde {
    ($list:ident) => {
        /// Mark the objects' links `#[serde(skip)]`.
        impl<A: Adapter<Object: Serialize>, D: Domain> Serialize for $list<A, D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serialize_walk(self.iter(&D::start_read()), serializer)
            }
        }

        impl<'de, A: Adapter, D: Domain> Deserialize<'de> for $list<A, D>
        where
            A::Object: Deserialize<'de> + Send + Sync + 'static,
        {
            fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
                let objects = Vec::<A::Object>::deserialize(deserializer)?;
                Ok(objects.into_iter().map(Arc::new).collect())
            }
        }
    };
}

intrusive_serde!(List);
intrusive_serde!(HList);

impl<T: Serialize, D: Domain> Serialize for SortedList<T, D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_walk(self.iter(&D::start_read()), serializer)
    }
}

impl<'de, T, D: Domain> Deserialize<'de> for SortedList<T, D>
where
    T: Deserialize<'de> + Ord + Send + Sync + 'static,
{
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
