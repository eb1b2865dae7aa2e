//! The writes that only remove. Each is atomic.

use equivalent::Comparable;
use urcu_core::{Domain, Guard};

use super::TreeMap;
use crate::tree::{Cursor, Edit, NodeRef, Side};

impl<K, V, D: Domain> TreeMap<K, V, D>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Removes the entry for `key`, and returns its value, which is dropped after a grace period.
    /// To own the value instead, see [`remove_and_wait`](Self::remove_and_wait).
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

    /// Removes the entry for `key`, waits until no reader has its value, and hands that over. The
    /// stored key is dropped here. If the key is absent, it does not wait.
    ///
    /// # Panics
    ///
    /// Inside a read section, before it changes anything, and otherwise as
    /// [`wait_for_readers`](Domain::wait_for_readers) does.
    ///
    /// ```
    /// let map = rp_rbtree::TreeMap::from([(1, vec![1])]);
    /// assert_eq!(map.remove_and_wait(&1), Some(vec![1]));
    /// assert_eq!(map.remove_and_wait(&1), None);
    /// ```
    #[track_caller]
    pub fn remove_and_wait<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Comparable<K> + ?Sized,
    {
        D::assert_may_wait("remove_and_wait()");
        let unlinked = self.edit_if(key, |_| true, |edit| edit.detach(), &D::start_read())?;
        Some(unlinked.wait())
    }

    /// Removes the entry for `key` if `condition` holds for it, and returns its value.
    /// `condition` runs as the closure of [`compute`](Self::compute) does.
    ///
    /// A change *inside* a value, to an atomic or under a mutex, is no write to the map. It can come
    /// after `condition` has looked, or after the removal, and is then lost. Values that change in
    /// place and are removed conditionally belong in `rp_hash::ObjectTable`.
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
        condition: impl FnMut(NodeRef<'g, K, V, D>) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.edit_if(key, condition, |edit| edit.remove(), guard)
    }

    /// Makes `change` at the key's entry, if it has one that `condition` accepts.
    fn edit_if<'g, R>(
        &'g self,
        key: &(impl Comparable<K> + ?Sized),
        mut condition: impl FnMut(NodeRef<'g, K, V, D>) -> bool,
        change: impl FnOnce(Edit<'_, 'g, K, V, D>) -> Option<R>,
        guard: &'g Guard<D>,
    ) -> Option<R> {
        let mut cursor = Cursor::new(&self.tree, guard);
        cursor.seek(key);
        while condition(cursor.found()?) {
            if let Some(edit) = cursor.edit(key) {
                return change(edit);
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
    /// As with [`remove_if`](Self::remove_if), a change *inside* a value can be lost. Values that
    /// change in place belong in `rp_hash::ObjectTable`.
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
