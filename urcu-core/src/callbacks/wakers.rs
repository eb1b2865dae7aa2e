//! The tasks that await a grace period.

use std::collections::BTreeMap;
use std::task::Waker;

use super::batch::run_user_code;
use crate::engine::{ForkMutex, Ticket};

/// A waker's methods are user code, so none is cloned, woken or dropped under the lock.
pub(crate) struct Wakers(ForkMutex<BTreeMap<Ticket, Waker>>);

impl Wakers {
    pub(super) const fn new() -> Self {
        Self(ForkMutex::new(BTreeMap::new()))
    }

    /// Has `waker` woken once `ticket` has passed. Returns the waker that it replaces.
    pub(crate) fn insert(&self, ticket: Ticket, waker: Waker) -> Option<Waker> {
        self.0.lock().insert(ticket, waker)
    }

    pub(crate) fn remove(&self, ticket: Ticket) -> Option<Waker> {
        self.0.lock().remove(&ticket)
    }

    pub(super) fn newest(&self) -> Option<Ticket> {
        self.0.lock().last_key_value().map(|(&ticket, _)| ticket)
    }

    /// Wakes tasks, oldest first, for as long as `is_due` accepts. Returns whether it woke any.
    pub(super) fn wake(&self, is_due: impl Fn(Ticket) -> bool) -> bool {
        let mut due = Vec::new();
        let mut waiting = self.0.lock();
        while let Some(oldest) = waiting.first_entry().filter(|entry| is_due(*entry.key())) {
            due.push(oldest.remove());
        }
        drop(waiting);
        let any = !due.is_empty();
        for waker in due {
            run_user_code(|| waker.wake());
        }
        any
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        // SAFETY: passed on from the caller.
        unsafe { self.0.recover_from_fork() }
    }
}
