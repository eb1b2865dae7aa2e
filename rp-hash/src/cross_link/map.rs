//! [`HashMap`] and its iterators.
//!
//! The table is that of Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via
//! Relativistic Programming".

use std::fmt;

use super::CrossLinkTable;
use super::methods::cross_link_methods;
use crate::front::hash_map;

hash_map! {
    /// A concurrent hash map with lookups that never wait, and an atomic rename.
    ///
    /// Readers take no lock and write to no shared memory. Writers lock one bucket, and run no user
    /// code while they hold it. The table grows and shrinks by itself, in small steps that writers
    /// share and that never wait for a reader.
    ///
    /// If the keys are strings, bytes or paths, [`NameMap`](crate::NameMap) is faster.
    ///
    /// ```
    /// let sessions = rp_hash::HashMap::new();
    /// std::thread::scope(|scope| {
    ///     for user in ["ada", "bo"] {
    ///         let sessions = &sessions;
    ///         scope.spawn(move || {
    ///             sessions.insert(user, user.len(), &rp_hash::start_read());
    ///         });
    ///     }
    /// });
    /// assert_eq!(sessions.get("ada", &rp_hash::start_read()), Some(&3));
    /// ```
    #[doc(alias("DashMap", "rhashtable"))]
    pub struct HashMap(CrossLinkTable);
}

cross_link_methods!(HashMap, seeks Q for any Q);

/// Why [`move_key`](crate::HashMap::move_key) or [`move_over`](crate::HashMap::move_over) changed nothing.
/// Each variant hands the new key back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveError<K> {
    /// The old key is not in the map.
    SourceMissing(K),
    /// The new key is already in the map. Only `move_key` returns this.
    TargetOccupied(K),
}

impl<K> MoveError<K> {
    /// The key that the entry was to get.
    ///
    /// ```
    /// let map = rp_hash::HashMap::<&str, u8>::new();
    /// let error = map.move_key("old", "new", &rp_hash::start_read()).unwrap_err();
    /// assert_eq!(error.into_key(), "new");
    /// ```
    pub fn into_key(self) -> K {
        match self {
            Self::SourceMissing(key) | Self::TargetOccupied(key) => key,
        }
    }
}

impl<K> fmt::Display for MoveError<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SourceMissing(_) => "the key to be moved is not in the map",
            Self::TargetOccupied(_) => {
                "the new key is already in the map; remove it first, or use move_over"
            }
        })
    }
}

impl<K: fmt::Debug> std::error::Error for MoveError<K> {}
