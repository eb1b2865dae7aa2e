//! How a write runs: search as a reader, decide, lock, check that the search still holds, change.
//!
//! So the lock is held for the change alone, and never while the user's `Ord` or closure runs.

use equivalent::Comparable;
use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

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
    watch: RetryWatch,
    path: Path<'g, K, V, D>,
}

/// The right to make one change at a cursor.
///
/// # Invariants
///
/// `lock` is the tree's, and `path` is current.
pub(crate) struct Edit<'c, 'g, K, V, D: Domain> {
    lock: WriteLock<'g>,
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    path: &'c mut Path<'g, K, V, D>,
}

impl<'g, K, V, D: Domain> Cursor<'g, K, V, D> {
    #[inline]
    pub(crate) fn new(tree: &'g Tree<K, V, D>, guard: &'g Guard<D>) -> Self {
        Self {
            tree,
            guard,
            watch: RetryWatch::new(tree.token()),
            path: Path::new(tree.root(guard)),
        }
    }

    /// Moves to the node for `key`, or to where it would go.
    pub(crate) fn seek(&mut self, key: &(impl Comparable<K> + ?Sized)) {
        self.path.search(key);
    }

    /// The node at the cursor.
    pub(crate) fn found(&self) -> Option<NodeRef<'g, K, V, D>> {
        self.path.end
    }

    /// Locks the tree, provided that the key which was sought still has the entry that was found,
    /// or still has none. Otherwise the cursor is left at the key, for the caller to decide anew.
    pub(crate) fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
    ) -> Option<Edit<'_, 'g, K, V, D>> {
        let decided_on = self.found();
        let mut shape_before_search = None;
        loop {
            let lock = self.tree.writers.lock();
            let same_shape = shape_before_search.replace(lock.shape()) == Some(lock.shape());
            if self.path.retrace(same_shape) {
                return Some(self.edit_under(lock));
            }
            drop(lock);
            self.watch.lost();
            self.seek(key);
            match (decided_on, self.found()) {
                (None, None) => {}
                (Some(then), Some(now)) if then.has_same_entry(now) => {}
                _ => return None,
            }
        }
    }

    /// Locks the tree and moves to its first or last entry.
    pub(crate) fn edit_outermost(&mut self, side: Side) -> Edit<'_, 'g, K, V, D> {
        let lock = self.tree.writers.lock();
        self.path.return_to_root();
        while self.path.descend(side) {}
        self.edit_under(lock)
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

impl<'g, K, V, D: Domain> Edit<'_, 'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Adds an entry or replaces the one at the cursor. Returns the value in its new home.
    pub(crate) fn put(self, key: K, value: V) -> &'g V {
        // As a local, the lock is released before the arguments are dropped if a clone panics.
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
            drop(lock);
            // SAFETY: that store unlinked the entry, which was in the tree by the invariant.
            unsafe { old.retire_entry(guard) };
            new
        } else {
            let insertion = Insertion::plan(path, guard);
            // SAFETY: the invariant.
            let new = unsafe { insertion.apply(path, key, value, guard) };
            lock.set_len(tree.len() + 1);
            new
        };
        RetryWatch::note_write(tree.token());
        new.value()
    }

    /// Removes the entry at the cursor, if there is one.
    pub(crate) fn remove(self) -> Option<NodeRef<'g, K, V, D>> {
        let guard = self.guard;
        // SAFETY: the entry was unlinked just now.
        self.unlink()
            .inspect(|removed| unsafe { removed.retire_entry(guard) })
    }

    /// Like [`remove`](Self::remove), but keeps the value for the caller.
    pub(crate) fn detach(self) -> Option<Unlinked<V, D>> {
        // SAFETY: the entry was unlinked just now.
        self.unlink().map(|removed| unsafe { removed.keep_value() })
    }

    fn unlink(self) -> Option<NodeRef<'g, K, V, D>> {
        let removed = self.path.end?;
        // SAFETY: the invariant.
        unsafe { remove_by_copying(self.path, removed, self.guard) };
        self.lock.set_len(self.tree.len() - 1);
        RetryWatch::note_write(self.tree.token());
        Some(removed)
    }
}

impl<K, V, D: Domain> Tree<K, V, D> {
    /// Names this tree to [`RetryWatch`].
    fn token(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Empties the tree with one store.
    pub(crate) fn clear(&self, guard: &Guard<D>)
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
        RetryWatch::note_write(self.token());

        // One callback for each entry, so that a destructor's panic cannot affect another's.
        let mut unretired = vec![old_root];
        while let Some(node) = unretired.pop() {
            unretired.extend(node.child(Side::Right));
            unretired.extend(node.child(Side::Left));
            // SAFETY: the node is unlinked, and no path through it can be current again.
            unsafe { node.retire_entry(guard) };
        }
    }
}
