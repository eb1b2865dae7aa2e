//! Restoring the black height after a node with at most one child has been cut out.

use urcu_core::{Domain, Guard};

use super::node::Colour::{Black, Red};
use super::node::{NodeRef, Side};
use super::path::Path;
use super::rotate::Rotation;

const HAS_SIBLING: &str = "a subtree that is one black node short has a sibling";

/// A planned repair of the subtree at the end of a path.
///
/// Cutting out a black leaf leaves its subtree one black node short. While the parent, the sibling and the
/// sibling's children are all black, making the sibling red passes that *shortage* up a level. If one of
/// those nodes is red, the shortage is ended there by recolouring, and also by rotating unless only the
/// parent is red.
pub(super) struct Repair<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> {
    /// The depth up to which the shortage is passed; `None` if there is no shortage.
    short_depth: Option<usize>,
    /// Raises a red sibling, so that the short subtree gets a red parent and a black sibling.
    raise_sibling: Option<Rotation<'g, K, V, D>>,
    /// Ends the shortage by using a *nephew*, a child of the black sibling, that is red.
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
        // A red node leaves no shortage. Nor does a node with one child: that child is red, and turns black.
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
    /// The caller is the only writer. `path` is the one that was given to `plan`. The caller has cut out the
    /// path's end, and the rest of the path is current.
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
        // If the shortage has reached the root, all black heights are equal again.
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
