//! The guard through which a locked value is used.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::locking::Members;
use super::object::Locked;

/// The lock of one [`ObjectTable`](super::ObjectTable) entry, released on drop.
///
/// It dereferences to the value, holds no read section open, and stays on its thread. If it is
/// leaked, the entry stays locked and is never dropped.
///
/// Its functions are called as `ObjectGuard::key(&guard)`, so that they hide no method of the value.
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ObjectGuard<'a, K, V> {
    locked: Locked<'a, K, V>,
    table: &'a dyn Members<K, V>,
}

impl<'a, K, V> ObjectGuard<'a, K, V> {
    #[inline]
    pub(super) fn new(locked: Locked<'a, K, V>, table: &'a dyn Members<K, V>) -> Self {
        Self { locked, table }
    }

    /// The entry's key.
    ///
    /// ```
    /// use rp_hash::{ObjectGuard, ObjectTable};
    ///
    /// let table = ObjectTable::from([("a", 1)]);
    /// assert_eq!(ObjectGuard::key(&table.lock("a").unwrap()), &"a");
    /// ```
    pub fn key(this: &Self) -> &K {
        &this.locked.object().key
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
        this.locked.key_value_mut()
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
        this.table.take_out(this.locked)
    }
}

impl<K, V> Deref for ObjectGuard<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.locked.value()
    }
}

impl<K, V> DerefMut for ObjectGuard<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.locked.key_value_mut().1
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
