//! Howard's rotations: the paper's *move down*.
//!
//! ```text
//!         top             rising                top               rising
//!        /   \            /    \               /   \             /      \
//!    rising   c    =>    a     top'        middle   d   =>   middle'    top'
//!    /    \                    /  \        /    \            /    \     /  \
//!   a      b                  b    c      a    rising       a      b   c    d
//!                                              /    \
//!                                             b      c
//! ```
//!
//! `top` and `middle` lose keys from their ranges. So they are left as they are for the readers on them, and
//! copies (`top'` and `middle'`) take their new places. `rising` only gains keys. Its own links change first,
//! and the link from above changes last, because a reader who takes that link expects to find the whole
//! subtree below it.

use urcu_core::{Domain, Guard};

use super::node::{Link, NodeRef, Side, UnpublishedCopy};

/// A planned rotation, with the copies that it needs.
pub(super) struct Rotation<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> {
    /// The side of `top` from which a node rises.
    side: Side,
    top: UnpublishedCopy<'g, K, V, D>,
    /// Present in a double rotation.
    middle: Option<UnpublishedCopy<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Rotation<'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Plans to raise the child on `side` of `top`.
    pub(super) fn single(top: NodeRef<'g, K, V, D>, side: Side, guard: &Guard<D>) -> Self {
        Self {
            side,
            top: UnpublishedCopy::copy_of(top, guard),
            middle: None,
        }
    }

    /// Plans to raise the inner child of `middle`, which is on `side` of `top`.
    pub(super) fn double(
        top: NodeRef<'g, K, V, D>,
        side: Side,
        middle: NodeRef<'g, K, V, D>,
        guard: &Guard<D>,
    ) -> Self {
        Self {
            side,
            top: UnpublishedCopy::copy_of(top, guard),
            middle: Some(UnpublishedCopy::copy_of(middle, guard)),
        }
    }

    /// Rotates the subtree at `link`, and returns the node that rose. Colours are left to the caller.
    ///
    /// # Safety
    ///
    /// The caller is the only writer, `link` is in the tree, and it leads to the entries that the
    /// rotation was planned for.
    pub(super) unsafe fn apply(
        self,
        link: Link<'g, K, V, D>,
        guard: &Guard<D>,
    ) -> NodeRef<'g, K, V, D> {
        const PLANNED: &str = "a rotation is planned only for nodes that exist";
        let side = self.side;
        let top = link.read().expect(PLANNED);
        let child = top.child(side).expect(PLANNED);
        let rising = match self.middle {
            None => child,
            Some(_) => child.child(!side).expect(PLANNED),
        };

        let top_copy = self.top.commit();
        top_copy.link(side).publish(rising.child(!side));
        top_copy.link(!side).publish(top.child(!side));

        if let Some(middle_copy) = self.middle.map(UnpublishedCopy::commit) {
            middle_copy.link(side).publish(child.child(side));
            middle_copy.link(!side).publish(rising.child(side));
            rising.link(side).publish(Some(middle_copy));
        }
        rising.link(!side).publish(Some(top_copy));
        link.publish(Some(rising));

        // SAFETY: the last store unlinked the originals, and their values now belong to the copies.
        unsafe {
            top.retire_node(guard);
            if child != rising {
                child.retire_node(guard);
            }
        }
        rising
    }
}
