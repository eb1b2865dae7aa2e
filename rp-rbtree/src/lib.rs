//! A concurrent ordered map and set: a red-black tree whose readers take no lock.
//!
//! This is Howard's relativistic red-black tree, from Howard, Triplett, Walpole and McKenney, *The
//! Ordering Requirements of Relativistic and Reader-Writer Locking Approaches to Shared Data Access*.
//! A lookup is one descent of plain loads, however busy the writers are. What the writers unlink is freed by
//! read-copy-update, once the readers who might see it have left.
//!
//! ```
//! use rp_rbtree::{TreeMap, start_read};
//!
//! // Each block of addresses, by its first address.
//! let blocks = TreeMap::from([(0x0a00_0000_u32, "office"), (0x0b00_0000, "lab")]);
//!
//! let guard = start_read();
//! let (_, owner) = blocks.floor(&0x0a00_002a, &guard).unwrap();
//! assert_eq!(*owner, "office");
//!
//! // Any thread may write, at any time. What was read stays valid until the guard is dropped.
//! blocks.remove(&0x0a00_0000, &guard);
//! assert_eq!(*owner, "office");
//! assert!(blocks.values(&guard).eq(&["lab"]));
//! ```
//!
//! | Type | Use |
//! |---|---|
//! | [`TreeMap`] | An ordered map that any thread may read and write |
//! | [`TreeSet`] | The same without values |
//! | [`SingleWriter`], [`TreeReader`] | One writer with no lock, who can take removed values back |
//!
//! # Guarantees
//!
//! - **Readers never wait.** A lookup takes no lock, writes no shared memory and allocates nothing.
//!   Iterators allocate a small stack.
//! - **A key that is present throughout a read is found**, even while its value is being replaced.
//! - **Scans are sorted**, in both directions, and yield each key that is present throughout exactly
//!   once. They are not snapshots.
//! - **A search for a neighbouring key gives an answer that was true at some moment during the call.** That
//!   goes for `first`, `last`, [`floor`](TreeMap::floor), `ceiling`, `lower_bound`, `upper_bound`, and the
//!   first step from either end of a range. These are the only reads that may search again, which they do if
//!   a concurrent write has made their answer doubtful.
//! - **A write to one key is atomic, and never waits for readers**, so writing while holding a guard
//!   or while iterating is fine. The only calls that wait are those named `*_and_wait`.
//! - **Values never move and need no `Clone`.** A value that is removed or replaced is dropped once, on the
//!   domain's thread, after a grace period. Dropping the map drops its entries at once.
//!
//! # Costs
//!
//! Writers search in parallel, then take turns at one lock for the change itself. So the tree suits work that
//! mostly reads; many threads that mostly write will queue. For such work, and for a map that is large or
//! scanned, `rp_btree::BTreeMap` has the same methods.
//!
//! Rebalancing copies a few nodes and clones their keys, so writing needs `K: Clone`; put a large key in an
//! `Arc`. A node is three words and the key, and each value has an allocation of its own. A map from
//! [`from_sorted`](TreeMap::from_sorted) or `collect` has the best layout for reading.
//!
//! A guard delays the freeing of everything that is retired in its domain. Drop it, or
//! [`refresh`](Guard::refresh) it, before a long pause.
//!
//! # When your code misbehaves
//!
//! Closures and `Ord` run outside the writers' lock, and may use the map. A key's `Clone` runs under the
//! lock, before anything is changed; it may read the map, but a write from it panics. After a panic in a
//! closure, `Ord` or `Clone`, the entry is as it was and the map is usable. An `Ord` that contradicts itself
//! gives wrong answers, but no undefined behaviour.
//!
//! # Features
//!
//! - `serde`: `Serialize` and `Deserialize`, in the form of std's `BTreeMap` and `BTreeSet`.
//! - `rayon`: `par_iter`, `FromParallelIterator` and `ParallelExtend`.

pub mod map;
pub mod set;
mod single_writer;
mod tree;

pub use equivalent::{Comparable, Equivalent};
pub use urcu_core::map::{Computed, OccupiedError, Operation};
pub use urcu_core::{self, Guard, Ref, start_read};

#[doc(inline)]
pub use map::{NotSortedError, TreeMap};
#[doc(inline)]
pub use set::TreeSet;
pub use single_writer::{SingleWriter, TreeReader};
