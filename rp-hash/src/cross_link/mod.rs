//! The table of [`HashMap`](map::HashMap) and [`NameMap`](name_map::NameMap).
//!
//! The design is that of Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via Relativistic
//! Programming". Each bucket is a *chain*, a singly linked list of nodes. Readers walk the chains with no
//! lock, and a writer locks the bucket that it changes. A *move* changes an entry's key by briefly
//! cross-linking two chains. A *migration* relinks a bucket's nodes into the next array during a resize.
//!
//! Start with [`node`], [`head`] and [`bucket`], which make up a chain, and go on to [`lookup`],
//! [`write`](mod@write), [`move_key`] and [`resize`].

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
