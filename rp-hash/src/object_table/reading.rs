//! The locks that the calling thread shares, so that it never waits for itself.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;

/// How many a thread can hold at once without allocating.
const FEW: usize = 4;

/// A lock's address. Loom's threads share their thread-locals, so there it names the thread too.
type Hold = (usize, u64);

struct Holds {
    few: [Hold; FEW],
    len: usize,
    /// How often each of the others is held. It has no memory while it is empty.
    more: BTreeMap<Hold, usize>,
}

urcu_core::__lasting_local! {
    /// It outlasts a guard in any other thread-local.
    static HOLDS: ManuallyDrop<RefCell<Holds>> =
        ManuallyDrop::new(RefCell::new(Holds { few: [(0, 0); FEW], len: 0, more: BTreeMap::new() }));
}

#[inline]
fn with_holds<R>(lock: usize, action: impl FnOnce(&mut Holds, Hold) -> R) -> Option<R> {
    let thread = if cfg!(loom) {
        urcu_core::sync::thread_id()
    } else {
        0
    };
    // It is busy only for a global allocator that reads a table, and then until that has let go.
    HOLDS.with(|holds| Some(action(&mut *holds.try_borrow_mut().ok()?, (lock, thread))))
}

pub(super) fn has(lock: usize) -> bool {
    let has = |holds: &mut Holds, hold| {
        holds.few[..holds.len].contains(&hold) || holds.more.contains_key(&hold)
    };
    with_holds(lock, has) == Some(true)
}

#[inline]
pub(super) fn add(lock: usize) {
    with_holds(lock, |holds, hold| match holds.few.get_mut(holds.len) {
        Some(free) => (*free, holds.len) = (hold, holds.len + 1),
        None => *holds.more.entry(hold).or_default() += 1,
    });
}

#[inline]
pub(super) fn remove(lock: usize) {
    with_holds(lock, |holds, hold| {
        if let Some(index) = holds.few[..holds.len].iter().position(|&one| one == hold) {
            holds.len -= 1;
            holds.few[index] = holds.few[holds.len];
        } else {
            holds.remove_from_more(hold);
        }
    });
}

impl Holds {
    #[cold]
    fn remove_from_more(&mut self, hold: Hold) {
        if let Some(count @ 2..) = self.more.remove(&hold) {
            self.more.insert(hold, count - 1);
        } else if self.more.is_empty() {
            self.more = BTreeMap::new();
        }
    }
}
