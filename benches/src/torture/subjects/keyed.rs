//! The promises of every map and list: what stays is always found, and found once by a scan; what
//! was never there is never found; and no write is lost.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI32, AtomicU32};

use super::Subject;
use super::moves::Moves;
use super::saves::Saves;
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::{Sighting, Value};
use crate::torture::turn::Turn;

/// Few, so that threads meet. Keys from here up belong to [`Moves`] and [`Saves`].
pub(super) const KEYS: u32 = 256;

/// What is done to a key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Always present, and incremented.
    Counter,
    /// Always present, and overwritten.
    Overwritten,
    Absent,
    /// Inserted and removed with the [`Tide`].
    Fleeting,
}

impl Kind {
    pub(super) fn of(key: u32) -> Self {
        match key % 16 {
            0 => Self::Counter,
            8 => Self::Overwritten,
            4 => Self::Absent,
            _ => Self::Fleeting,
        }
    }

    pub(super) fn stays(self) -> bool {
        matches!(self, Self::Counter | Self::Overwritten)
    }
}

/// Fills and drains a structure in turn, so that it keeps growing and shrinking.
#[derive(Default)]
pub(super) struct Tide(AtomicU32);

impl Tide {
    pub(super) fn wants_insert(&self, turn: &mut Turn) -> bool {
        let rising = (self.0.fetch_add(1, Relaxed) / (4 * KEYS)).is_multiple_of(2);
        rising != turn.one_in(16)
    }
}

/// The order in which a scan must yield its keys.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Any,
    Ascending,
    Descending,
}

