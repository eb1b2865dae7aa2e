//! The guards through which a locked value is used.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::holds::ExclusiveHold;
use super::mapped_holds::{MappedHold, SharedHold};

/// The lock of one [`ObjectTable`](super::ObjectTable) entry, released on drop.
///
/// It dereferences to the value, holds no read section open, and stays on its thread. If it is
/// leaked, the entry stays locked for as long as the table lives.
///
/// Its functions are called as `ObjectGuard::key(&guard)`, so that they hide no method of the value.
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ObjectGuard<'a, K, V>(pub(super) ExclusiveHold<'a, K, V>);

impl<'a, K, V> ObjectGuard<'a, K, V> {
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

    /// Narrows the guard to a part of the value. The whole entry stays locked.
    ///
    /// ```
    /// use rp_hash::{ObjectGuard, ObjectTable};
    ///
    /// let rooms = ObjectTable::from([(1, ("lobby", vec!["ada"]))]);
    /// ObjectGuard::map(rooms.lock(&1).unwrap(), |room| &mut room.1).push("grace");
    ///
    /// let third = ObjectGuard::try_map(rooms.lock(&1).unwrap(), |room| room.1.get_mut(2));
    /// assert_eq!(third.unwrap_err().1, ["ada", "grace"]);
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(
        this: Self,
        choose: impl FnOnce(&mut V) -> &mut U,
    ) -> MappedObjectGuard<'a, K, U> {
        unwrap_mapped(Self::try_map(this, |value| Some(choose(value))))
    }

    /// Like [`map`](Self::map), which has an example, for a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `choose` returns `None`, the guard comes back, still locked.
    #[inline]
    pub fn try_map<U: ?Sized>(
        this: Self,
        choose: impl FnOnce(&mut V) -> Option<&mut U>,
    ) -> Result<MappedObjectGuard<'a, K, U>, Self> {
        this.0.try_map(choose).map(MappedObjectGuard).map_err(Self)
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

/// An [`ObjectGuard`] that has been narrowed to a part of its value, by [`ObjectGuard::map`].
///
/// ```
/// use rp_hash::ObjectGuard;
/// use rp_hash::object_table::{MappedObjectGuard, ObjectTable};
///
/// fn history(table: &ObjectTable<u32, (String, Vec<u8>)>) -> MappedObjectGuard<'_, u32, [u8]> {
///     ObjectGuard::map(table.lock(&7).unwrap(), |user| &mut user.1[..])
/// }
///
/// let table = ObjectTable::from([(7, ("ada".into(), vec![1, 2, 3]))]);
/// let tail = MappedObjectGuard::map(history(&table), |all| &mut all[1..]);
/// let mut last = MappedObjectGuard::try_map(tail, <[u8]>::last_mut).unwrap();
/// *last += 1;
/// assert_eq!((MappedObjectGuard::key(&last), *last), (&7, 4));
/// ```
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct MappedObjectGuard<'a, K, V: ?Sized>(MappedHold<'a, K, V>);

impl<'a, K, V: ?Sized> MappedObjectGuard<'a, K, V> {
    /// The entry's key. See [`MappedObjectGuard`] for an example of each function.
    pub fn key(this: &Self) -> &K {
        this.0.key_value().0
    }

    /// As [`ObjectGuard::map`].
    #[inline]
    pub fn map<U: ?Sized>(
        this: Self,
        choose: impl FnOnce(&mut V) -> &mut U,
    ) -> MappedObjectGuard<'a, K, U> {
        unwrap_mapped(Self::try_map(this, |value| Some(choose(value))))
    }

    /// As [`ObjectGuard::try_map`].
    ///
    /// # Errors
    ///
    /// If `choose` returns `None`, the guard comes back, still locked.
    #[inline]
    pub fn try_map<U: ?Sized>(
        this: Self,
        choose: impl FnOnce(&mut V) -> Option<&mut U>,
    ) -> Result<MappedObjectGuard<'a, K, U>, Self> {
        this.0.try_map(choose).map(MappedObjectGuard).map_err(Self)
    }
}

impl<K, V: ?Sized> Deref for MappedObjectGuard<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.0.key_value().1
    }
}

impl<K, V: ?Sized> DerefMut for MappedObjectGuard<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.0.value_mut()
    }
}

/// A share in the lock of one entry, from [`ObjectTable::read`](super::ObjectTable::read).
///
/// It is like an [`ObjectGuard`], but other readers can hold the entry at the same time, and the value cannot
/// be changed through it. `read` has an example.
#[must_use = "the entry is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ObjectReadGuard<'a, K, V: ?Sized>(pub(super) SharedHold<'a, K, V>);

impl<'a, K, V: ?Sized> ObjectReadGuard<'a, K, V> {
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

    /// Narrows the guard to a part of the value. Writers still wait for the whole entry.
    ///
    /// ```
    /// use rp_hash::{ObjectReadGuard, ObjectTable};
    ///
    /// fn name(users: &ObjectTable<u32, (String, u8)>, id: u32) -> ObjectReadGuard<'_, u32, str> {
    ///     ObjectReadGuard::map(users.read(&id).unwrap(), |user| user.0.as_str())
    /// }
    ///
    /// let users = ObjectTable::from([(7, ("Ada King".into(), 36))]);
    /// let surname = ObjectReadGuard::try_map(name(&users, 7), |name| name.split(' ').nth(1));
    /// assert_eq!(&*surname.unwrap(), "King");
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(this: Self, choose: impl FnOnce(&V) -> &U) -> ObjectReadGuard<'a, K, U> {
        unwrap_mapped(Self::try_map(this, |value| Some(choose(value))))
    }

    /// Like [`map`](Self::map), which has an example, for a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `choose` returns `None`, the guard comes back.
    #[inline]
    pub fn try_map<U: ?Sized>(
        this: Self,
        choose: impl FnOnce(&V) -> Option<&U>,
    ) -> Result<ObjectReadGuard<'a, K, U>, Self> {
        this.0.try_map(choose).map(ObjectReadGuard).map_err(Self)
    }
}

impl<K, V: ?Sized> Deref for ObjectReadGuard<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.0.key_value().1
    }
}

#[inline]
fn unwrap_mapped<T, E>(mapped: Result<T, E>) -> T {
    mapped.unwrap_or_else(|_| unreachable!("the closure always returns a part"))
}

macro_rules! format_as_the_value {
    ($($Guard:ident $(: ?$Sized:ident)?),*) => {$(
        impl<K, V: fmt::Debug $(+ ?$Sized)?> fmt::Debug for $Guard<'_, K, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                V::fmt(self, f)
            }
        }

        impl<K, V: fmt::Display $(+ ?$Sized)?> fmt::Display for $Guard<'_, K, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                V::fmt(self, f)
            }
        }
    )*};
}

format_as_the_value!(ObjectGuard, MappedObjectGuard: ?Sized, ObjectReadGuard: ?Sized);
