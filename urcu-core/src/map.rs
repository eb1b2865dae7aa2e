//! The types that every map built on this crate shares. The maps' own crates re-export them.

use std::fmt;

/// What a map's `compute` should do with a key, having seen its value.
///
/// ```
/// use urcu_core::map::Operation;
///
/// fn count_down(value: Option<&u32>) -> Operation<u32> {
///     match value {
///         None => Operation::Keep,
///         Some(0 | 1) => Operation::Remove,
///         Some(left) => Operation::Insert(left - 1),
///     }
/// }
/// assert_eq!(count_down(Some(&3)), Operation::Insert(2));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation<V> {
    /// Give the key this value, whether or not it has one.
    Insert(V),
    /// Remove the key, if it is present.
    Remove,
    /// Change nothing.
    Keep,
}

/// What a map's `compute` did. Each variant tells whether the key had a value before the call, and what
/// it has now.
///
/// ```
/// use urcu_core::map::Computed;
///
/// assert_eq!(Computed::Updated { old: &1, new: &2 }.value(), Some(&2));
/// assert_eq!(Computed::Removed(&1).value(), None);
/// ```
#[derive(Debug, PartialEq, Eq)]
pub enum Computed<'g, V> {
    /// The key was absent, and now has this value.
    Inserted(&'g V),
    /// The key's value was replaced.
    Updated {
        /// The value that the closure saw.
        old: &'g V,
        /// The value that the closure returned.
        new: &'g V,
    },
    /// The key had this value, and is now absent.
    Removed(&'g V),
    /// Nothing changed. This is what the closure saw.
    Unchanged(Option<&'g V>),
}

impl<'g, V> Computed<'g, V> {
    /// The value that the key was left with. See [`Computed`] for an example.
    pub fn value(self) -> Option<&'g V> {
        match self {
            Self::Inserted(new) | Self::Updated { new, .. } => Some(new),
            Self::Removed(_) => None,
            Self::Unchanged(value) => value,
        }
    }
}

impl<V> Clone for Computed<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Computed<'_, V> {}

/// A map's `try_insert` found the key present. The refused key and value come back in this error.
///
/// ```
/// use urcu_core::map::OccupiedError;
///
/// let error = OccupiedError::new(&1, "key", 2);
/// assert_eq!((error.current, error.key, error.value), (&1, "key", 2));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OccupiedError<'g, K, V> {
    /// The value in the map.
    pub current: &'g V,
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

impl<'g, K, V> OccupiedError<'g, K, V> {
    /// For authors of maps: builds the error. See [`OccupiedError`] for an example.
    pub fn new(current: &'g V, key: K, value: V) -> Self {
        Self {
            current,
            key,
            value,
        }
    }
}

impl<K, V> fmt::Display for OccupiedError<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map; use insert to replace its value")
    }
}

impl<K: fmt::Debug, V: fmt::Debug> std::error::Error for OccupiedError<'_, K, V> {}
