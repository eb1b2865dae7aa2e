//! Lists whose links live in the user's objects. Readers walk freely and writers take turns.
//!
//! `chain` holds the algorithm, once. `List` and `HList` differ only in their writers' lock, and
//! take their methods from `methods`.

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
