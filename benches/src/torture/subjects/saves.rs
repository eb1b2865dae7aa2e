//! A move over an occupied key: the target is never missing, and the move's guarantees hold.
//!
//! Each version of a document is drafted under a key of its own, and then moved over the last.

use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::keyed::MovingMap;
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::Value;
use crate::torture::turn::Turn;

const DOCUMENTS: u32 = 4;

pub(super) struct Saves(Vec<Document>);

struct Document {
    /// Its drafts' keys count down from here, far from all others.
    key: u32,
    /// The latest version that has been drafted. All before it have been saved.
    drafted: AtomicU32,
    saver: Mutex<()>,
}

impl Document {
    fn draft(&self, version: u32) -> u32 {
        self.key - (version + 1) * DOCUMENTS
    }
}

impl Saves {
    /// A map that cannot move keys gets no documents.
    pub(super) fn new(map: Option<&dyn MovingMap>, section: &Section<'_>) -> Self {
        let Some(map) = map else {
            return Self(Vec::new());
        };
        let create = |key| {
            map.insert(key, Value::new(key, 0), section);
            Document {
                key,
                drafted: AtomicU32::new(0),
                saver: Mutex::new(()),
            }
        };
        Self((0..DOCUMENTS).map(|n| create(u32::MAX - n)).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    fn pick(&self, turn: &mut Turn) -> &Document {
        &self.0[turn.rng.usize(..self.len())]
    }

    pub(super) fn advance(
        &self,
        map: &dyn MovingMap,
        section: &Section<'_>,
        turn: &mut Turn,
    ) -> Result<()> {
        let document = self.pick(turn);
        if let Ok(_saving) = document.saver.try_lock() {
            let version = document.drafted.load(Acquire) + 1;
            let draft = document.draft(version);
            map.insert(draft, Value::new(document.key, version), section);
            document.drafted.store(version, Release);
            let displaced = map.move_over(draft, document.key, section)?;
            let displaced = displaced.ok_or("a save displaced nothing")?;
            displaced.serial.mark_replaced();
            check!(
                (displaced.key, displaced.count) == (document.key, version - 1),
                "a save displaced another value than the version before"
            );
        }
        Ok(())
    }

    pub(super) fn watch(
        &self,
        map: &dyn MovingMap,
        section: &Section<'_>,
        turn: &mut Turn,
    ) -> Result<()> {
        let document = self.pick(turn);
        let has_draft = |version| map.get(document.draft(version), section).is_some();
        let version = document.drafted.load(Acquire);
        let has_left = !has_draft(version);
        let seen = map.get(document.key, section);
        let seen = seen.ok_or("the target of a save was missing")?;
        turn.hold(seen.serial);
        check!(seen.key == document.key, "a save changed an entry's value");
        check!(
            !has_left || seen.count >= version,
            "a draft had gone, and its target still had the version before"
        );
        check!(
            !has_draft(seen.count),
            "a version was found saved and then as a draft"
        );
        Ok(())
    }
}
