//! [`HashMap`] and its iterators.
//!
//! The table is that of Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via
//! Relativistic Programming".

use super::CrossLinkTable;
use super::methods::cross_link_methods;
pub use super::move_error::MoveError;
use crate::front::hash_map;

hash_map! {
    /// A concurrent hash map with lookups that never wait, and an atomic rename.
    ///
    /// Readers take no lock and write to no shared memory. Writers lock one bucket, and run no user
    /// code while they hold it. The table grows and shrinks by itself, in small steps that writers
    /// share and that never wait for a reader.
    ///
    /// If the keys are strings, bytes or paths, [`NameMap`](crate::NameMap) is faster.
    ///
    /// ```
    /// let sessions = rp_hash::HashMap::new();
    /// std::thread::scope(|scope| {
    ///     for user in ["ada", "bo"] {
    ///         let sessions = &sessions;
    ///         scope.spawn(move || {
    ///             sessions.insert(user, user.len(), &rp_hash::start_read());
    ///         });
    ///     }
    /// });
    /// assert_eq!(sessions.get("ada", &rp_hash::start_read()), Some(&3));
    /// ```
    #[doc(alias("DashMap", "rhashtable"))]
    pub struct HashMap(CrossLinkTable);
}

cross_link_methods!(HashMap, seeks Q for any Q);
