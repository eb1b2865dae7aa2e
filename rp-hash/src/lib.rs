//! Concurrent hash maps whose readers take no lock, never wait and write to no shared memory.
//!
//! ```
//! let routes = rp_hash::HashMap::new();
//! let guard = rp_hash::start_read();
//!
//! routes.insert("/old", 200, &guard);
//! let status = routes.get("/old", &guard);
//!
//! // An atomic rename: a reader who misses the old name finds the new one.
//! routes.move_key("/old", "/new", &guard).unwrap();
//! assert_eq!(routes.get("/new", &guard), status);
//! ```
//!
//! # Guards
//!
//! Each call takes a [`Guard`], which keeps a read section open, and the call's result borrows the map and
//! the guard. A value that has been replaced or removed stays readable until the guard is dropped, and is
//! later dropped on a background thread. Starting a guard costs about as much as a function call, so take one
//! for each request and drop it before blocking. Writing under a guard is always fine, even while iterating.
//!
//! A guard cannot leave its thread, so a future that must be `Send` cannot hold one across an
//! `.await`. Copy out what you need first, or store `Arc`s and clone one.
//!
//! # Which table
//!
//! | Type | Choose it when |
//! |---|---|
//! | [`HashMap`], [`HashSet`] | In doubt. It takes any keys and values, and has atomic renames and batched lookups. Writers lock one bucket |
//! | [`NameMap`] | The keys are strings, bytes or paths. It is `HashMap` with each key's bytes inside its entry |
//! | [`FlatMap`] | The entries are small and cheap to clone, such as ids and `Arc`s. They lie in the table itself, which makes lookups fastest |
//! | [`ObjectTable`] | Values are changed in place, or held for long, each under its own lock |
//! | [`NonBlockingMap`] | Writers must take no lock, and lookups should walk no chain |
//! | [`SplitOrderedMap`] | Writers must take no lock, and growth must never move an entry |
//!
//! # Consistency
//!
//! Each operation on one key is atomic. A key that is present throughout a lookup is found, whatever is being
//! replaced or resized. An iterator is not a snapshot, but a key that is present throughout the iteration is
//! yielded exactly once. The closures that you pass to a map run outside every lock, and may run again if
//! another thread writes the key first.
//!
//! # Features
//!
//! `serde` serialises maps and sets as std's are. `rayon` adds `par_iter`, and parallel `collect`
//! and `extend`.

mod batches;
mod bits;
mod cross_link;
mod fill;
pub mod flat;
mod front;
mod key;
mod mix;
mod next_array;
pub mod non_blocking;
pub mod object_table;
mod prefetch;
mod scan_order;
pub mod set;
pub mod split_ordered;
mod table;
mod zeroed;

#[doc(inline)]
pub use cross_link::{map, name_map};
#[doc(inline)]
pub use flat::FlatMap;
pub use key::Name;
#[doc(inline)]
pub use map::{HashMap, MoveError};
#[doc(inline)]
pub use name_map::NameMap;
#[doc(inline)]
pub use non_blocking::NonBlockingMap;
#[doc(inline)]
pub use object_table::{
    DuplicateKeyError, ObjectGuard, ObjectReadGuard, ObjectTable, TryLockError,
};
#[doc(inline)]
pub use set::HashSet;
#[doc(inline)]
pub use split_ordered::SplitOrderedMap;

#[doc(no_inline)]
pub use equivalent::Equivalent;
pub use urcu_core;
#[doc(inline)]
pub use urcu_core::map::{Computed, OccupiedError, Operation};
#[doc(no_inline)]
pub use urcu_core::{Guard, Ref, start_read};
