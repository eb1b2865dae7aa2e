//! A write's change to its leaf, and what becomes of the entry that it takes out.

use std::convert::Infallible;

use rp_rbtree::__front as front;
use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::cursor::Cursor;
use crate::node::{Found, KeyRef, LockedLeaf, Place};

/// The right to make one change at a cursor.
///
/// # Invariants
///
/// `place` is in the current view of `leaf`, which is a leaf of the cursor's tree.
pub(crate) struct Edit<'c, 'g, K, V, D: Domain> {
    cursor: &'c mut Cursor<'g, K, V, D>,
    leaf: LockedLeaf<'g, K, V>,
    place: Place<'g, K, V>,
}

/// The hold that a leaf had on a key. It ends even if a comparison panics while the tree is tidied.
///
/// # Invariants
///
/// The key's entry has been unlinked from a tree of `D`, and nothing else releases that hold.
struct GoneKey<'g, K: Send + 'static, D: Domain>(KeyRef<'g, K>, &'g Guard<D>);

impl<K: Send + 'static, D: Domain> Drop for GoneKey<'_, K, D> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the invariant.
        unsafe { self.0.retire(self.1) }
    }
}

impl<'c, 'g, K, V, D: Domain> Edit<'c, 'g, K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// # Safety
    ///
    /// The invariant holds.
    #[inline]
    pub(super) unsafe fn new(
        cursor: &'c mut Cursor<'g, K, V, D>,
        leaf: LockedLeaf<'g, K, V>,
        place: Place<'g, K, V>,
    ) -> Self {
        Self {
            cursor,
            leaf,
            place,
        }
    }

    /// Takes the entry out, and has `dispose` see to its value before any of the user's code can run.
    #[inline]
    fn unlink<R>(self, dispose: impl FnOnce(Found<'g, K, V>) -> R) -> R {
        let Self {
            cursor,
            mut leaf,
            place,
        } = self;
        let rank = place.rank.expect("an entry was found");
        let rest = leaf.remove(rank);
        drop(leaf);
        cursor.tree.writers.len.add(-1);
        let entry = place.view.entry(rank);
        let value = dispose(entry);
        let is_sparse = cursor.may_be_sparse(rest);
        Self::finish(cursor, entry, is_sparse);
        value
    }

    /// `gone` was unlinked by this edit.
    #[inline]
    fn finish(cursor: &mut Cursor<'g, K, V, D>, gone: Found<'g, K, V>, is_sparse: bool) {
        RetryWatch::note_write(cursor.tree.token());
        let key = GoneKey(gone.key_ref(), cursor.guard);
        if is_sparse || key.0.is_shared() {
            cursor.tidy(key.0);
        }
    }
}

impl<'g, K, V, D: Domain> front::Edit<'g, K, V, D> for Edit<'_, 'g, K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn put(self, key: K, value: V) -> &'g V {
        let Self {
            cursor,
            mut leaf,
            place,
        } = self;
        let put = move || {
            let new = leaf.put(place.rank, key, value);
            drop(leaf);
            new
        };
        let new = match place.entry() {
            Some(old) => {
                let new = put();
                // SAFETY: by the invariant it was in the tree, and now it is not.
                unsafe { old.value_ref().retire(cursor.guard) };
                Self::finish(cursor, old, false);
                new
            }
            None => {
                let Ok((new, _)) = cursor
                    .tree
                    .writers
                    .len
                    .add_one_if(|| Ok::<_, Infallible>(put()));
                RetryWatch::note_write(cursor.tree.token());
                new
            }
        };
        new.value_ref().get()
    }

    #[inline]
    fn remove(self) {
        let guard = self.cursor.guard;
        // SAFETY: the entry was unlinked just now.
        self.unlink(|entry| unsafe { entry.value_ref().retire(guard) });
    }

    fn detach(self) -> Unlinked<V, D> {
        self.unlink(|entry| {
            // SAFETY: the entry was unlinked just now, and `Unlinked` opens the box after its readers.
            let value = unsafe { entry.value_ref().into_owned() };
            Unlinked::new(move || value.into_inner())
        })
    }
}
