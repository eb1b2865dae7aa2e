//! The operations on a map as a whole: resizing, and the standard traits, which open their own read sections.

use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash};

use urcu_core::{Domain, Guard, RetryWatch};

use super::Front;
use crate::key::{KeyArg, KeyRepr};
use crate::table::{Table, TablePut, TableWrite};

impl<K: KeyRepr + Eq + ?Sized, V, S, D: Domain, T: Table<K, V, D>> Front<K, V, S, D, T> {
    pub(crate) fn debug(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result
    where
        K: Debug,
        V: Debug,
    {
        f.debug_map().entries(self.pairs(&D::start_read())).finish()
    }

    pub(crate) fn equals(&self, other: &Self) -> bool
    where
        K: Hash,
        V: PartialEq,
        S: BuildHasher,
    {
        let guard = D::start_read();
        let is_in_other =
            |(key, value)| other.get(key, &guard).is_some_and(|found| found.1 == value);
        self.table.len() == other.table.len() && self.pairs(&guard).all(is_in_other)
    }
}

impl<K, V, S, D, T> Front<K, V, S, D, T>
where
    K: KeyRepr + Hash + Eq + ?Sized,
    S: BuildHasher,
    D: Domain,
    T: TableWrite<K, V, D>,
{
    #[inline]
    pub(super) fn after_write(&self, hash: u64, guard: &Guard<D>) {
        RetryWatch::note_write(self.token(hash));
        self.table
            .share_resize(|key| self.hasher.hash_one(key), guard);
    }

    pub(crate) fn reserve(&self, additional: usize, guard: &Guard<D>) {
        self.table
            .reserve(additional, |key| self.hasher.hash_one(key), guard);
    }

    pub(crate) fn shrink_to_fit(&self, guard: &Guard<D>) {
        self.table
            .shrink_to_fit(|key| self.hasher.hash_one(key), guard);
    }

    /// Clones the map. `to_arg` turns a reference to a stored key into the argument that a write takes.
    pub(crate) fn clone_with<'g, G: KeyArg<K>>(
        &'g self,
        to_arg: impl Fn(&'g K) -> G,
        guard: &'g Guard<D>,
    ) -> Self
    where
        V: Clone,
        S: Clone,
        T: TablePut<K, V, D, G>,
    {
        let copy = Self::new(self.table.empty_like(), self.hasher.clone());
        // If the copy grew step by step, the guard would keep alive every array that the copy had outgrown.
        copy.reserve(self.table.len(), guard);
        for (key, value) in self.pairs(guard) {
            copy.insert(to_arg(key), value.clone(), guard);
        }
        copy.table.forget_reserve();
        copy
    }

    /// For `extend`, whose iterator may block, and so must be advanced outside any read section of ours.
    pub(crate) fn insert_in_own_section<G: KeyArg<K>>(&self, key: G, value: V)
    where
        T: TablePut<K, V, D, G>,
    {
        self.insert(key, value, &D::start_read());
    }
}
