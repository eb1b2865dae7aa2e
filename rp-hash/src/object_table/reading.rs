//! The locks that the calling thread shares, so that it never waits for itself or for another reader.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;

/// How many a thread can hold at once without allocating.
const FEW: usize = 4;

/// A lock's address. Loom's threads share their thread-locals, so there it names the thread too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hold(usize, #[cfg(loom)] u64);

impl Hold {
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

struct Holds {
    few: [Cell<Hold>; FEW],
    /// How often each of the others is held. It has no memory while it is empty. It is busy only for a
    /// global allocator that reads a table, and then until that has let go.
    more: RefCell<BTreeMap<Hold, usize>>,
}

urcu_core::__lasting_local! {
    /// It outlasts a guard in any other thread-local.
    static HOLDS: ManuallyDrop<Holds> = ManuallyDrop::new(Holds {
        few: [const { Cell::new(Hold::NONE) }; FEW],
        more: RefCell::new(BTreeMap::new()),
    });
}

pub(super) fn has(lock: usize) -> bool {
    let hold = Hold::of(lock);
    HOLDS.with(|holds| {
        holds.few.iter().any(|one| one.get() == hold)
            || (holds.more.try_borrow()).is_ok_and(|more| more.contains_key(&hold))
    })
}

pub(super) fn all() -> Vec<usize> {
    let is_ours = |hold: &Hold| *hold != Hold::NONE && *hold == Hold::of(hold.0);
    HOLDS.with(|holds| {
        let more = holds.more.try_borrow();
        let more = more.iter().flat_map(|more| more.keys().copied());
        let all = holds.few.iter().map(Cell::get).chain(more);
        Vec::from_iter(all.filter(is_ours).map(|hold| hold.0))
    })
}

/// Records that this thread shares a lock. It must be dropped on this thread.
pub(super) struct Note(Hold);

impl Note {
    #[inline]
    pub(super) fn new(lock: usize) -> Self {
        let hold = Hold::of(lock);
        if !replace_first(Hold::NONE, hold) {
            add_later(hold);
        }
        Self(hold)
    }
}

impl Drop for Note {
    #[inline]
    fn drop(&mut self) {
        if !replace_first(self.0, Hold::NONE) {
            remove_later(self.0);
        }
    }
}

/// The usual case, of a thread that holds one lock at a time.
#[inline]
fn replace_first(old: Hold, new: Hold) -> bool {
    HOLDS.with(|holds| replace(&holds.few[0], old, new))
}

#[inline]
fn replace(cell: &Cell<Hold>, old: Hold, new: Hold) -> bool {
    let matches = cell.get() == old;
    if matches {
        cell.set(new);
    }
    matches
}

fn add_later(hold: Hold) {
    HOLDS.with(|holds| {
        if !holds.few.iter().any(|one| replace(one, Hold::NONE, hold))
            && let Ok(mut more) = holds.more.try_borrow_mut()
        {
            *more.entry(hold).or_default() += 1;
        }
    });
}

fn remove_later(hold: Hold) {
    HOLDS.with(|holds| {
        if !holds.few.iter().any(|one| replace(one, hold, Hold::NONE))
            && let Ok(mut more) = holds.more.try_borrow_mut()
        {
            if let Some(count @ 2..) = more.remove(&hold) {
                more.insert(hold, count - 1);
            } else if more.is_empty() {
                *more = BTreeMap::new();
            }
        }
    });
}
