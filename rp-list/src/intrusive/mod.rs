//! Lists whose links live in the user's objects. An object that is in a list is a *member* of it. Readers
//! walk the members with no lock, and writers take a lock.
//!
//! `chain` and `editor` hold the algorithm for both lists. `List` and `HList` differ only in their
//! writers' lock, and take their methods from `methods`.

mod adapter;
mod chain;
mod editor;
mod error;
mod iter;
mod link;
mod lists;
mod lock;
mod member;
mod methods;

pub use adapter::Adapter;
pub use error::{LinkError, LinkErrorKind};
pub use iter::{IntoIter, Iter};
pub use link::{Link, LinkState};
pub use lists::{HList, List};
