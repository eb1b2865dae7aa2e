//! Sessions that expire when they go unused, in a cache of bounded size. This file can be copied.
//!
//! A request looks its session up in a `FlatMap`, and pushes the session's deadline back. It writes to
//! no map. A `BTreeMap` queues the sessions by the deadline that each had when it was queued. When a
//! session reaches the front of the queue, it is closed if that is still its deadline, and otherwise
//! queued again.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use rp_btree::BTreeMap;
use rp_hash::{FlatMap, start_read};

/// Time since any fixed moment, such as the start of the program.
pub(crate) type Millis = u64;
pub(crate) type SessionId = u64;

/// The deadline of a closed session. It is never in the future, so no request can extend it.
const CLOSED: Millis = 0;

pub(crate) struct Session {
    pub(crate) user: String,
    /// A request extends the session and the cache closes it by compare-and-swap on this one word,
    /// so only one of them can win. The map could not settle that race: it does not see this change.
    deadline: AtomicU64,
}

pub(crate) struct SessionCache {
    sessions: FlatMap<SessionId, Arc<Session>>,
    queue: BTreeMap<(Millis, SessionId), Arc<Session>>,
    /// How many more sessions fit. A map's `len` is exact only at rest, so it cannot enforce a bound.
    room: AtomicUsize,
    lifetime: Millis,
}

impl SessionCache {
    /// Holds up to `capacity` sessions, each for `lifetime` after its last use.
    pub(crate) fn new(capacity: usize, lifetime: Millis) -> Self {
        assert!(capacity > 0, "a cache needs room for a session");
        Self {
            sessions: FlatMap::with_capacity(capacity),
            queue: BTreeMap::new(),
            room: AtomicUsize::new(capacity),
            lifetime,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.sessions.len()
    }

    /// Adds a session under an id that has never been used. A full cache first closes the session that
    /// has gone unused for longest.
    pub(crate) fn open(&self, id: SessionId, user: String, now: Millis) {
        // Acquire pairs with the Release in `pop_due`, so a session has left before another takes its room.
        let take_one = |room: usize| room.checked_sub(1);
        while self.room.fetch_update(AcqRel, Acquire, take_one).is_err() {
            if !self.pop_due(Millis::MAX) {
                // Other threads are just opening or closing all the sessions.
                std::thread::yield_now();
            }
        }
        let deadline = now + self.lifetime;
        let session = Arc::new(Session {
            user,
            deadline: AtomicU64::new(deadline),
        });
        let guard = start_read();
        self.sessions.insert(id, Arc::clone(&session), &guard);
        self.queue.insert((deadline, id), session, &guard);
    }

    /// Finds a session that has not expired, and extends it. The result can be held across an `.await`.
    pub(crate) fn get(&self, id: SessionId, now: Millis) -> Option<Arc<Session>> {
        let session = self.sessions.read(&id)?;
        let extend = |deadline: Millis| (deadline > now).then(|| deadline.max(now + self.lifetime));
        session
            .deadline
            .fetch_update(Relaxed, Relaxed, extend)
            .ok()?;
        Some(Arc::clone(&session))
    }

    /// Closes the sessions that have expired. It does not look at the others.
    pub(crate) fn sweep(&self, now: Millis) {
        while self.pop_due(now) {}
    }

    /// Takes the first session in the queue if it is due by `time`, and closes it or queues it again.
    /// Returns whether there was one.
    fn pop_due(&self, time: Millis) -> bool {
        let guard = start_read();
        let is_due = |&(deadline, _): &(Millis, SessionId), _: &Arc<Session>| deadline <= time;
        let Some((&(queued, id), session)) = self.queue.pop_first_if(is_due, &guard) else {
            return false;
        };
        match (session.deadline).compare_exchange(queued, CLOSED, Relaxed, Relaxed) {
            Ok(_) => {
                self.sessions.remove(&id, &guard);
                self.room.fetch_add(1, Release);
            }
            Err(extended) => {
                self.queue
                    .insert((extended, id), Arc::clone(session), &guard);
            }
        }
        true
    }
}
