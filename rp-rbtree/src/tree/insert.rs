//! Adding a red leaf, and restoring the rules for colours above it.

use urcu_core::{Domain, Guard};

use super::node::Colour::{Black, Red};
use super::node::NodeRef;
use super::path::Path;
use super::rotate::Rotation;

/// A planned insertion at the end of a path.
///
/// A red node must not have a red parent. While the parent's sibling, the *uncle*, is red too, recolouring
/// moves the violation up two levels. Otherwise one rotation ends it.
pub(super) struct Insertion<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> {
    /// The depth of the highest node that becomes red, the new leaf included.
    red_depth: usize,
    /// The rotation at that node's grandparent, which is needed if that node's parent is red.
    rotation: Option<Rotation<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Insertion<'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    pub(super) fn plan(path: &Path<'g, K, V, D>, guard: &Guard<D>) -> Self {
        let mut red_depth = path.depth();
        let mut rotation = None;
        // The root is black, so a red parent always has a parent.
        while let &[.., (grandparent, upper), (parent, lower)] = &path.steps[..red_depth]
            && parent.is_red()
        {
            if !grandparent.child(!upper).is_some_and(NodeRef::is_red) {
                rotation = Some(if upper == lower {
                    Rotation::single(grandparent, upper, guard)
                } else {
                    Rotation::double(grandparent, upper, parent, guard)
                });
                break;
            }
            red_depth -= 2;
        }
        Self {
            red_depth,
            rotation,
        }
    }

    /// Returns the new entry's node.
    ///
    /// # Safety
    ///
    /// The caller is the only writer. `path` is the one that was given to `plan`, is current, and ends at an
    /// empty link.
    pub(super) unsafe fn apply(
        self,
        path: &Path<'g, K, V, D>,
        key: K,
        value: V,
        guard: &Guard<D>,
    ) -> NodeRef<'g, K, V, D> {
        let red_unless_root = |depth| if depth == 0 { Black } else { Red };
        let leaf = NodeRef::new(key, value, red_unless_root(path.depth()), guard);
        path.last_link().publish(Some(leaf));

        for depth in (self.red_depth..path.depth()).step_by(2).rev() {
            let (grandparent, _) = path.steps[depth];
            grandparent.set_colour_with_children(red_unless_root(depth), Black);
        }
        if let Some(rotation) = self.rotation {
            // SAFETY: the caller's promise; nothing above the leaf has moved.
            let risen = unsafe { rotation.apply(path.link_to(self.red_depth - 2), guard) };
            risen.set_colour_with_children(Black, Red);
        }
        leaf
    }
}
