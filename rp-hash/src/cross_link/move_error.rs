//! A move that was refused.

use std::fmt;

/// Why [`move_key`](crate::HashMap::move_key) or [`move_over`](crate::HashMap::move_over) changed
/// nothing. It hands the new key back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MoveError<K> {
    /// The old key is not in the map.
    SourceMissing(K),
    /// The new key is already in the map. Only `move_key` fails so.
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
