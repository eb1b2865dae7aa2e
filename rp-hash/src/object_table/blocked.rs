//! The threads that wait for one lock while they share others, in any tables.
//!
//! Readers wait behind a writer, which waits for earlier readers. So two readers that each hold what the
//! other wants could wait for ever, and so could a longer cycle of them. The last of them to come here
//! finds the cycle, and passes the writer. If the last thread waits to write, a reader finds the cycle
//! when it next looks.

use std::sync::{Arc, TryLockError, Weak};

use urcu_core::sync::{Backoff, Mutex, MutexGuard};

use super::read_locks;

/// One blocked thread. Locks are known by their addresses.
struct Wait {
    shared: Vec<usize>,
    awaited: usize,
}

type List = Vec<Weak<Wait>>;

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
    _wait: Arc<Wait>,
    closes_a_cycle: bool,
}

impl Blocked {
    /// For a thread that is about to wait for a lock. Returns `None` if it shares no lock.
    pub(super) fn announce(awaited: usize) -> Option<Self> {
        let shared = Some(read_locks::all()).filter(|locks| !locks.is_empty())?;
        let wait = Arc::new(Wait { shared, awaited });
        let others = try_lock_list().map(|mut list| {
            list.retain(|other| other.strong_count() > 0);
            let others = list.clone();
            list.push(Arc::downgrade(&wait));
            others
        });
        Some(Self {
            closes_a_cycle: others.is_none_or(|others| wait.is_in_cycle(&others)),
            _wait: wait,
        })
    }

    /// Whether the awaited lock's readers cannot let go until this thread does, or that could not be told.
    pub(super) fn closes_a_cycle(&self) -> bool {
        self.closes_a_cycle
    }
}

impl Wait {
    /// Goes from the awaited lock to its blocked readers, to the locks that those await, and so on.
    fn is_in_cycle(&self, others: &List) -> bool {
        let mut unvisited = Vec::from_iter(others.iter().filter_map(Weak::upgrade));
        let mut locks = vec![self.awaited];
        while let Some(lock) = locks.pop() {
            if self.shared.contains(&lock) {
                return true;
            }
            let readers = unvisited.extract_if(.., |other| other.shared.contains(&lock));
            locks.extend(readers.map(|reader| reader.awaited));
        }
        false
    }
}

fn try_lock_list() -> Option<MutexGuard<'static, List>> {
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