/// A structure seen as a map from keys to [`Value`]s. The writes return what they unlinked.
pub(super) trait Map: Send + Sync {
    fn get(&self, key: u32, section: &Section<'_>) -> Option<Sighting>;
    fn insert(&self, key: u32, value: Value, section: &Section<'_>) -> Option<Sighting>;
    fn increment(&self, key: u32, section: &Section<'_>) -> Option<Sighting>;
    fn remove(&self, key: u32, section: &Section<'_>) -> Option<Sighting>;
    /// Goes backwards if asked to and able to.
    fn scan(&self, backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order;
    fn len(&self, section: &Section<'_>) -> usize;

    /// Reserves room for so many more entries, or else shrinks to fit.
    fn resize(&self, _additional: Option<usize>, _section: &Section<'_>) {}

    /// Checks what only this kind of map can get wrong.
    fn watch(&self, _section: &Section<'_>, _turn: &mut Turn) -> Result<()> {
        Ok(())
    }

    /// Has an atomic move.
    fn as_moving(&self) -> Option<&dyn MovingMap> {
        None
    }

    /// Has one writer, which can wait for readers.
    fn as_waiting(&self) -> Option<&dyn WaitingMap> {
        None
    }
}

pub(super) type Visit<'a> = &'a mut dyn FnMut(Sighting);

pub(super) trait MovingMap: Map {
    fn move_key(&self, old: u32, new: u32, section: &Section<'_>) -> Result<()>;
    /// Returns what it displaced.
    fn move_over(&self, old: u32, new: u32, section: &Section<'_>) -> Result<Option<Sighting>>;
}

pub(super) trait WaitingMap {
    fn remove_and_wait(&self, key: u32) -> Option<Value>;
}

pub(super) struct Keyed {
    map: Box<dyn Map>,
    /// By key: the increments that have returned, or the insertions less the removals.
    balances: Vec<AtomicI32>,
    tide: Tide,
    moves: Moves,
    saves: Saves,
}

impl Keyed {
    pub(super) fn new(map: Box<dyn Map>, section: &Section<'_>) -> Self {
        for key in (0..KEYS).filter(|&key| Kind::of(key).stays()) {
            map.insert(key, Value::new(key, 0), section);
        }
        Self {
            balances: (0..KEYS).map(|_| AtomicI32::new(0)).collect(),
            tide: Tide::default(),
            moves: Moves::new(map.as_moving(), section),
            saves: Saves::new(map.as_moving(), section),
            map,
        }
    }

    fn balance(&self, key: u32) -> &AtomicI32 {
        &self.balances[key as usize]
    }

    fn look_up(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let key = turn.rng.u32(..KEYS);
        let kind = Kind::of(key);
        let least = self.balance(key).load(Acquire);
        let Some(seen) = self.map.get(key, section) else {
            check!(!kind.stays(), "a lookup missed key {key}, which never left");
            return Ok(());
        };
        turn.hold(seen.serial);
        check!(
            seen.key == key && kind != Kind::Absent,
            "a lookup of key {key} found a value that was never put there"
        );
        check!(
            kind != Kind::Counter || seen.count >= least.cast_unsigned(),
            "key {key} read {} after {least} increments",
            seen.count
        );
        Ok(())
    }

    fn scan(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let backwards = turn.rng.bool();
        let mut keys = Vec::new();
        let mut visit = |seen: Sighting| {
            turn.hold(seen.serial);
            keys.push(seen.key);
            if turn.one_in(16) {
                turn.dawdle();
            }
        };
        let in_order = match self.map.scan(backwards, &mut visit, section) {
            Order::Any => true,
            Order::Ascending => keys.is_sorted_by(|a, b| a < b),
            Order::Descending => keys.is_sorted_by(|a, b| a > b),
        };
        check!(in_order, "a scan was out of order: {keys:?}");
        check_scan(&keys)
    }
}

/// Checks that a scan yielded each key that stays once, and none that is always absent.
pub(super) fn check_scan(keys: &[u32]) -> Result<()> {
    let mut times = [0_u32; KEYS as usize];
    for &key in keys.iter().filter(|&&key| key < KEYS) {
        times[key as usize] += 1;
    }
    for (key, times) in (0..).zip(times) {
        let kind = Kind::of(key);
        let expected = u32::from(kind.stays());
        check!(
            kind == Kind::Fleeting || times == expected,
            "a scan yielded key {key} {times} times instead of {expected}"
        );
    }
    Ok(())
}

impl Subject for Keyed {
    fn read(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        match (turn.rng.u8(..32), self.map.as_moving()) {
            (0, _) => self.scan(section, turn),
            (31, _) => self.map.watch(section, turn),
            (1..10, Some(map)) => self.moves.watch(map, section, turn),
            (10..19, Some(map)) => self.saves.watch(map, section, turn),
            _ => (0..4).try_for_each(|_| self.look_up(section, turn)),
        }
    }

    fn write(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        if turn.one_in(256) {
            let additional = turn.rng.usize(..4 * KEYS as usize);
            self.map
                .resize(turn.rng.bool().then_some(additional), section);
        }
        if let Some(map) = self.map.as_moving() {
            self.moves.advance(map, section, turn)?;
            self.saves.advance(map, section, turn)?;
        }
        let key = turn.rng.u32(..KEYS);
        let kind = Kind::of(key);
        let insert = || self.map.insert(key, Value::new(key, 0), section);
        let (old, change) = match kind {
            Kind::Counter => (self.map.increment(key, section), 1),
            Kind::Overwritten => (insert(), 0),
            Kind::Fleeting if self.tide.wants_insert(turn) => {
                let old = insert();
                (old, i32::from(old.is_none()))
            }
            Kind::Fleeting | Kind::Absent => {
                let old = self.map.remove(key, section);
                (old, -i32::from(old.is_some()))
            }
        };
        self.balance(key).fetch_add(change, Release);
        let Some(old) = old else {
            check!(!kind.stays(), "a write missed key {key}, which never left");
            return Ok(());
        };
        old.serial.mark_replaced();
        check!(old.key == key, "writing key {key} unlinked key {}", old.key);
        Ok(())
    }

    fn write_and_wait(&self, turn: &mut Turn) -> Result<()> {
        let key = turn.rng.u32(..KEYS);
        if let Some(map) = self.map.as_waiting()
            && Kind::of(key) == Kind::Fleeting
            && map.remove_and_wait(key).is_some()
        {
            self.balance(key).fetch_sub(1, Release);
        }
        Ok(())
    }

    fn finish(&self, section: &Section<'_>) -> Result<()> {
        let mut entries = self.moves.len() + self.saves.len();
        for key in 0..KEYS {
            let seen = self.map.get(key, section);
            entries += usize::from(seen.is_some());
            let found = match seen {
                Some(seen) if Kind::of(key).stays() => seen.count.cast_signed(),
                _ => i32::from(seen.is_some()),
            };
            let expected = self.balance(key).load(Acquire);
            check!(
                found == expected,
                "the writes to key {key} add up to {expected}, but it ended at {found}"
            );
        }
        let len = self.map.len(section);
        check!(len == entries, "len() is {len} with {entries} entries");
        Ok(())
    }

    fn has_single_writer(&self) -> bool {
        self.map.as_waiting().is_some()
    }
}
