//! Every object's age, and the values whose drop raises it.
//!
//! Ages are kept apart from the objects and no serial number is reused within a round, so recycled
//! memory cannot hide a use after drop. The ledger is static, so that a dead value's destructor
//! follows no pointer. Everything is `Relaxed`: only the code under test may order these accesses.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::Result;
use crate::harness::check;

const LINKED: u8 = 0;
pub(super) const REPLACED: u8 = 1;
/// The age of an object that has been dropped, or could have been.
pub(super) const EXPIRED: u8 = 2;
pub(super) const OLDEST: u8 = 3;

const CAPACITY: usize = 1 << 23;

static AGES: [AtomicU8; CAPACITY] = [const { AtomicU8::new(LINKED) }; CAPACITY];
static ISSUED: AtomicUsize = AtomicUsize::new(0);
static BAD_DROPS: AtomicUsize = AtomicUsize::new(0);

/// One round's sole use of the ledger.
pub(super) struct Ledger {
    _held: MutexGuard<'static, ()>,
}

impl Ledger {
    pub(super) fn open() -> Self {
        static IN_USE: Mutex<()> = Mutex::new(());
        let _held = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        issued().iter().for_each(|age| age.store(LINKED, Relaxed));
        ISSUED.store(0, Relaxed);
        BAD_DROPS.store(0, Relaxed);
        Self { _held }
    }

    /// Checks that each object was dropped exactly once. Call it when none should be left.
    pub(super) fn audit(self) -> Result<()> {
        let twice = BAD_DROPS.load(Relaxed);
        check!(twice == 0, "values dropped twice: {twice}");
        let alive = |age: &&AtomicU8| age.load(Relaxed) < EXPIRED;
        let leaked = issued().iter().filter(alive).count();
        check!(leaked == 0, "values never dropped: {leaked}");
        Ok(())
    }
}

/// Whether the round must end, leaving room for the writes that are under way.
pub(super) fn is_filling_up() -> bool {
    ISSUED.load(Relaxed) > CAPACITY / 2
}

fn issued() -> &'static [AtomicU8] {
    &AGES[..ISSUED.load(Relaxed).min(CAPACITY)]
}

/// An object's line in the ledger. One read from freed memory may be out of range.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Serial(pub(super) usize);

impl Serial {
    pub(super) fn issue() -> Self {
        Self(ISSUED.fetch_add(1, Relaxed))
    }

    pub(super) fn age(self) -> u8 {
        let age = AGES.get(self.0).map(|age| age.load(Relaxed));
        age.unwrap_or(OLDEST).min(OLDEST)
    }

    pub(super) fn mark_replaced(self) {
        if let Some(age) = AGES.get(self.0) {
            age.fetch_max(REPLACED, Relaxed);
        }
    }

    /// Counts one more grace period since the object was replaced, and returns its new age.
    pub(super) fn grow_older(self) -> u8 {
        AGES[self.0].fetch_add(1, Relaxed) + 1
    }
}

/// What a thread read from a [`Value`].
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sighting {
    pub(super) key: u32,
    /// How many increments led to this value.
    pub(super) count: u32,
    pub(super) serial: Serial,
}

/// What the structures hold. It compares and hashes as its key.
pub(super) struct Value(Sighting);

impl Value {
    pub(super) fn new(key: u32, count: u32) -> Self {
        let serial = Serial::issue();
        Self(Sighting { key, count, serial })
    }

    pub(super) fn sight(&self) -> Sighting {
        self.0
    }

    /// For a map of `Copy` values. [`from_sighting`](Self::from_sighting) must take it back once.
    pub(super) fn into_sighting(self) -> Sighting {
        ManuallyDrop::new(self).0
    }

    pub(super) fn from_sighting(sighting: Sighting) -> Self {
        Self(sighting)
    }

    /// The value that an increment puts in this one's place.
    pub(super) fn successor(&self) -> Self {
        Self::new(self.0.key, self.0.count + 1)
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        let age = AGES.get(self.0.serial.0);
        if age.is_none_or(|age| age.swap(EXPIRED, Relaxed) >= EXPIRED) {
            BAD_DROPS.fetch_add(1, Relaxed);
        }
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self::new(self.0.key, self.0.count)
    }
}

impl Borrow<u32> for Value {
    fn borrow(&self) -> &u32 {
        &self.0.key
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.key.hash(state);
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.key.cmp(&other.0.key)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.0.key == other.0.key
    }
}

impl Eq for Value {}
