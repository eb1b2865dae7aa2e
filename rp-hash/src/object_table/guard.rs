//! The guards through which a locked value is used.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::holds::{Exclusive, Shared};

/// The lock of one [`ObjectTable`](super::ObjectTable) entry, released on drop.
///
/// It dereferences to the value, holds no read section open, and stays on its thread. If it is
/// leaked, the entry stays locked for as long as the table lives.
///
/// Its functions are called as `ObjectGuard::key(&guard)`, so that they hide no method of the value.
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ObjectGuard<'a, K, V>(pub(super) Exclusive<'a, K, V>);

impl<K, V> ObjectGuard<'_, K, V> {
    /// The entry's key.
    ///
    /// ```
    /// use rp_hash::{ObjectGuard, ObjectTable};
    ///
    /// let table = ObjectTable::from([("a", 1)]);
    /// assert_eq!(ObjectGuard::key(&table.lock("a").unwrap()), &"a");
    /// ```
    pub fn key(this: &Self) -> &K {
        this.0.key_value().0
    }

    /// The entry's key, and its value for changing.
    ///
    /// ```
    /// use rp_hash::{ObjectGuard, ObjectTable};
    ///
    /// let lengths = ObjectTable::from([("four", 0)]);
    /// for mut entry in &lengths {
    ///     let (word, length) = ObjectGuard::key_value_mut(&mut entry);
    ///     *length = word.len();
    /// }
    /// assert_eq!(lengths.remove("four"), Some(4));
    /// ```
    pub fn key_value_mut(this: &mut Self) -> (&K, &mut V) {
        this.0.key_value_mut()
    }

    /// Removes the entry without letting go of its lock first, and returns its value.
    ///
    /// ```
    /// use rp_hash::{ObjectGuard, ObjectTable};
    ///
    /// let users = ObjectTable::from([("a.log", 1)]);
    /// let mut count = users.lock("a.log").unwrap();
    /// *count -= 1;
    /// if *count == 0 {
    ///     ObjectGuard::remove(count);
    /// }
    /// assert!(users.is_empty());
    /// ```
    pub fn remove(this: Self) -> V {
        this.0.remove()
    }
}

impl<K, V> Deref for ObjectGuard<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.0.key_value().1
    }
}

impl<K, V> DerefMut for ObjectGuard<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.0.key_value_mut().1
    }
}

impl<K, V: fmt::Debug> fmt::Debug for ObjectGuard<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        V::fmt(self, f)
    }
}

impl<K, V: fmt::Display> fmt::Display for ObjectGuard<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        V::fmt(self, f)
    }
}

/// A share in the lock of one entry, from [`ObjectTable::read`](super::ObjectTable::read).
///
/// It is an [`ObjectGuard`] that other readers can hold at the same time, and that changes nothing.
/// `read` has an example.
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ObjectReadGuard<'a, K, V>(pub(super) Shared<'a, K, V>);

impl<K, V> ObjectReadGuard<'_, K, V> {
    /// The entry's key.
    ///
    /// ```
    /// use rp_hash::{ObjectReadGuard, ObjectTable};
    ///
    /// let table = ObjectTable::from([("a", 1)]);
    /// assert_eq!(ObjectReadGuard::key(&table.read("a").unwrap()), &"a");
    /// ```
    pub fn key(this: &Self) -> &K {
        this.0.key_value().0
    }
}

impl<K, V> Deref for ObjectReadGuard<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.0.key_value().1
    }
}

impl<K, V: fmt::Debug> fmt::Debug for ObjectReadGuard<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        V::fmt(self, f)
    }
}

impl<K, V: fmt::Display> fmt::Display for ObjectReadGuard<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        V::fmt(self, f)
    }
}
