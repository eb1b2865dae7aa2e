//! Michael's lock-free sorted list as a building block, for tables that index into one list.
//!
//! This module is not part of the API. [`SortedList`](crate::SortedList) wraps it in the API of a set.
//! The other user is `rp_hash::SplitOrderedMap`, whose buckets are [`Anchor`]s, and whose crate therefore
//! depends on this exact version.
//!
//! A list is a chain of items and anchors. An *anchor* holds no item and is never removed, so a search
//! can start from any anchor. The list's head is the first anchor. A [`Probe`] supplies the order.
//! [`Anchor::find`] reads, and [`Anchor::seek`] returns a [`Position`] at which to try one write.
//!
//! ```
//! use rp_list::michael::{Anchor, Position};
//!
//! let mut head = Anchor::<u32>::head();
//! let guard = rp_list::start_read();
//! for new in [3, 1, 3, 2] {
//!     // An insert fails only if another write got there first: then seek again.
//!     while let Position::Vacant(gap) = head.seek(|item: &u32| item.cmp(&new), 0, &guard) {
//!         if gap.insert(new).is_ok() {
//!             break;
//!         }
//!     }
//! }
//! assert_eq!(head.find(|item: &u32| item.cmp(&2), &guard), Some(&2));
//!
//! if let Position::Occupied(two) = head.seek(|item: &u32| item.cmp(&2), 0, &guard) {
//!     assert_eq!(two.get(), &2);
//!     assert!(two.remove());
//! }
//! assert!(head.iter(&guard).eq(&[1, 3]));
//! assert!(head.drain().eq([1, 3]));
//! ```
//!
//! # The algorithm
//!
//! It is from Maged Michael's *High Performance Dynamic Lock-Free Hash Tables and List-Based Sets*. An
//! item is removed by *marking* the pointer in its own node, after which that pointer never changes. The
//! node is unlinked afterwards by whichever writer passes. The code differs from the paper in three ways:
//!
//! - Grace periods replace hazard pointers and version stamps. The writer whose unlink succeeds
//!   retires the node.
//! - Readers step over marked nodes, so they never write and never start again.
//! - A replacement is linked behind the old item by the same exchange that marks the old item.

mod anchor;
mod edge;
mod iter;
mod write;

use std::cmp::Ordering;

pub use anchor::Anchor;
pub use iter::{Drain, Iter, Owned};
pub use write::{Occupied, Position, Vacant};

/// Tells a search where its target lies. A closure is a probe that passes every anchor.
///
/// A probe that contradicts the list's order gets wrong answers, but nothing worse. See the
/// [module's example](self).
pub trait Probe<T> {
    /// Says whether `item` lies before the target (`Less`), is the target, or lies beyond it.
    fn locate(&mut self, item: &T) -> Ordering;

    /// Says whether an anchor lies before the target. `rank` returns what was given to [`Anchor::link`];
    /// a probe that can answer without calling `rank` saves a likely cache miss.
    fn passes_anchor(&mut self, rank: impl FnOnce() -> u32) -> bool;
}

impl<T, F: FnMut(&T) -> Ordering> Probe<T> for F {
    #[inline]
    fn locate(&mut self, item: &T) -> Ordering {
        self(item)
    }

    #[inline]
    fn passes_anchor(&mut self, _rank: impl FnOnce() -> u32) -> bool {
        true
    }
}
