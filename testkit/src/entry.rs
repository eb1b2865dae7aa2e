//! A key and a value that obey [the thread's script](crate::with_script) and count their drops.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::{Answer, Call, DropCounter, OnDrop, Tracked, consult_script};

/// A number with a scripted `Hash`, `Eq`, `Ord` and `Clone`. It borrows as `u64`.
pub struct Key {
    id: u64,
    stamp: u64,
    tracker: Option<Tracked<()>>,
}

impl Key {
    /// A key whose drop is not counted.
    pub fn new(id: u64) -> Self {
        Self {
            id,
            stamp: 0,
            tracker: None,
        }
    }

    /// A key whose drop, and the drops of its clones, are counted.
    pub fn tracked(id: u64, drops: DropCounter) -> Self {
        Self {
            id,
            stamp: 0,
            tracker: Some(drops.track(())),
        }
    }

    /// Adds a mark that comparisons ignore, to tell equal keys apart.
    pub fn stamped(self, stamp: u64) -> Self {
        Self { stamp, ..self }
    }

    /// The number. Panics if the key is tracked and has been dropped.
    pub fn id(&self) -> u64 {
        *self.borrow()
    }

    /// The mark given to [`stamped`](Self::stamped).
    pub fn stamp(&self) -> u64 {
        self.stamp
    }
}

impl Borrow<u64> for Key {
    fn borrow(&self) -> &u64 {
        assert_not_dropped(self.tracker.as_ref());
        &self.id
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match consult_script(Call::Hash) {
            Answer::Truth => self.id().hash(state),
            Answer::Lie(noise) => noise.hash(state),
        }
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        let honest = consult_script(Call::Eq) == Answer::Truth;
        (self.id() == other.id()) == honest
    }
}

impl Eq for Key {}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        match consult_script(Call::Ord) {
            Answer::Truth => self.id().cmp(&other.id()),
            Answer::Lie(noise) => (noise % 3).cmp(&1),
        }
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        let id = match consult_script(Call::Clone) {
            Answer::Truth => self.id(),
            Answer::Lie(noise) => noise,
        };
        Self {
            id,
            stamp: self.stamp,
            tracker: self.tracker.clone(),
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id().fmt(f)
    }
}

/// A number with a scripted `Clone` and, if wanted, a destructor of the test's choosing.
pub struct Value {
    number: u64,
    tracker: Option<Tracked<()>>,
    on_drop: Option<OnDrop>,
}

impl Value {
    /// A value whose drop is not counted.
    pub fn new(number: u64) -> Self {
        Self {
            number,
            tracker: None,
            on_drop: None,
        }
    }

    /// A value whose drop, and the drops of its clones, are counted.
    pub fn tracked(number: u64, drops: DropCounter) -> Self {
        Self {
            number,
            tracker: Some(drops.track(())),
            on_drop: None,
        }
    }

    /// Runs `action` when this value, but not a clone of it, is dropped.
    pub fn on_drop(mut self, action: impl FnOnce() + Send + Sync + 'static) -> Self {
        self.on_drop = Some(OnDrop::new(action));
        self
    }

    /// The number. Panics if the value is tracked and has been dropped.
    pub fn number(&self) -> u64 {
        assert_not_dropped(self.tracker.as_ref());
        self.number
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        consult_script(Call::Clone);
        Self {
            number: self.number(),
            tracker: self.tracker.clone(),
            on_drop: None,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.number() == other.number()
    }
}

impl Eq for Value {}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

fn assert_not_dropped(tracker: Option<&Tracked<()>>) {
    if let Some(tracker) = tracker {
        let () = **tracker;
    }
}
