//! A write's search, and the locking of what it found.

use equivalent::Comparable;
use rp_rbtree::__front::{self as front, Intent, Side};
use urcu_core::{Domain, Guard, RetryWatch};

use super::Tree;
use super::edit::Edit;
use super::path::Path;
use super::replace::Site;
use super::reshape::Progress;
use crate::node::sizes::LEAF;
use crate::node::{Found, KeyRef, Place, View};

/// One write in progress.
pub(crate) struct Cursor<'g, K, V, D: Domain> {
    pub(super) tree: &'g Tree<K, V, D>,
    pub(super) guard: &'g Guard<D>,
    watch: RetryWatch,
    path: Path<'g, K, V>,
    /// `None` in a tree that has no node.
    place: Option<Place<'g, K, V>>,
    /// The end that is being popped, which can be found again without a comparison.
    edge: Option<Side>,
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
            watch: RetryWatch::new(tree.token()),
            path: Path::EMPTY,
            place: None,
            edge: None,
        }
    }

    pub(super) fn site(&self) -> Site<'_, 'g, K, V, D> {
        Site {
            tree: self.tree,
            path: &self.path,
            guard: self.guard,
        }
    }

    /// Removes the outermost entry on `side`.
    pub(super) fn pop(&mut self, side: Side) -> Option<Found<'g, K, V>> {
        self.edge = Some(side);
        loop {
            let leaf = self
                .path
                .seek_edge(self.tree.root(self.guard).read()?, side);
            let Some(locked) = leaf.lock() else { continue };
            let view = leaf.view();
            if let Some(last) = view.len().checked_sub(1) {
                let rank = Ok(if side == Side::Left { 0 } else { last });
                let place = *self.place.insert(Place { view, rank });
                // SAFETY: the place was read under that lock.
                front::Edit::remove(unsafe { Edit::new(self, locked, place) });
                return place.entry();
            }
            drop(locked);
            // An entry of the next leaf would not be the outermost if one came to this leaf meanwhile.
            self.path.step(0)?;
            self.site().mend_sparse_leaf();
        }
    }

    /// Whether a leaf that was written at the cursor may have too few entries left.
    #[inline]
    pub(super) fn may_be_sparse(&self, view: View<'g, K, V>) -> bool {
        // The path tells whether the leaf that was sought is at an edge, but not whether its heirs are.
        let is_on_path = || {
            self.place
                .is_some_and(|place| place.view.leaf().node() == view.leaf().node())
        };
        view.len() < LEAF.least && (view.len() < self.site().least(0) || !is_on_path())
    }

    /// After `gone` has left its leaf: merges that if it is sparse, and rids the inner nodes of the key,
    /// whose destructor must not wait for some later merge.
    #[inline(never)]
    pub(super) fn tidy(&mut self, gone: KeyRef<'g, K>) {
        let mut has_searched = false;
        loop {
            let site = self.site();
            let dislodged = gone.is_shared().then(|| site.dislodge(gone)).flatten();
            match dislodged.or_else(|| site.mend_sparse_leaf()) {
                Some(Progress::Done) if !gone.is_shared() => return,
                // Other writers may have added so much that the key is no longer at the edge.
                None if has_searched && gone.is_shared() && self.edge.is_some() => self.edge = None,
                None if has_searched => return,
                _ => {}
            }
            let Some(root) = self.tree.root(self.guard).read() else {
                return;
            };
            self.watch.lost();
            match self.edge {
                Some(side) => self.path.seek_edge(root, side),
                None => self.path.seek(root, gone.get()),
            };
            has_searched = true;
        }
    }
}

impl<'g, K, V, D: Domain> front::Cursor<'g, K, V, D> for Cursor<'g, K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    type Entry = Found<'g, K, V>;
    type Edit<'c>
        = Edit<'c, 'g, K, V, D>
    where
        Self: 'c;

    #[inline]
    fn seek(&mut self, key: &(impl Comparable<K> + ?Sized)) {
        self.place = self.tree.root(self.guard).read().map(|root| {
            let leaf = self.path.seek(root, key);
            leaf.prefetch_lock();
            let view = leaf.view();
            Place {
                view,
                rank: view.search(key),
            }
        });
    }

    #[inline]
    fn found(&self) -> Option<Found<'g, K, V>> {
        self.place?.entry()
    }

    #[inline]
    fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
        intent: Intent,
    ) -> Option<Edit<'_, 'g, K, V, D>> {
        let decided_on = self.found();
        loop {
            if let Some(mut place) = self.place {
                while let Some(locked) = place.lock() {
                    if intent == Intent::Remove || locked.has_room() {
                        // SAFETY: `lock` brought the place up to date.
                        return Some(unsafe { Edit::new(self, locked, place) });
                    }
                    let (Ok(rank) | Err(rank)) = place.rank;
                    if self.site().make_room(locked, rank) == Progress::SearchAgain {
                        break;
                    }
                }
            } else {
                self.tree.plant(self.guard);
            }
            self.watch.lost();
            self.seek(key);
            match (decided_on, self.found()) {
                (None, None) => {}
                (Some(then), Some(now)) if then.lives_on_as(now) => {}
                _ => return None,
            }
        }
    }
}
