//! Why an [`ObjectTable`](super::ObjectTable) refused a call.

use std::error::Error;
use std::fmt;

/// The key given to [`ObjectTable::insert`](super::ObjectTable::insert) was already present.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DuplicateKeyError<K, V> {
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

/// Shows neither field, so that `unwrap` works for any key and value.
impl<K, V> fmt::Debug for DuplicateKeyError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DuplicateKeyError").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Display for DuplicateKeyError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the table")
    }
}

impl<K, V> Error for DuplicateKeyError<K, V> {}

/// Why [`ObjectTable::try_lock`](super::ObjectTable::try_lock) or `try_read` returned no guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TryLockError {
    /// The key is not in the table.
    NotFound,
    /// Some thread holds the entry's lock, or is a writer that waits for it.
    WouldBlock,
}

impl fmt::Display for TryLockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotFound => "the key is not in the table",
            Self::WouldBlock => "the entry is locked",
        })
    }
}

impl Error for TryLockError {}
