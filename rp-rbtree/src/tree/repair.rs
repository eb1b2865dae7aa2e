//! Restoring the black height after a node with at most one child has been cut out.

use urcu_core::{Domain, Guard};

use super::node::Colour::{Black, Red};
use super::node::{NodeRef, Side};
use super::path::Path;
use super::rotate::Rotation;

const HAS_SIBLING: &str = "a subtree that is one black node short has a sibling";

/// A planned repair of the subtree at the end of a path.
///
/// Cutting out a black leaf leaves its subtree one black node short. While the parent, the sibling
/// and the sibling's children are all black, painting the sibling red passes the shortage up a
/// level. The first red node among them pays for it.
pub(super) struct Repair<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> {
    /// The depth up to which the shortage is passed; `None` if there is no shortage.
    short_depth: Option<usize>,
    /// Raises a red sibling, so that the short subtree gets a red parent and a black sibling.
    raise_sibling: Option<Rotation<'g, K, V, D>>,
    /// Uses up a red child of the black sibling.
    use_nephew: Option<Rotation<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Repair<'g, K, V, D>
where
    K: Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Plans for cutting out `cut`, the end of `path`.
    pub(super) fn plan(
        path: &Path<'g, K, V, D>,
        cut: NodeRef<'g, K, V, D>,
        guard: &Guard<D>,
    ) -> Self {
        let mut repair = Self {
            short_depth: None,
            raise_sibling: None,
            use_nephew: None,
        };
        // An only child is red, and makes up for its parent by turning black.
        if cut.is_red() || cut.child(Side::Left).or(cut.child(Side::Right)).is_some() {
            return repair;
        }

        let mut depth = path.depth();
        while let Some(&(parent, side)) = path.steps[..depth].last() {
            let mut sibling = parent.child(!side).expect(HAS_SIBLING);
            if sibling.is_red() {
                repair.raise_sibling = Some(Rotation::single(parent, !side, guard));
                sibling = sibling.child(side).expect(HAS_SIBLING);
            }
            if sibling.child(!side).is_some_and(NodeRef::is_red) {
                repair.use_nephew = Some(Rotation::single(parent, !side, guard));
            } else if sibling.child(side).is_some_and(NodeRef::is_red) {
                repair.use_nephew = Some(Rotation::double(parent, !side, sibling, guard));
            }
            if parent.is_red() || repair.raise_sibling.is_some() || repair.use_nephew.is_some() {
                break;
            }
            depth -= 1;
        }
        repair.short_depth = Some(depth);
        repair
    }

    /// # Safety
    ///
    /// The caller is the only writer. It has cut out the end of `path`, which was planned for and
    /// is otherwise current.
    pub(super) unsafe fn apply(self, path: &Path<'g, K, V, D>, guard: &Guard<D>) {
        let Some(depth) = self.short_depth else {
            if let Some(only_child) = path.last_link().read() {
                only_child.set_colour(Black);
            }
            return;
        };
        for &(parent, side) in &path.steps[depth..] {
            parent.child(!side).expect(HAS_SIBLING).set_colour(Red);
        }
        // A shortage of the whole tree is no fault.
        let Some(&(mut parent, side)) = path.steps[..depth].last() else {
            return;
        };

        let mut link = path.link_to(depth - 1);
        if let Some(rotation) = self.raise_sibling {
            // SAFETY: the caller's promise; `link` leads to the parent.
            let risen = unsafe { rotation.apply(link, guard) };
            link = risen.link(side);
            parent = link.read().expect("the parent's copy");
            risen.set_colour(Black);
            parent.set_colour(Red);
        }
        if let Some(rotation) = self.use_nephew {
            let colour = parent.colour();
            // SAFETY: the caller's promise; `link` leads to the parent or to its copy.
            unsafe { rotation.apply(link, guard) }.set_colour_with_children(colour, Black);
        } else {
            parent.child(!side).expect(HAS_SIBLING).set_colour(Red);
            parent.set_colour(Black);
        }
    }
}
