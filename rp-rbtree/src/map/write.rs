//! The map's writes. Each is atomic, and none waits for readers.

use equivalent::Comparable;
use urcu_core::map::{Computed, OccupiedError, Operation};
use urcu_core::{Domain, Guard};

use super::TreeMap;
use crate::tree::{Cursor, NodeRef, Side};

impl<K, V, D: Domain> TreeMap<K, V, D>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Sets the value for `key`, and returns the previous one. The stored key is replaced too.
    /// Readers find the old entry or the new, never neither.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.insert(4, "four", &guard), None);
    /// assert_eq!(map.insert(4, "FOUR", &guard), Some(&"four"));
    /// ```
    #[doc(alias("rb_add", "rb_replace_node_rcu"))]
    pub fn insert<'g>(&'g self, key: K, value: V, guard: &'g Guard<D>) -> Option<&'g V> {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.seek(&key);
        loop {
            let old = cursor.found();
            if let Some(edit) = cursor.edit(&key) {
                edit.put(key, value);
                return old.map(NodeRef::value);
            }
        }
    }

    /// Adds an entry unless `key` has one, and returns the new value.
    ///
    /// # Errors
    ///
    /// If the key is taken, the error holds its current value and hands back the arguments.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.try_insert(4, "four", &guard).unwrap(), &"four");
    /// let refused = map.try_insert(1, "uno", &guard).unwrap_err();
    /// assert_eq!((refused.current, refused.value), (&"one", "uno"));
    /// ```
    #[doc(alias = "rb_find_add_rcu")]
    pub fn try_insert<'g>(
        &'g self,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, OccupiedError<'g, K, V>> {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.seek(&key);
        loop {
            if let Some(current) = cursor.found() {
                return Err(OccupiedError::new(current.value(), key, value));
            }
            if let Some(edit) = cursor.edit(&key) {
                return Ok(edit.put(key, value));
            }
        }
    }

    /// The value for `key`, which `make` provides if there is none. If another thread adds the key
    /// first, its value is returned and the one from `make` is dropped.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.get_or_insert_with(1, || "uno", &guard), &"one");
    /// assert_eq!(map.get_or_insert_with(4, || "four", &guard), &"four");
    /// ```
    pub fn get_or_insert_with<'g>(
        &'g self,
        key: K,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> &'g V {
        self.get(&key, guard).unwrap_or_else(|| {
            self.try_insert(key, make(), guard)
                .unwrap_or_else(|occupied| occupied.current)
        })
    }

    /// Replaces the value for `key`, if it has one, with what `change` makes of it, and returns the
    /// new value. `change` runs as the closure of [`compute`](Self::compute) does, so a slow one can
    /// lose to quick writers of the key for ever.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let hits = TreeMap::from([("/", 1)]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(hits.update("/", |n| n + 1, &guard), Some(&2));
    /// assert_eq!(hits.update("/absent", |n| n + 1, &guard), None);
    /// ```
    pub fn update<'g>(
        &'g self,
        key: K,
        mut change: impl FnMut(&V) -> V,
        guard: &'g Guard<D>,
    ) -> Option<&'g V> {
        let decide =
            |old: Option<&V>| old.map_or(Operation::Keep, |old| Operation::Insert(change(old)));
        match self.compute(key, decide, guard) {
            Computed::Updated { new, .. } => Some(new),
            _ => None,
        }
    }

    /// Inserts, replaces, removes or keeps the entry for `key`, as `decide` says on seeing its value.
    ///
    /// `decide` runs outside the lock, and runs again if another write to the same key gets in first.
    /// So a slow closure can lose to quick writers of the key for ever. For such work have the key's
    /// writers share a mutex, or use a [`SingleWriter`](crate::SingleWriter).
    ///
    /// # Panics
    ///
    /// If `decide` itself writes to this map in each of a thousand attempts that fail in a row. One
    /// that writes to the same key could never finish.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// use rp_rbtree::{Computed, Operation};
    ///
    /// let stock = TreeMap::from([("nails", 1)]);
    /// let guard = rp_rbtree::start_read();
    /// let take_one = |count: Option<&u32>| match count {
    ///     None => Operation::Keep,
    ///     Some(1) => Operation::Remove,
    ///     Some(count) => Operation::Insert(count - 1),
    /// };
    /// assert!(matches!(stock.compute("nails", take_one, &guard), Computed::Removed(1)));
    /// ```
    pub fn compute<'g>(
        &'g self,
        key: K,
        mut decide: impl FnMut(Option<&V>) -> Operation<V>,
        guard: &'g Guard<D>,
    ) -> Computed<'g, V> {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.seek(&key);
        loop {
            let old = cursor.found().map(NodeRef::value);
            match (decide(old), old) {
                (Operation::Insert(value), _) => {
                    if let Some(edit) = cursor.edit(&key) {
                        let new = edit.put(key, value);
                        return match old {
                            Some(old) => Computed::Updated { old, new },
                            None => Computed::Inserted(new),
                        };
                    }
                }
                (Operation::Remove, Some(old)) => {
                    if let Some(edit) = cursor.edit(&key) {
                        edit.remove();
                        return Computed::Removed(old);
                    }
                }
                _ => return Computed::Unchanged(old),
            }
        }
    }

    /// Removes the entry for `key`, and returns its value, which is dropped after a grace period.
    /// To own the value instead, see [`SingleWriter::remove_and_wait`].
    ///
    /// [`SingleWriter::remove_and_wait`]: crate::SingleWriter::remove_and_wait
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.remove(&2, &guard), Some(&"two"));
    /// assert_eq!(map.remove(&2, &guard), None);
    /// ```
    #[doc(alias = "rb_erase")]
    pub fn remove<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.remove_entry(key, guard).map(|(_, value)| value)
    }

    /// Removes the entry for `key`, and returns its key and value.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.remove_entry(&2, &guard), Some((&2, &"two")));
    /// ```
    pub fn remove_entry<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.remove_node_if(key, |_| true, guard)
            .map(NodeRef::entry)
    }

    /// Removes the entry for `key` if `condition` holds for it, and returns its value.
    /// `condition` runs as the closure of [`compute`](Self::compute) does.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.remove_if(&1, |_, name| name.len() > 3, &guard), None);
    /// assert_eq!(map.remove_if(&3, |_, name| name.len() > 3, &guard), Some(&"three"));
    /// ```
    pub fn remove_if<'g, Q>(
        &'g self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<&'g V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.remove_node_if(key, |node| condition(node.key(), node.value()), guard)
            .map(NodeRef::value)
    }

    fn remove_node_if<'g, Q>(
        &'g self,
        key: &Q,
        mut condition: impl FnMut(NodeRef<'g, K, V, D>) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        Q: Comparable<K> + ?Sized,
    {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.seek(key);
        while condition(cursor.found()?) {
            if let Some(edit) = cursor.edit(key) {
                return edit.remove();
            }
        }
        None
    }

    /// Removes the entry with the least key, and returns it. No two callers get the same entry.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.pop_first(&guard), Some((&1, &"one")));
    /// assert_eq!(map.pop_first(&guard), Some((&2, &"two")));
    /// ```
    pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.pop(Side::Left, guard)
    }

    /// Removes the entry with the greatest key, and returns it. No two callers get the same entry.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// assert_eq!(map.pop_last(&guard), Some((&3, &"three")));
    /// ```
    pub fn pop_last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.pop(Side::Right, guard)
    }

    fn pop<'g>(&'g self, side: Side, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.edit_outermost(side).remove().map(NodeRef::entry)
    }

    /// Removes each entry for which `keep` says no, in key order and one at a time. An entry that
    /// is replaced after being judged is judged again.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// map.retain(|key, _| key % 2 == 1, &guard);
    /// assert!(map.keys(&guard).eq(&[1, 3]));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
        let mut scan = self.tree.scan(guard);
        // Gathered first, so that a closure which adds entries is not shown them for ever.
        let nodes = Vec::from_iter(std::iter::from_fn(|| scan.next_from(Side::Left)));
        let mut has_removed = false;
        for mut judged in nodes {
            // Our own removals copy some of these nodes. With no value to recognise it by, a
            // copy would pass for a new entry and be judged a second time.
            if has_removed && size_of::<V>() == 0 {
                judged = self.tree.find(judged.key(), guard).unwrap_or(judged);
            }
            if !keep(judged.key(), judged.value()) {
                has_removed = true;
                self.remove_node_if(
                    judged.key(),
                    |now| now.has_same_entry(judged) || !keep(now.key(), now.value()),
                    guard,
                );
            }
        }
    }

    /// Removes every entry, in one atomic step.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let map = TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// let guard = rp_rbtree::start_read();
    /// map.clear(&guard);
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self, guard: &Guard<D>) {
        self.tree.clear(guard);
    }
}
