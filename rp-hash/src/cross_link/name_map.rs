//! [`NameMap`] and its iterators.

use super::CrossLinkTable;
use super::methods::cross_link_methods;
use crate::Name;
use crate::front::hash_map;

hash_map! {
    /// A [`HashMap`](crate::HashMap) for keys that are strings, bytes or paths.
    ///
    /// `K` is `str`, `[u8]`, `OsStr`, `Path` or `CStr`, and its own `Hash` and `Eq` apply. Every key
    /// goes in by reference. Its bytes, however many, are copied into the entry's one allocation,
    /// so a lookup follows one pointer fewer than with `String` keys, and a write allocates once.
    ///
    /// The table, the methods and the guarantees are those of `HashMap`. The owning iterators yield owned
    /// keys, such as `String` or `PathBuf`, and serde treats it as a map with such keys.
    ///
    /// ```
    /// let files = rp_hash::NameMap::<str, u64>::new();
    /// let guard = rp_hash::start_read();
    /// files.insert("notes", 1, &guard);
    ///
    /// // A save: no reader ever finds "notes" missing.
    /// files.insert("notes.tmp", 2, &guard);
    /// assert_eq!(files.move_over("notes.tmp", "notes", &guard), Ok((&2, Some(&1))));
    /// assert!(files.iter(&guard).eq([("notes", &2)]));
    /// ```
    #[doc(alias("dcache", "StringMap"))]
    pub struct NameMap<K: Name>(CrossLinkTable);
}

cross_link_methods!(NameMap<K: Name, 'k>, seeks K);
