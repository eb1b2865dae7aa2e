//! The conformance suite of the maps.
//!
//! [`map_conformance!`](crate::map_conformance) wraps a map in the object-safe traits of
//! `adapter`, so the tests here are compiled once and each map once.

mod adapter;
mod adapter_macro;
mod macros;
mod model;
mod rejected;

pub mod concurrent;
pub mod guardless;
pub mod hostile;
pub mod reclamation;
pub mod scaling;
pub mod sequential;

pub use adapter::{Computed, Fixture, Operation, Pinned, Subject};
pub use model::seeded;
pub use rejected::{Keys, add_borrow_cases, add_compile_fail_cases};
