//! A write's change to its leaf, and what becomes of the entry that it takes out.

use std::convert::Infallible;

use rp_ordered::{self as front, note_write};
use urcu_core::{Domain, Guard, Unlinked};

use super::Tree;
use crate::node::{EntryRef, Held, Link, LockedLeaf, Place};

/// A leaf that is ready for a write.
///
/// # Invariants
///
/// If there is a `link`, it is the one that leads to the leaf in a tree, along with that link's lock.
pub(super) struct Writable<'g, K, V> {
    pub(super) leaf: LockedLeaf<'g, K, V>,
    /// Only for an overwrite in a leaf that has no free slot, which replaces the whole leaf.
    pub(super) link: Option<(Link<'g, K, V>, Held<'g>)>,
}

impl<'g, K, V> Writable<'g, K, V> {
    /// Replaces the entry at `rank`, whose holds pass to the caller. `guard` is of the tree's domain.
    #[inline]
    fn overwrite<D: Domain>(
        self,
        rank: usize,
        key: K,
        value: V,
        guard: &Guard<D>,
    ) -> EntryRef<'g, K, V> {
        let Some((link, held)) = self.link else {
            return self.leaf.put(Ok(rank), key, value);
        };
        // SAFETY: by the invariant, the store unlinks the leaf and gives the tree its copy.
        unsafe {
            let copy = self.leaf.copy_overwriting(rank, key, value);
            // Once it is published, other writers may change its order.
            let new = copy.view().entry(rank);
            link.publish(copy.node());
            drop(held);
            self.leaf.into_node().close().retire(guard);
            new
        }
    }
}

/// The right to make one change.
///
/// # Invariants
///
/// `place` is in the current view of the leaf, which is a leaf of `tree` and still has its holds. If
/// `clear` has detached it, that has yet to close it, and will release only the holds that are left.
pub(crate) struct Edit<'g, K, V, D: Domain> {
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    writable: Writable<'g, K, V>,
    place: Place<'g, K, V>,
}

impl<'g, K: Send + 'static, V, D: Domain> Edit<'g, K, V, D> {
    /// # Safety
    ///
    /// The invariant holds.
    #[inline]
    pub(super) unsafe fn new(
        tree: &'g Tree<K, V, D>,
        guard: &'g Guard<D>,
        writable: Writable<'g, K, V>,
        place: Place<'g, K, V>,
    ) -> Self {
        Self {
            tree,
            guard,
            writable,
            place,
        }
    }

    /// Takes the entry out and retires its key. The hold on its value passes to the caller.
    #[inline]
    fn unlink(self) -> EntryRef<'g, K, V> {
        let rank = self.place.rank.expect("an entry was found");
        self.writable.leaf.remove(rank);
        self.tree.writers.len.add(-1);
        let entry = self.place.view.entry(rank);
        // SAFETY: the key and its leaf are freed after a grace period that no open section outlasts.
        unsafe { note_write(self.tree, Some(entry.key())) };
        // SAFETY: by the invariant the leaf held the entry, and now no later section can find it.
        unsafe { entry.key_ref().retire(self.guard) };
        entry
    }
}

impl<'g, K, V, D: Domain> front::Edit<'g, K, V, D> for Edit<'g, K, V, D>
where
    K: Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn put(self, key: K, value: V) -> &'g V {
        let Self {
            tree,
            guard,
            writable,
            place,
        } = self;
        let new = if let Ok(rank) = place.rank {
            let old = place.view.entry(rank);
            let new = writable.overwrite(rank, key, value, guard);
            // SAFETY: by the invariant the leaf held the entry, and now no later section can find it.
            unsafe {
                old.key_ref().retire(guard);
                old.value_ref().retire(guard);
            }
            new
        } else {
            let add = || Ok::<_, Infallible>(writable.leaf.put(place.rank, key, value));
            let Ok((new, _)) = tree.writers.len.add_one_if(add);
            new
        };
        // SAFETY: the key and its leaf are freed with the tree, or after a grace period.
        unsafe { note_write(tree, Some(new.key())) };
        new.value_ref().get()
    }

    #[inline]
    fn remove(self) {
        let guard = self.guard;
        // SAFETY: the entry has just been unlinked.
        unsafe { self.unlink().value_ref().retire(guard) };
    }

    fn detach(self) -> Unlinked<V, D> {
        // SAFETY: the entry has just been unlinked, and `Unlinked` opens the box after its readers.
        let value = unsafe { self.unlink().value_ref().into_owned() };
        Unlinked::new(move || value.into_inner())
    }
}
