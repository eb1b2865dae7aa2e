//! The last step of a write: changing its leaf, and retiring the entry that it replaces or removes.

use std::convert::Infallible;

use rp_ordered::{self as front, note_write};
use urcu_core::{Domain, Guard, Unlinked};

use super::Tree;
use crate::node::{EntryRef, Held, Link, LockedLeaf, Place};

/// A locked leaf that can take a write with no further reshaping.
///
/// # Invariants
///
/// If there is a `link`, it is the link that leads to the leaf in a tree, together with the lock that guards
/// that link.
pub(super) struct Writable<'g, K, V> {
    pub(super) leaf: LockedLeaf<'g, K, V>,
    /// Present only for an overwrite in a leaf that has no free slot, since that replaces the whole leaf.
    pub(super) link: Option<(Link<'g, K, V>, Held<'g>)>,
}

impl<'g, K, V> Writable<'g, K, V> {
    /// Replaces the entry at `rank`, whose ownership passes to the caller. `guard` is of the tree's domain.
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
            // Read the copy's order now: once the copy is published, other writers may change it.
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
/// - **Current place.** `place` is in the current view of the locked leaf.
/// - **Owning leaf.** The leaf belongs to `tree`, and still owns its entries. If `clear` has detached the
///   leaf, `clear` has yet to close it, and will release only the entries that are left then.
pub(crate) struct Edit<'g, K, V, D: Domain> {
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    writable: Writable<'g, K, V>,
    place: Place<'g, K, V>,
}

impl<'g, K: Send + 'static, V, D: Domain> Edit<'g, K, V, D> {
    /// # Safety
    ///
    /// The arguments meet the invariants.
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

    /// Takes the entry out of the leaf and retires its key. The ownership of its value passes to the caller.
    #[inline]
    fn unlink(self) -> EntryRef<'g, K, V> {
        let rank = self.place.rank.expect("an entry was found");
        self.writable.leaf.remove(rank);
        self.tree.writers.len.add(-1);
        let entry = self.place.view.entry(rank);
        // SAFETY: the key and its leaf are freed after a grace period that no open section outlasts.
        unsafe { note_write(self.tree, Some(entry.key())) };
        // SAFETY: by **Owning leaf** the leaf owned the entry, and now no later read section can find it.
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
            // SAFETY: by **Owning leaf** the leaf owned the entry, and now no later read section can find it.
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
        // SAFETY: the entry has just been unlinked, and `Unlinked` takes the value out of the box only after
        // its readers have left.
        let value = unsafe { self.unlink().value_ref().into_owned() };
        Unlinked::new(move || value.into_inner())
    }
}
