//! Calls back into a table from the `Hash` or `Clone` that its migration is running.
//!
//! Such a call must migrate nothing in that table, or it could come to the same entry again, without
//! end. Other tables resize as usual, so a `Clone` can build a map of its own.

use std::cell::Cell;

/// Migrations within migrations, beyond which no table migrates.
const DEEPEST: usize = 8;

#[derive(Clone, Copy)]
struct Caller {
    table: usize,
    writes: u32,
}

thread_local! {
    /// The migrations on this thread that are in user code, outermost first.
    static CALLERS: [Cell<Option<Caller>>; DEEPEST] = const { [const { Cell::new(None) }; DEEPEST] };
}

/// Whether the thread must leave the resize of `table` to others. If so, this counts as a write to it.
pub(super) fn is_called_back(table: usize) -> bool {
    CALLERS.with(|callers| {
        for cell in callers {
            let Some(mut caller) = cell.get() else {
                return false;
            };
            if caller.table == table {
                caller.writes = caller.writes.saturating_add(1);
                cell.set(Some(caller));
                return true;
            }
        }
        true
    })
}

/// Runs `user_code` for a migration of `table`, for which [`is_called_back`] has said no. Returns how
/// often it wrote to that table.
#[inline]
pub(super) fn call_out(table: usize, user_code: impl FnOnce()) -> u32 {
    struct Leave<'a>(&'a Cell<Option<Caller>>);

    impl Drop for Leave<'_> {
        fn drop(&mut self) {
            self.0.set(None);
        }
    }

    CALLERS.with(|callers| {
        let free = callers.iter().find(|cell| cell.get().is_none());
        let ours = Leave(free.expect("a migration starts only above the deepest level"));
        ours.0.set(Some(Caller { table, writes: 0 }));
        user_code();
        ours.0.get().map_or(0, |caller| caller.writes)
    })
}
