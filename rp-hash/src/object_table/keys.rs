//! Visiting every key, under a guard and with no lock.

use std::iter::Filter;

use urcu_core::{Domain, Guard};

use super::ObjectTable;
use super::object::Object;
use crate::cross_link::{CrossLinkTable, NodeRef};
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
        Keys(
            self.raw_table
                .table
                .iter(guard)
                .filter(|node| node.value().lock.has_value()),
        )
    }
}

type Scan<'g, K, V, D> = <CrossLinkTable<K, Object<V>, D> as Table<K, Object<V>, D>>::Iter<'g>;
type Filled<'g, K, V, D> = Filter<Scan<'g, K, V, D>, fn(&NodeRef<'g, K, Object<V>, D>) -> bool>;

iterator! {
    /// The iterator of [`ObjectTable::keys`].
    Keys<'g, K: [Eq + 'g]>(Filled<'g, K, V, D>) yields &'g K = Entry::key
}

static_assertions::assert_not_impl_any!(Keys<'static, u8, u8>: Send, Sync);
