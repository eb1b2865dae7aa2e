//! Visiting every key, under a guard and with no lock.

use std::iter::Fuse;

use urcu_core::{Domain, Guard};

use super::ObjectTable;
use super::object::Member;
use crate::cross_link::CrossLinkTable;
use crate::front::iterator;
use crate::table::{Entry, Table};

impl<K: Eq, V, S, D: Domain> ObjectTable<K, V, S, D> {
    /// Visits the keys without locking any entry. A key that is present throughout comes exactly
    /// once.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// let _held = table.lock_or_insert_with("a", || 1);
    /// let guard = rp_hash::start_read();
    /// assert!(table.keys(&guard).eq([&"a"]));
    /// ```
    pub fn keys<'g>(&'g self, guard: &'g Guard<D>) -> Keys<'g, K, V, D> {
        Keys(self.members.iter(guard).fuse())
    }
}

type Members<'g, K, V, D> =
    <CrossLinkTable<Member<K, V>, (), D> as Table<Member<K, V>, (), D>>::Iter<'g>;

iterator! {
    /// The iterator of [`ObjectTable::keys`].
    Keys<'g, K: [Eq + 'g]>(Fuse<Members<'g, K, V, D>>) yields &'g K = |entry| &entry.key().0.key
}

static_assertions::assert_not_impl_any!(Keys<'static, u8, u8>: Send, Sync);
