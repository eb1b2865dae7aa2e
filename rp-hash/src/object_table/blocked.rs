//! The threads that wait for one lock while they share others, in any tables.
//!
//! Readers wait behind a writer, which waits for earlier readers. So two readers that each hold what the
//! other wants could wait for ever. Whichever of them comes here last sees the other, and passes the writer.

use std::sync::{Arc, TryLockError, Weak};

use urcu_core::sync::{Backoff, Mutex, MutexGuard};

use super::reading;

/// For each blocked thread, the addresses of the locks that it shares.
type List = Vec<Weak<[usize]>>;

#[cfg(not(loom))]
static LIST: Mutex<List> = Mutex::new(Vec::new());
#[cfg(loom)]
urcu_core::__private::loom::lazy_static! {
    static ref LIST: Mutex<List> = Mutex::new(Vec::new());
}

/// How often a thread tries for the list. It never waits outright, because the list's holder may have
/// vanished in a `fork`.
const TRIES: usize = 200;

/// Keeps the calling thread on the list.
pub(super) struct Blocked {
    _shared: Arc<[usize]>,
    awaits_another: bool,
}

impl Blocked {
    /// For a thread that is about to wait for `lock`. Returns `None` if it shares no lock.
    pub(super) fn announce(lock: usize) -> Option<Self> {
        let shared = reading::all()?;
        let awaits_another = open_list().is_none_or(|mut list| {
            list.retain(|other| other.strong_count() > 0);
            let mut others = list.iter().filter_map(Weak::upgrade);
            let is_shared = others.any(|other| other.contains(&lock));
            list.push(Arc::downgrade(&shared));
            is_shared
        });
        Some(Self {
            _shared: shared,
            awaits_another,
        })
    }

    /// Whether a reader of the awaited lock was blocked too, or that could not be told.
    pub(super) fn awaits_another(&self) -> bool {
        self.awaits_another
    }
}

fn open_list() -> Option<MutexGuard<'static, List>> {
    let mut backoff = Backoff::new();
    for _ in 0..TRIES {
        match LIST.try_lock() {
            Ok(list) => return Some(list),
            Err(TryLockError::Poisoned(poisoned)) => return Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => backoff.wait(),
        }
    }
    None
}
