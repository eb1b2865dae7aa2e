//! A thread's side of a domain: entering and leaving sections, and giving its record back as it exits.

use std::cell::Cell;
use std::fmt;

use super::{Fences, LeaveWork, Record};
use crate::Domain;
use crate::callbacks::{has_threadless_work, run_threadless_work, throttle};
use crate::process::{ExitHook, at_thread_exit};

/// One thread's state in one domain. It has no destructor, so it is reachable without a check and
/// until the thread's very end.
pub struct Local {
    /// The thread's record if [`Fences::inline_light`] is enough for [`enter`], or else the placeholder
    /// record. It is a raw pointer because Rust 1.88 allows no reference to a mutable static in a
    /// constant.
    ///
    /// Invariant: the record that it points at is never freed.
    fast: Cell<*const Record>,
    record: Cell<Option<&'static Record>>,
    /// How many of this thread's `QsbrReader`s are online.
    pub(crate) online_readers: Cell<usize>,
    /// This domain's link in the thread's chain of exit hooks.
    earlier_hook: Cell<Option<ExitHook>>,
}

impl Local {
    crate::const_unless_loom! {
        /// A thread that has not used the domain.
        #[expect(clippy::new_without_default, reason = "only `domain!` makes one")]
        pub const fn new() -> Self {
            Self {
                fast: Cell::new(Record::placeholder()),
                record: Cell::new(None),
                online_readers: Cell::new(0),
                earlier_hook: Cell::new(None),
            }
        }
    }

    pub(crate) fn holds_guard(&self) -> bool {
        self.record.get().is_some_and(|record| !record.is_outside())
    }
}

impl fmt::Debug for Local {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}

/// Opens a section, or joins the section that is already open. The caller must [`leave`] the record at
/// most once.
#[inline]
pub(crate) fn enter<D: Domain>() -> &'static Record {
    // SAFETY: by the field's invariant.
    let record = unsafe { &*D::__with_local(|local| local.fast.get()) };
    if !record.is_outside() {
        return enter_slowly::<D>();
    }
    record.announce(D::__engine().periods.current());
    // This light barrier pairs with the heavy one in `Engine::ensure_fenced`: either the scan sees the
    // announcement, or this section sees everything that was unlinked before the scan's ticket.
    // The invariant on `Local::fast` spares us the test of the mode.
    Fences::new(D::__ASYMMETRIC).inline_light();
    record
}

/// Handles nesting, first use, use during thread exit, and `Memb` without `membarrier`.
#[cold]
#[inline(never)]
fn enter_slowly<D: Domain>() -> &'static Record {
    let record = D::__with_local(|local| local.record.get()).unwrap_or_else(adopt_record::<D>);
    if record.is_outside() {
        let engine = D::__engine();
        record.announce(engine.periods.current());
        // Pairs with `Engine::ensure_fenced`, as in `enter`.
        engine.fences.light();
    } else {
        record.add_inner_guard();
    }
    record
}

#[inline]
pub(crate) fn leave<D: Domain>(record: &'static Record) {
    if record.leave_work.get() == LeaveWork::NONE && !has_threadless_work(D::__engine) {
        record.step_outside();
    } else {
        leave_slowly::<D>(record);
    }
}

#[cold]
#[inline(never)]
fn leave_slowly<D: Domain>(record: &'static Record) {
    if record.drop_inner_guard() {
        return;
    }
    record.step_outside();
    if record.take_leave_work(LeaveWork::THROTTLE) {
        throttle(D::__engine(), record);
    }
    if record.take_leave_work(LeaveWork::RELEASE) {
        disown_record::<D>();
    }
    if has_threadless_work(D::__engine) {
        run_threadless_work(D::__engine());
    }
}

/// Claims a record for the calling thread. The record is stored in `Local` before anything calls the
/// global allocator, which may open a section too.
fn adopt_record<D: Domain>() -> &'static Record {
    let engine = D::__engine();
    let record = engine.claim_record();
    let hook = ExitHook(|| {
        disown_record::<D>();
        D::__with_local(|local| local.earlier_hook.get())
    });
    D::__with_local(|local| {
        local.record.set(Some(record));
        record.set_thread_identity();
        if !at_thread_exit(hook, &local.earlier_hook) {
            record.add_leave_work(LeaveWork::RELEASE);
        } else if engine.fences.can_use_inline_light() {
            local.fast.set(record);
        }
    });
    record
}

/// Gives the thread's record back. If a guard in some other thread-local still has a section open, that
/// is put off until the guard is dropped.
fn disown_record<D: Domain>() {
    D::__with_local(|local| {
        local.fast.set(Record::placeholder());
        match local.record.get() {
            Some(record) if record.is_outside() => {
                local.record.set(None);
                record.release();
            }
            Some(record) => record.add_leave_work(LeaveWork::RELEASE),
            None => {}
        }
    });
}
