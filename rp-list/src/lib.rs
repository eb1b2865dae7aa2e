//! Intrusive and lock-free linked lists with RCU readers.
//!
//! Readers walk these lists with plain loads, while writers change them. What is removed stays
//! valid until every reader that could see it has dropped its [`Guard`].
//!
//! | List | Holds | Writers | Choose it for |
//! |---|---|---|---|
//! | [`List`] | `Arc`s of your objects, through a [`Link`] in each | take a mutex | objects in several lists at once, and removal in O(1) |
//! | [`HList`] | the same | lock a bit in its one word | the buckets of your own table |
//! | [`SortedList`] | values, in order | take no lock | a short set whose writers must never wait for each other |
//!
//! ```
//! use std::sync::Arc;
//! use rp_list::{Link, List, adapter};
//!
//! struct Conn { id: u64, by_age: Link, by_peer: Link }
//! adapter!(ByAge = Conn { by_age });
//! adapter!(ByPeer = Conn { by_peer });
//!
//! let (all, of_peer) = (List::<ByAge>::new(), List::<ByPeer>::new());
//! let guard = rp_list::start_read();
//! for id in 0..3 {
//!     let conn = Arc::new(Conn { id, by_age: Link::new(), by_peer: Link::new() });
//!     all.push_back(conn.clone(), &guard)?;
//!     of_peer.push_front(conn, &guard)?;
//! }
//!
//! // Found in one list and removed from the other, with no search.
//! let oldest = all.pop_front(&guard).unwrap();
//! assert!(of_peer.remove(oldest, &guard));
//! assert_eq!(oldest.id, 0); // Valid for as long as the guard is.
//! assert!(of_peer.iter(&guard).map(|conn| conn.id).eq([2, 1]));
//! # Ok::<(), rp_list::LinkError<Conn>>(())
//! ```
//!
//! # What a reader sees
//!
//! A walk yields each member that is present throughout exactly once, in order, and goes on even if the
//! member that it has reached is removed. A walk is not a snapshot: of two writes, it can see the later
//! and miss the earlier. Where that matters, wrap the list in `urcu_core::TotallyOrdered`.
//!
//! No method waits for readers, so writing while holding a guard, even during a walk, is fine.
//!
//! # Linking an object again
//!
//! A removed link still leads its readers back into the list, so it cannot be used again until they have
//! left. Until then, linking the object fails with [`LinkErrorKind::Retiring`]. Wait with
//! [`urcu_core::barrier`], or link a new object in its place.
//!
//! # Other domains
//!
//! Every list works in every flavour and private domain. Another domain's guard does not compile.
//!
//! ```
//! use rp_list::urcu_core::{Qsbr, prelude::*};
//!
//! let list = rp_list::SortedList::new_in(Qsbr);
//! let mut reader = Qsbr::register();
//! list.insert("a", reader.guard());
//! reader.quiescent_state();
//! ```
//!
//! # Features
//!
//! `serde` serialises each list as a sequence. `rayon` adds `par_iter`, `ParallelExtend` and
//! `FromParallelIterator`:
//!
//! ```
//! # #[cfg(feature = "rayon")] {
//! use rayon::prelude::*;
//!
//! let list: rp_list::SortedList<u32> = (1..=4).into_par_iter().collect();
//! assert_eq!(list.par_iter(&rp_list::start_read()).sum::<u32>(), 10);
//! # }
//! ```

mod intrusive;
#[doc(hidden)]
pub mod michael;
#[cfg(feature = "rayon")]
mod rayon_impls;
#[cfg(feature = "serde")]
mod serde_impls;
pub mod sorted;

pub use equivalent::{Comparable, Equivalent};
pub use intrusive::{
    Adapter, HList, IntoIter, Iter, Link, LinkError, LinkErrorKind, LinkState, List,
};
pub use sorted::SortedList;
pub use urcu_core::{self, Guard, start_read};

/// For the expansion of `adapter!` only.
#[doc(hidden)]
pub mod __private {
    pub use memoffset::offset_of;
}
