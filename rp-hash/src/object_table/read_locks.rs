//! Each thread's record of the locks that it holds for reading.
//!
//! A lock only counts its readers, so this is how a thread knows that it would wait for itself, or that it is
//! in a [cycle](super::blocked) with other readers.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;

/// How many read locks a thread can record at once without allocating.
const SLOTS: usize = 4;

/// A lock's address. Loom's threads share their thread-locals, so under loom it includes the thread's id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct LockId(usize, #[cfg(loom)] u64);

impl LockId {
    const NONE: Self = Self(
        0,
        #[cfg(loom)]
        0,
    );

    #[inline]
    fn of(lock: usize) -> Self {
        Self(
            lock,
            #[cfg(loom)]
            urcu_core::sync::thread_id(),
        )
    }
}

struct ReadLocks {
    slots: [Cell<LockId>; SLOTS],
    /// The holds that found no free slot, counted for each lock. It owns no memory while it is empty.
    ///
    /// It is found already borrowed only by a global allocator that reads a table while this map allocates.
    /// It then stays borrowed until the allocator has released that lock, so such a hold is neither added nor
    /// removed.
    overflow: RefCell<BTreeMap<LockId, usize>>,
}

urcu_core::__lasting_local! {
    /// It is never destroyed, so it outlasts a guard that is kept in any other thread-local.
    static READ_LOCKS: ManuallyDrop<ReadLocks> = ManuallyDrop::new(ReadLocks {
        slots: [const { Cell::new(LockId::NONE) }; SLOTS],
        overflow: RefCell::new(BTreeMap::new()),
    });
}

/// Whether the calling thread is reading the lock at this address.
pub(super) fn contains(lock: usize) -> bool {
    let id = LockId::of(lock);
    READ_LOCKS.with(|locks| {
        locks.slots.iter().any(|slot| slot.get() == id)
            || (locks.overflow.try_borrow()).is_ok_and(|overflow| overflow.contains_key(&id))
    })
}

/// The addresses of all the locks that the calling thread is reading.
pub(super) fn all() -> Vec<usize> {
    let is_ours = |id: &LockId| *id != LockId::NONE && *id == LockId::of(id.0);
    READ_LOCKS.with(|locks| {
        let overflow = locks.overflow.try_borrow();
        let overflow = overflow
            .iter()
            .flat_map(|overflow| overflow.keys().copied());
        let all = locks.slots.iter().map(Cell::get).chain(overflow);
        Vec::from_iter(all.filter(is_ours).map(|id| id.0))
    })
}

/// Records, until it is dropped, that this thread is reading a lock. It must be dropped on this thread.
pub(super) struct ReadRecord(LockId);

impl ReadRecord {
    #[inline]
    pub(super) fn new(lock: usize) -> Self {
        let id = LockId::of(lock);
        if !replace_first(LockId::NONE, id) {
            add_slowly(id);
        }
        Self(id)
    }
}

impl Drop for ReadRecord {
    #[inline]
    fn drop(&mut self) {
        if !replace_first(self.0, LockId::NONE) {
            remove_slowly(self.0);
        }
    }
}

/// The fast path, for a thread that reads one lock at a time: it tries only the first slot.
#[inline]
fn replace_first(old: LockId, new: LockId) -> bool {
    READ_LOCKS.with(|locks| replace(&locks.slots[0], old, new))
}

#[inline]
fn replace(cell: &Cell<LockId>, old: LockId, new: LockId) -> bool {
    let matches = cell.get() == old;
    if matches {
        cell.set(new);
    }
    matches
}

fn add_slowly(id: LockId) {
    READ_LOCKS.with(|locks| {
        if !locks
            .slots
            .iter()
            .any(|slot| replace(slot, LockId::NONE, id))
            && let Ok(mut overflow) = locks.overflow.try_borrow_mut()
        {
            *overflow.entry(id).or_default() += 1;
        }
    });
}

fn remove_slowly(id: LockId) {
    READ_LOCKS.with(|locks| {
        if !locks
            .slots
            .iter()
            .any(|slot| replace(slot, id, LockId::NONE))
            && let Ok(mut overflow) = locks.overflow.try_borrow_mut()
        {
            if let Some(count @ 2..) = overflow.remove(&id) {
                overflow.insert(id, count - 1);
            } else if overflow.is_empty() {
                *overflow = BTreeMap::new();
            }
        }
    });
}
