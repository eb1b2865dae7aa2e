//! The steps of a write: its search, the check of that search under the writers' lock, and its change.

use equivalent::Comparable;
use rp_ordered::{self as front, Intent, Watch, note_write};
use urcu_core::{Domain, Guard, Unlinked};

use super::Tree;
use super::insert::Insertion;
use super::lock::WriteLock;
use super::node::{NodeRef, Side};
use super::path::Path;
use super::remove::remove_by_copying;

/// One write in progress.
pub(crate) struct Cursor<'g, K, V, D: Domain> {
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    watch: Watch<'g, K>,
    path: Path<'g, K, V, D>,
}

/// The right to make one change at a cursor.
///
/// # Invariants
///
/// `lock` is the tree's lock, and `path` is [current](super::path).
pub(crate) struct Edit<'c, 'g, K, V, D: Domain> {
    lock: WriteLock<'g>,
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    path: &'c mut Path<'g, K, V, D>,
}

impl<'g, K, V, D: Domain> Cursor<'g, K, V, D> {
    #[inline]
    pub(super) fn new(tree: &'g Tree<K, V, D>, guard: &'g Guard<D>) -> Self {
        Self {
            tree,
            guard,
            watch: Watch::new(tree, guard),
            path: Path::new(tree.root(guard)),
        }
    }

    /// Removes the outermost entry on `side`, without comparing keys. If `expected` is given and is not that
    /// entry, it removes nothing.
    pub(super) fn pop(
        &mut self,
        side: Side,
        expected: Option<NodeRef<'g, K, V, D>>,
    ) -> Option<NodeRef<'g, K, V, D>>
    where
        K: Clone + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        let lock = self.tree.writers.lock();
        self.path.return_to_root();
        while self.path.descend(side) {}
        let outermost = self.path.end?;
        if expected.is_some_and(|expected| !expected.is_same_entry(outermost)) {
            return None;
        }
        self.edit_under(lock).take()
    }

    fn edit_under(&mut self, lock: WriteLock<'g>) -> Edit<'_, 'g, K, V, D> {
        Edit {
            lock,
            tree: self.tree,
            guard: self.guard,
            path: &mut self.path,
        }
    }
}

impl<'g, K, V, D: Domain> front::Cursor<'g, K, V, D> for Cursor<'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    type Entry = NodeRef<'g, K, V, D>;
    type Edit<'c>
        = Edit<'c, 'g, K, V, D>
    where
        Self: 'c;

    fn seek(&mut self, key: &(impl Comparable<K> + ?Sized)) {
        self.path.search(key);
    }

    fn found(&self) -> Option<NodeRef<'g, K, V, D>> {
        self.path.end
    }

    fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
        _: Intent,
    ) -> Option<Edit<'_, 'g, K, V, D>> {
        let decided_on = self.found();
        let mut version_before_search = None;
        loop {
            let lock = self.tree.writers.lock();
            let same_shape =
                version_before_search.replace(lock.shape_version()) == Some(lock.shape_version());
            if self.path.retrace(same_shape) {
                return Some(self.edit_under(lock));
            }
            drop(lock);
            self.seek(key);
            let is_same = self.still_finds(decided_on);
            // The copy of an entry whose value is zero-sized cannot be recognised. So if the key is still
            // present, a write to any key may have caused the loss, by copying the entry's node.
            let may_be_same =
                is_same || (size_of::<V>() == 0 && decided_on.and(self.found()).is_some());
            (self.watch).lost(|written| may_be_same || key.compare(written).is_eq());
            if !is_same {
                return None;
            }
        }
    }
}

impl<'g, K, V, D: Domain> front::Edit<'g, K, V, D> for Edit<'_, 'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    fn put(self, key: K, value: V) -> &'g V {
        // Moved into a local, the lock is released before `key` and `value` are dropped if a key's `Clone`
        // panics.
        let Self {
            lock,
            tree,
            guard,
            path,
        } = self;
        let new = if let Some(old) = path.end {
            let new = NodeRef::new(key, value, old.colour(), guard);
            new.adopt_children_of(old);
            path.last_link().publish(Some(new));
            old.mark_unlinked();
            drop(lock);
            // SAFETY: the path is current, so `old` was in the tree until the store above unlinked it.
            unsafe { old.retire_entry(guard) };
            new
        } else {
            let insertion = Insertion::plan(path, guard);
            // SAFETY: by the invariant we hold the lock, and the path is current. It ends at an empty link.
            let new = unsafe { insertion.apply(path, key, value, guard) };
            lock.set_len(tree.len() + 1);
            new
        };
        // SAFETY: the key's node is freed only with the tree, or after a grace period.
        unsafe { note_write(tree, Some(new.key())) };
        new.value()
    }

    fn remove(self) {
        self.take();
    }

    fn detach(self) -> Unlinked<V, D> {
        let removed = self.unlink().expect("an entry was found");
        // SAFETY: the entry was unlinked just now.
        unsafe { removed.into_unlinked_value() }
    }
}

impl<'g, K, V, D: Domain> Edit<'_, 'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Removes the entry at the cursor, if there is one.
    fn take(self) -> Option<NodeRef<'g, K, V, D>> {
        let guard = self.guard;
        // SAFETY: the entry was unlinked just now.
        self.unlink()
            .inspect(|removed| unsafe { removed.retire_entry(guard) })
    }

    /// Like [`take`](Self::take), but leaves it to the caller to retire the entry.
    fn unlink(self) -> Option<NodeRef<'g, K, V, D>> {
        let removed = self.path.end?;
        // SAFETY: by the invariant we hold the lock, and the path is current.
        unsafe { remove_by_copying(self.path, removed, self.guard) };
        removed.mark_unlinked();
        self.lock.set_len(self.tree.len() - 1);
        // SAFETY: the node is freed after a grace period that has yet to begin.
        unsafe { note_write(self.tree, Some(removed.key())) };
        Some(removed)
    }
}

impl<K, V, D: Domain> Tree<K, V, D> {
    /// Empties the tree with one store.
    pub(super) fn retire_all(&self, guard: &Guard<D>)
    where
        K: Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        let root = self.root(guard);
        let lock = self.writers.lock();
        let Some(old_root) = root.read() else { return };
        root.publish(None);
        lock.set_len(0);
        drop(lock);
        // SAFETY: there is no key to keep valid.
        unsafe { note_write(self, None) };

        // Each entry is retired by itself, so that a panic in one destructor cannot affect another entry.
        let mut unretired = vec![old_root];
        while let Some(node) = unretired.pop() {
            unretired.extend(node.child(Side::Right));
            unretired.extend(node.child(Side::Left));
            // SAFETY: the node is unlinked, and no path through it can be current again.
            unsafe { node.retire_entry(guard) };
        }
    }
}
