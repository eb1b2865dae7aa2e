//! A concurrent ordered map and set for data that is large or scanned: a B+tree whose readers take no
//! lock.
//!
//! A lookup is one descent of plain loads through a few wide nodes, however busy the writers are. What the
//! writers unlink is freed by read-copy-update, once the readers who might see it have left.
//!
//! ```
//! use rp_btree::{BTreeMap, start_read};
//!
//! // Orders in a book, by price.
//! let asks = BTreeMap::from([(101, 5), (103, 20), (110, 8)]);
//!
//! let guard = start_read();
//! let (_, cheapest) = asks.first(&guard).unwrap();
//!
//! // Any thread may write, at any time. What was read stays valid until the guard is dropped.
//! asks.remove(&101, &guard);
//! assert_eq!(*cheapest, 5);
//! assert_eq!(asks.range(..=110, &guard).map(|(_, size)| size).sum::<u32>(), 28);
//! ```
//!
//! [`BTreeMap`] and [`BTreeSet`] have the methods, traits and serde forms of `rp_rbtree`'s `TreeMap` and
//! `TreeSet`, so either can take the other's place.
//!
//! # Guarantees
//!
//! - **Readers never wait.** Lookups and scans take no lock and write no shared memory. Those that take a
//!   guard allocate nothing.
//! - **A key that is present throughout a read is found**, even while its value is being replaced.
//! - **Scans are sorted**, in both directions, and yield each key that is present throughout exactly
//!   once. They are not snapshots.
//! - **A search for a neighbouring key gives an answer that was true at some moment during the call.** That
//!   goes for `first`, `last`, [`floor`](BTreeMap::floor), `ceiling`, `lower_bound`, `upper_bound`, and the
//!   first step from either end of a range. These are the only reads that may search again, which they do if
//!   a concurrent write has made their answer doubtful.
//! - **A write to one key is atomic, and never waits for readers**, so writing while holding a guard
//!   or while iterating is fine. Only [`remove_and_wait`](BTreeMap::remove_and_wait) waits.
//! - **A key or a value that is removed or replaced is dropped once**, on the domain's thread, after a
//!   grace period. That includes the key of `remove_and_wait`. Dropping the map drops its entries at once.
//! - **No write clones a key or a value**, so neither needs `Clone`.
//!
//! # Costs
//!
//! Keys and values that are `Copy`, and no larger than 64 bytes, are stored in the nodes. They are copied
//! when a node is rebuilt, so two references to one entry need not have the same address. Any other key or
//! value has an allocation of its own and never moves, so it may hold an atomic or a mutex. For keys that are
//! a `String`, a `Vec<u8>`, or a `Box` or `Arc` of `str` or `[u8]`, the nodes also keep a few bytes of each
//! key, which are enough to decide most comparisons.
//!
//! A write locks one leaf of up to 15 entries, so writers of different leaves work in parallel. Every few
//! writes the leaf is rebuilt, split or merged, which briefly locks a few nodes beside and above it. Keys
//! that arrive in order fill their leaves. Overwriting a value never splits its leaf, but a leaf that is full
//! is copied.
//!
//! A guard delays the freeing of everything that is retired in its domain. Drop it, or
//! [`refresh`](Guard::refresh) it, before a long pause.
//!
//! # When your code misbehaves
//!
//! Closures and `Ord` run outside every lock, and may use the map. After a panic in either, the entry is as
//! it was and the map is usable. An `Ord` that contradicts itself gives wrong answers, but no undefined
//! behaviour. If keys are stored in the nodes, a copy of a key can go on guiding searches after its entry has
//! been removed, so the way that the key compares must not change even then.
//!
//! # Features
//!
//! - `serde`: `Serialize` and `Deserialize`, in the form of std's `BTreeMap` and `BTreeSet`.
//! - `rayon`: `par_iter`, `FromParallelIterator` and `ParallelExtend`.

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
