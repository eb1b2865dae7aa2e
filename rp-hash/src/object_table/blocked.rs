//! Finds cycles among the threads that wait for one lock while they read others, in any tables.
//!
//! A new reader waits behind a waiting writer, which waits for the earlier readers. So two readers that each
//! hold what the other wants could wait for ever, and so could a longer cycle of readers. Each such thread
//! therefore puts itself on a global list before it sleeps. The last to join a cycle finds it there, and
//! passes the writer. If that last thread is waiting to write, one of the readers finds the cycle when its
//! sleep times out.

use std::sync::{Arc, TryLockError, Weak};

use urcu_core::sync::{Backoff, Mutex, MutexGuard};

use super::read_locks;

/// One blocked thread: the addresses of the locks that it reads, and of the lock that it waits for.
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

/// How many times a thread tries to lock the list. It never blocks on the list, because the list's holder may
/// have vanished in a `fork`.
const TRIES: usize = 200;

/// Keeps the calling thread on the list until it is dropped.
pub(super) struct Blocked {
    _wait: Arc<Wait>,
    closes_a_cycle: bool,
}

impl Blocked {
    /// Lists the calling thread as waiting for the lock `awaited`. Returns `None` if the thread reads no
    /// lock, and so cannot be part of a cycle of readers.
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

    /// Whether the awaited lock's readers cannot release it until this thread releases a lock. It is also
    /// true if the list could not be locked to find out.
    pub(super) fn closes_a_cycle(&self) -> bool {
        self.closes_a_cycle
    }
}

impl Wait {
    /// Goes from the awaited lock to its blocked readers, to the locks that those await, and so on. Returns
    /// whether that leads to a lock which this thread reads.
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
