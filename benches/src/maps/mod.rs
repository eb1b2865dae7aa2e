//! Maps as contenders: one interface over ours and the peers', and the work that they are given.
//!
//! A key is named by a *token*. An integer key is its token; a string key is the name with that
//! index. A value is made from its key's token, so that every lookup can be checked.

mod driver;
pub(crate) mod fresh_process;
pub(crate) mod kinds;
mod mix;
mod ours;
mod peers;
#[cfg(feature = "radix-peers")]
pub(crate) mod radix_peers;
mod scans;
mod workload;

use std::hash::Hash;
use std::sync::Arc;

pub(crate) use driver::{Contents, Driver, MapKind, Op, Tally};
pub(crate) use mix::{Lookups, Mix, Timing};
pub(crate) use peers::{Sharded, settle_scc};
pub(crate) use scans::SCAN_LENGTH;
pub(crate) use workload::{Keys, Popularity, Recipe};

/// Every contender's hasher, with one seed.
pub(crate) type Hasher = foldhash::fast::FixedState;

pub(crate) type Names = Arc<[String]>;

/// A concurrent map, through its fastest safe calls.
pub(crate) trait Map<K, V>: Sync + Sized + 'static {
    type Guard<'a>;

    fn with_capacity(capacity: usize) -> Self;
    fn guard(&self) -> Self::Guard<'_>;
    /// The [digest](Value::digest) of the key's value.
    ///
    /// Each loop passes a `SITE` of its own, and so gets its own copy of any closure in here, as each
    /// call in a program does. The compiler leaves a shared one out of line.
    fn get<const SITE: u8>(&self, key: &K, guard: &Self::Guard<'_>) -> Option<u64>;
    fn insert(&self, key: K, value: V, guard: &Self::Guard<'_>);
    fn remove(&self, key: &K, guard: &Self::Guard<'_>) -> bool;

    /// The [sum](scans::sum) of the values from `start` on, in key order.
    fn scan(&self, _start: &K, _guard: &Self::Guard<'_>) -> u64 {
        unreachable!("only ordered maps are entered in rows of scans")
    }

    /// Runs a loop over a batch of keys.
    #[inline(always)]
    fn run_loop<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    /// Frees what writes have left for later.
    fn settle(&self) {}
}

pub(crate) trait Key: Hash + Ord + Clone + Send + Sync + 'static {
    fn of<'a>(token: &'a u64, names: &'a [String]) -> &'a Self;
}

impl Key for u64 {
    #[inline]
    fn of<'a>(token: &'a u64, _: &'a [String]) -> &'a Self {
        token
    }
}

impl Key for String {
    #[inline]
    fn of<'a>(token: &'a u64, names: &'a [String]) -> &'a Self {
        &names[*token as usize]
    }
}

pub(crate) trait Value: Clone + Send + Sync + 'static {
    fn of(token: u64) -> Self;
    /// Reads the value, as a user would, and boils it down to a word.
    fn digest(&self) -> u64;
    /// The digest of `Self::of(token)`, without making one.
    fn digest_of(token: u64) -> u64;
}

impl Value for u64 {
    #[inline]
    fn of(token: u64) -> Self {
        token
    }

    #[inline]
    fn digest(&self) -> u64 {
        *self
    }

    #[inline]
    fn digest_of(token: u64) -> u64 {
        token
    }
}

/// What a table of sessions or connections holds: a count and 48 bytes, on the heap.
pub(crate) type Handle = Arc<[u64; 6]>;

impl Value for Handle {
    #[inline]
    fn of(token: u64) -> Self {
        Self::new([token; 6])
    }

    #[inline]
    fn digest(&self) -> u64 {
        self[0]
    }

    #[inline]
    fn digest_of(token: u64) -> u64 {
        token
    }
}

/// 24 bytes on the heap, whose first letter depends on the token.
impl Value for String {
    #[inline]
    fn of(token: u64) -> Self {
        "abcdefghijklmnopqrstuvwxyzabcdefghijklmn"[token as usize % 16..][..24].to_owned()
    }

    #[inline]
    fn digest(&self) -> u64 {
        self.as_bytes()[0].into()
    }

    #[inline]
    fn digest_of(token: u64) -> u64 {
        u64::from(b'a') + token % 16
    }
}
