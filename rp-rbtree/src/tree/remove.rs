//! Removing an entry: the paper's *move up*, done in two ways.
//!
//! A node with at most one child is simply cut out. A node with two gives its place to its *successor*, the
//! node with the next key, which has to move up past readers who are on their way down to it:
//!
//! - [`remove_by_copying`] copies the nodes on the way down to the successor, and leaves the originals intact
//!   for those readers.
//! - [`Tree::remove_by_swapping`] is the paper's way: it lets the successor be in both places until those
//!   readers have left.
//!
//! Either way the successor is copied, even if it is the removed node's own child. If the original were given
//! its new left subtree in place, a descending scan could go straight from the successor into that subtree,
//! and skip the removed key while a lookup still finds it.

use std::panic;

use arrayvec::ArrayVec;
use equivalent::Comparable;
use urcu_core::{Domain, Guard};

use super::Tree;
use super::node::Side::{Left, Right};
use super::node::{Link, NodeRef, UnpublishedCopy};
use super::path::{MAX_HEIGHT, Path};
use super::repair::Repair;

/// Unlinks `removed`, the end of `path`, and rebalances. Retiring it is left to the caller.
///
/// # Safety
///
/// The caller is the only writer, and `path` is current.
pub(super) unsafe fn remove_by_copying<'g, K, V, D: Domain>(
    path: &mut Path<'g, K, V, D>,
    removed: NodeRef<'g, K, V, D>,
    guard: &Guard<D>,
) where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    let depth = path.depth();
    let Some((successor, successor_copy)) = extend_to_successor(path, removed, guard) else {
        // SAFETY: the caller's promise.
        return unsafe { cut_out(path, removed, guard) };
    };

    // Each node between the removed node and its successor loses the successor's key from its range, and so
    // is copied. The copies hang from the successor's copy, so none of these stores is visible yet.
    let mut copies = ArrayVec::<_, MAX_HEIGHT>::new();
    for below in depth + 1..path.depth() {
        let original = path.steps[below].0;
        let copy = UnpublishedCopy::copy_of(original, guard);
        copy.node().adopt_children_of(original);
        path.link_to(below).publish(Some(copy.node()));
        path.steps[below].0 = copy.node();
        copies.push(copy);
    }
    path.last_link().publish(successor.child(Right));
    let repair = Repair::plan(path, successor, guard);

    for copy in copies.drain(..) {
        copy.commit();
    }
    path.link_to(depth).publish(Some(successor_copy.commit()));

    for original in std::iter::successors(removed.child(Right), |node| node.child(Left)) {
        // SAFETY: the store above unlinked the nodes on the way down to the successor, and the successor
        // itself. All of them were copied.
        unsafe { original.retire_node(guard) };
    }
    // SAFETY: the caller's promise; the path now runs through the copies.
    unsafe { repair.apply(path, guard) };
}

impl<K, V, D: Domain> Tree<K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Removes an entry, waits until no reader can see it, and hands it over.
    ///
    /// # Safety
    ///
    /// The caller is the tree's single writer. (If it held the mutex instead, the wait would deadlock with a
    /// writer that queues for the mutex inside its read section.)
    pub(crate) unsafe fn remove_by_swapping(
        &self,
        key: &(impl Comparable<K> + ?Sized),
    ) -> Option<(K, V)> {
        let lock = self.writers.lock();
        // SAFETY: the caller's promise. The path cannot borrow a guard, as it must outlast the wait.
        let mut path = Path::new(unsafe { Link::from_root(&self.root) });
        path.search(key);
        let removed = path.end?;
        let depth = path.depth();

        let guard = D::start_read();
        let swap = match extend_to_successor(&mut path, removed, &guard) {
            Some((successor, successor_copy)) => {
                let repair = Repair::plan(&path, successor, &guard);
                path.link_to(depth).publish(Some(successor_copy.commit()));
                Some((successor, repair))
            }
            None => {
                // SAFETY: the caller's promise; nobody else can have made the path stale.
                unsafe { cut_out(&path, removed, &guard) };
                None
            }
        };
        removed.mark_unlinked();
        lock.set_len(self.len() - 1);
        drop(guard);

        // Even if the wait fails, the tree must not be left with two nodes for one value.
        let waited = panic::catch_unwind(D::wait_for_readers);

        let guard = D::start_read();
        if let Some((successor, repair)) = swap {
            path.last_link().publish(successor.child(Right));
            // SAFETY: that store cut out the successor, whose value now belongs to its copy.
            unsafe {
                successor.retire_node(&guard);
                repair.apply(&path, &guard);
            }
        }
        if let Err(failure) = waited {
            // SAFETY: the entry was unlinked above.
            unsafe { removed.retire_entry(&guard) };
            panic::resume_unwind(failure);
        }
        // SAFETY: the entry was unlinked before the wait, so its readers have all left.
        Some(unsafe { removed.into_entry() })
    }
}

/// If `removed`, the end of `path`, has two children: extends the path to its successor, and returns the
/// successor and a copy of it that is ready to take the place of `removed`. The path is made to run through
/// that copy instead of `removed`. The tree is not changed.
#[expect(clippy::type_complexity, reason = "a pair of nodes")]
fn extend_to_successor<'g, K, V, D: Domain>(
    path: &mut Path<'g, K, V, D>,
    removed: NodeRef<'g, K, V, D>,
    guard: &Guard<D>,
) -> Option<(NodeRef<'g, K, V, D>, UnpublishedCopy<'g, K, V, D>)>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    let depth = path.depth();
    if removed.child(Left).is_none() || !path.descend(Right) {
        return None;
    }
    while path.descend(Left) {}
    let successor = path.end?;

    let successor_copy = UnpublishedCopy::copy_of(successor, guard);
    successor_copy.node().adopt_children_of(removed);
    successor_copy.node().set_colour(removed.colour());
    path.steps[depth].0 = successor_copy.node();
    Some((successor, successor_copy))
}

/// Puts the only child of `removed`, if it has one, in its place, and rebalances.
///
/// # Safety
///
/// The caller is the only writer, and `path` is current and ends at `removed`.
unsafe fn cut_out<'g, K, V, D: Domain>(
    path: &Path<'g, K, V, D>,
    removed: NodeRef<'g, K, V, D>,
    guard: &Guard<D>,
) where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    let repair = Repair::plan(path, removed, guard);
    let only_child = removed.child(Left).or(removed.child(Right));
    path.last_link().publish(only_child);
    // SAFETY: the caller's promise.
    unsafe { repair.apply(path, guard) };
}
