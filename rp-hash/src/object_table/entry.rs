//! [`Entry`], which locks a key whether or not the key has a value.

use std::{fmt, mem};

use super::ObjectGuard;
use super::holds::Vacancy;
use super::raw_table::HeldKey;

/// One key of an [`ObjectTable`](super::ObjectTable), held until this is dropped or used up. It comes
/// from [`entry`](super::ObjectTable::entry).
///
/// ```
/// let table = rp_hash::ObjectTable::<&str, usize>::new();
/// assert_eq!(table.entry("a").key(), &"a");
/// assert_eq!(*table.entry("a").or_default(), 0);
/// assert_eq!(*table.entry("a").and_modify(|count| *count += 1).or_insert(7), 1);
/// assert_eq!(*table.entry("four").or_insert_with_key(|word| word.len()), 4);
///
/// assert!(table.entry("b").or_try_insert_with(|| "many".parse()).is_err());
/// assert!(!table.contains_key("b"));
/// ```
#[derive(Debug)]
pub enum Entry<'a, K, V> {
    /// The key has a value.
    Occupied(OccupiedEntry<'a, K, V>),
    /// The key has no value, and no other thread can give it one.
    Vacant(VacantEntry<'a, K, V>),
}

impl<'a, K, V> Entry<'a, K, V> {
    #[inline]
    pub(super) fn new(held: HeldKey<'a, K, V>) -> Self {
        match held {
            Ok(vacancy) => Self::Vacant(VacantEntry(vacancy)),
            Err(present) => Self::Occupied(OccupiedEntry(ObjectGuard(present))),
        }
    }

    /// The key. See [`Entry`] for an example of each method.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Changes the value, if there is one.
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }

    /// Inserts `value` if the key has no value, and returns the entry's guard.
    #[inline]
    pub fn or_insert(self, value: V) -> ObjectGuard<'a, K, V> {
        self.or_insert_with(|| value)
    }

    /// Inserts the default value if the key has no value, and returns the entry's guard.
    #[inline]
    pub fn or_default(self) -> ObjectGuard<'a, K, V>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Inserts the result of `build` if the key has no value, and returns the entry's guard. `build` may take
    /// its time and use other keys: it runs outside any read section, and holds up only this key.
    #[inline]
    pub fn or_insert_with(self, build: impl FnOnce() -> V) -> ObjectGuard<'a, K, V> {
        self.or_insert_with_key(|_| build())
    }

    /// Like [`or_insert_with`](Self::or_insert_with), but shows `build` the key.
    #[inline]
    pub fn or_insert_with_key(self, build: impl FnOnce(&K) -> V) -> ObjectGuard<'a, K, V> {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => {
                let value = build(entry.key());
                entry.insert(value)
            }
        }
    }

    /// Like [`or_insert_with`](Self::or_insert_with), but `build` may fail.
    ///
    /// # Errors
    ///
    /// The error that `build` returns. The key is then left absent.
    pub fn or_try_insert_with<E>(
        self,
        build: impl FnOnce() -> Result<V, E>,
    ) -> Result<ObjectGuard<'a, K, V>, E> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_mut()),
            Self::Vacant(entry) => Ok(entry.insert(build()?)),
        }
    }
}

/// An [`Entry`] whose key has a value.
///
/// ```
/// use rp_hash::object_table::{Entry, ObjectTable};
///
/// let table = ObjectTable::from([("a", 1)]);
/// let Entry::Occupied(mut entry) = table.entry("a") else { unreachable!() };
/// *entry.get_mut() += 1;
/// assert_eq!(entry.insert(5), 2);
/// assert_eq!((entry.key(), entry.get()), (&"a", &5));
/// assert_eq!(*entry.into_mut(), 5);
/// ```
pub struct OccupiedEntry<'a, K, V>(pub(super) ObjectGuard<'a, K, V>);

impl<'a, K, V> OccupiedEntry<'a, K, V> {
    /// The stored key. See [`OccupiedEntry`] for an example of this method and the next four.
    pub fn key(&self) -> &K {
        ObjectGuard::key(&self.0)
    }

    /// The value.
    pub fn get(&self) -> &V {
        &self.0
    }

    /// The value, for changing.
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.0
    }

    /// Replaces the value, and returns the old one.
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// The entry's guard, still locked.
    #[doc(alias = "into_ref")]
    pub fn into_mut(self) -> ObjectGuard<'a, K, V> {
        self.0
    }

    /// Removes the entry and returns its value. See [`entry`](super::ObjectTable::entry) for an example.
    pub fn remove(self) -> V {
        ObjectGuard::remove(self.0)
    }
}

/// An [`Entry`] whose key has no value. Dropping it leaves the key absent, and lets other threads insert it.
///
/// ```
/// use rp_hash::object_table::{Entry, ObjectTable};
///
/// let table = ObjectTable::new();
/// let Entry::Vacant(entry) = table.entry("a") else { unreachable!() };
/// assert!(!table.contains_key(entry.key()));
/// assert_eq!(*entry.insert(1), 1);
/// ```
pub struct VacantEntry<'a, K, V>(pub(super) Vacancy<'a, K, V>);

impl<'a, K, V> VacantEntry<'a, K, V> {
    /// The key. See [`VacantEntry`] for an example.
    pub fn key(&self) -> &K {
        self.0.key()
    }

    /// Gives the key its value, and keeps it locked. See [`VacantEntry`] for an example.
    pub fn insert(self, value: V) -> ObjectGuard<'a, K, V> {
        ObjectGuard(self.0.fill(value))
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for OccupiedEntry<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry")
            .field(self.key())
            .field(self.get())
            .finish()
    }
}

impl<K: fmt::Debug, V> fmt::Debug for VacantEntry<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(self.key()).finish()
    }
}
