//! The first steps of a write: its search, and locking the leaf that the search found.

use std::cell::Cell;

use equivalent::Comparable;
use rp_ordered::{self as front, Intent, Side, Watch};
use urcu_core::{Domain, Guard};

use super::Tree;
use super::edit::Edit;
use super::path::Path;
use super::replace::Reshaper;
use super::reshape::Retry;
use crate::node::{EntryRef, Place};

/// One write in progress.
pub(crate) struct Cursor<'g, K, V, D: Domain> {
    tree: &'g Tree<K, V, D>,
    guard: &'g Guard<D>,
    watch: Watch<'g, K>,
    /// See [`Reshaper::boundary_moves`].
    boundary_moves: Cell<u32>,
    path: Path<'g, K, V>,
    /// Where the last search ended. `None` if the tree had no node.
    place: Option<Place<'g, K, V>>,
}

impl<'g, K, V, D: Domain> Cursor<'g, K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    pub(super) fn new(tree: &'g Tree<K, V, D>, guard: &'g Guard<D>) -> Self {
        Self {
            tree,
            guard,
            watch: Watch::new(tree, guard),
            boundary_moves: Cell::new(0),
            path: Path::EMPTY,
            place: None,
        }
    }

    fn reshaper(&self) -> Reshaper<'_, 'g, K, V, D> {
        Reshaper {
            tree: self.tree,
            path: &self.path,
            guard: self.guard,
            boundary_moves: &self.boundary_moves,
        }
    }

    /// Removes the outermost entry on `side`, without comparing keys. If `expected` is given and is not that
    /// entry, it removes nothing.
    pub(super) fn pop(
        &mut self,
        side: Side,
        expected: Option<EntryRef<'g, K, V>>,
    ) -> Option<EntryRef<'g, K, V>> {
        loop {
            let root = self.tree.root(self.guard).read()?;
            let leaf = self.path.seek_edge(root, side);
            let Some(locked) = leaf.lock() else { continue };
            let view = leaf.view();
            // Only the root is ever empty.
            let last = view.len().checked_sub(1)?;
            let place = Place {
                view,
                rank: Ok(if side == Side::Left { 0 } else { last }),
            };
            if let Some(expected) = expected
                && !expected.is_same_entry(place.entry()?)
            {
                return None;
            }
            if let Ok(locked) = self.reshaper().prepare(locked, place, Intent::Remove) {
                // SAFETY: the place was read under the leaf's lock, so it is in the current view.
                front::Edit::remove(unsafe { Edit::new(self.tree, self.guard, locked, place) });
                return place.entry();
            }
        }
    }

    /// Locks the leaf that has the cursor's place now, and reshapes the tree until that leaf can take the
    /// write. `None` if the search must be made again.
    #[inline]
    fn lock(&self, intent: Intent) -> Option<Edit<'g, K, V, D>> {
        let Some(mut place) = self.place else {
            self.tree.ensure_root(self.guard);
            return None;
        };
        loop {
            let locked = place.lock()?;
            match self.reshaper().prepare(locked, place, intent) {
                Ok(locked) => {
                    // SAFETY: `Place::lock` brought the place up to date, and the leaf has been locked since.
                    return Some(unsafe { Edit::new(self.tree, self.guard, locked, place) });
                }
                Err(Retry::InSuccessor) => {}
                Err(Retry::FromRoot) => return None,
            }
        }
    }
}

impl<'g, K, V, D: Domain> front::Cursor<'g, K, V, D> for Cursor<'g, K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    type Entry = EntryRef<'g, K, V>;
    type Edit<'c>
        = Edit<'g, K, V, D>
    where
        Self: 'c;

    #[inline]
    fn seek(&mut self, key: &(impl Comparable<K> + ?Sized)) {
        let root = self.tree.root(self.guard).read();
        self.place = root.map(|root| self.path.seek_to_write(root, key));
    }

    #[inline]
    fn found(&self) -> Option<EntryRef<'g, K, V>> {
        self.place?.entry()
    }

    #[inline]
    fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
        intent: Intent,
    ) -> Option<Edit<'g, K, V, D>> {
        let decided_on = self.found();
        loop {
            if let Some(edit) = self.lock(intent) {
                return Some(edit);
            }
            self.seek(key);
            let is_same = self.still_finds(decided_on);
            (self.watch).lost(|written| is_same || key.compare(written).is_eq());
            if !is_same {
                return None;
            }
        }
    }
}
