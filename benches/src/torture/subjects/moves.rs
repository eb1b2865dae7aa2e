//! Triplett's guarantees for a move. The third, that other keys are undisturbed, is `keyed`'s.
//!
//! Each traveller moves through a sequence of names and never goes back, so a reader can tell a
//! broken move from several sound ones.

use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::keyed::{KEYS, MovingMap};
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::Value;
use crate::torture::turn::Turn;

const TRAVELLERS: u32 = 4;

pub(super) struct Moves(Vec<Traveller>);

struct Traveller {
    first_name: u32,
    /// How many moves have returned. At most one more is under way.
    moves: AtomicU32,
    mover: Mutex<()>,
}

impl Traveller {
    fn name(&self, moves: u32) -> u32 {
        self.first_name + moves * TRAVELLERS
    }
}

impl Moves {
    /// A map that cannot move keys gets no travellers.
    pub(super) fn new(map: Option<&dyn MovingMap>, section: &Section<'_>) -> Self {
        let Some(map) = map else {
            return Self(Vec::new());
        };
        let set_out = |first_name| {
            map.insert(first_name, Value::new(first_name, 0), section);
            Traveller {
                first_name,
                moves: AtomicU32::new(0),
                mover: Mutex::new(()),
            }
        };
        Self((KEYS..KEYS + TRAVELLERS).map(set_out).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    fn pick(&self, turn: &mut Turn) -> &Traveller {
        &self.0[turn.rng.usize(..self.len())]
    }

    pub(super) fn advance(
        &self,
        map: &dyn MovingMap,
        section: &Section<'_>,
        turn: &mut Turn,
    ) -> Result<()> {
        let traveller = self.pick(turn);
        if let Ok(_moving) = traveller.mover.try_lock() {
            let moves = traveller.moves.load(Acquire);
            map.move_key(traveller.name(moves), traveller.name(moves + 1), section)?;
            traveller.moves.store(moves + 1, Release);
        }
        Ok(())
    }

    pub(super) fn watch(
        &self,
        map: &dyn MovingMap,
        section: &Section<'_>,
        turn: &mut Turn,
    ) -> Result<()> {
        let traveller = self.pick(turn);
        let find = |moves| map.get(traveller.name(moves), section);
        let mut moves = traveller.moves.load(Acquire);
        check!(
            find(moves + 1).is_none() || find(moves).is_none(),
            "a moved entry was found under its new key and then under its old one"
        );
        loop {
            if let Some(seen) = find(moves) {
                turn.hold(seen.serial);
                check!(
                    seen.key == traveller.first_name,
                    "a move changed an entry's value"
                );
                return Ok(());
            }
            // It has left this name, so the move that brought it here has returned.
            check!(
                traveller.moves.load(Acquire) >= moves,
                "a moved entry was missed under its old key and then under its new one"
            );
            moves += 1;
        }
    }
}
