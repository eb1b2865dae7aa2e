//! Docs.

pub mod map;
mod node;
pub mod set;
mod tree;

pub use equivalent::{Comparable, Equivalent};
pub use urcu_core::map::{Computed, OccupiedError, Operation};
pub use urcu_core::{self, Guard, Ref, start_read};

#[doc(inline)]
pub use map::{BTreeMap, NotSortedError};
#[doc(inline)]
pub use set::BTreeSet;
