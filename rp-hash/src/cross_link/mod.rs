//! The table of [`HashMap`](map::HashMap) and [`NameMap`](name_map::NameMap).
//!
//! It is that of Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via Relativistic
//! Programming": chains that readers walk freely, a writers' lock for each bucket, and a move that
//! cross-links two chains.

mod bucket;
mod buckets;
mod drain;
mod hash;
mod head;
mod lookup;
pub mod map;
mod methods;
mod move_key;
pub mod name_map;
mod node;
mod resize;
mod same_hash;
mod scan;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;
mod write;

pub(crate) use node::NodeRef;
pub(crate) use table::CrossLinkTable;
