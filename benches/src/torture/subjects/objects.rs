//! `ObjectTable`: a lock has one holder, and no change is lost to a removal.
//!
//! Here it is the keys that readers share and that age. A value belongs to its lock's holder.

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use foldhash::fast::FixedState;
use rp_hash::{ObjectGuard, ObjectReadGuard, ObjectTable};
use urcu_core::Domain;

use super::Subject;
use super::keyed::{KEYS, Kind, Tide, check_scan};
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::{EXPIRED, Value};
use crate::torture::turn::Turn;

struct Account {
    deposits: u64,
    /// Atomic only so that the compiler keeps both stores of a visit.
    in_use: AtomicBool,
    canary: Value,
}

impl Account {
    fn new(key: u32) -> Self {
        Self {
            deposits: 0,
            in_use: AtomicBool::new(false),
            canary: Value::new(key, 0),
        }
    }

    fn deposit(&mut self, key: u32, turn: &mut Turn) -> Result<()> {
        let shared = self.in_use.swap(true, Relaxed);
        check!(!shared, "two threads held the lock of key {key}");
        turn.dawdle();
        self.deposits += 1;
        self.in_use.store(false, Relaxed);
        let seen = self.canary.sight();
        check!(
            seen.key == key && seen.serial.age() < EXPIRED,
            "the lock of key {key} gave a value that was dropped, or was another key's"
        );
        Ok(())
    }
}

pub(super) struct Objects<D: Domain> {
    table: ObjectTable<Value, Account, FixedState, D>,
    tide: Tide,
    /// The deposits made, less those that left the table with their accounts.
    owed: AtomicU64,
}

impl<D: Domain> Objects<D> {
    pub(super) fn new(hasher: FixedState, domain: D) -> Self {
        let objects = Self {
            table: ObjectTable::with_hasher_in(hasher, domain),
            tide: Tide::default(),
            owed: AtomicU64::new(0),
        };
        let staying = (0..KEYS).filter(|&key| Kind::of(key).stays());
        staying.for_each(|key| drop(objects.open(key)));
        objects
    }

    fn open(&self, key: u32) -> ObjectGuard<'_, Value, Account> {
        let new = || Account::new(key);
        match key % 3 {
            0 => self.table.lock_or_insert_with(Value::new(key, 0), new),
            _ => self.table.entry(Value::new(key, 0)).or_insert_with(new),
        }
    }

    fn deposit(&self, account: &mut Account, key: u32, turn: &mut Turn) -> Result<()> {
        self.owed.fetch_add(1, Relaxed);
        account.deposit(key, turn)
    }
}

impl<D: Domain> Subject for Objects<D> {
    fn read(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        if turn.one_in(32) {
            let keys = self.table.keys(section.guard()).map(Value::sight);
            let keys = keys.inspect(|seen| turn.hold(seen.serial));
            return check_scan(&keys.map(|seen| seen.key).collect::<Vec<_>>());
        }
        let key = turn.rng.u32(..KEYS);
        if let Some(shared) = turn.one_in(2).then(|| self.table.read(&key)).flatten() {
            turn.hold(ObjectReadGuard::key(&shared).sight().serial);
            let deposits = shared.deposits;
            turn.dawdle();
            check!(
                *black_box(&shared.deposits) == deposits,
                "key {key} changed under a reader"
            );
            return Ok(());
        }
        let Some(mut account) = self.table.lock(&key) else {
            let stays = Kind::of(key).stays();
            check!(!stays, "a lock missed key {key}, which never left");
            return Ok(());
        };
        turn.hold(ObjectGuard::key(&account).sight().serial);
        self.deposit(&mut account, key, turn)
    }

    fn write(&self, _section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let key = turn.rng.u32(..KEYS);
        match Kind::of(key) {
            Kind::Absent if turn.one_in(16) => self.table.reserve(turn.rng.usize(..1024)),
            Kind::Absent if turn.one_in(16) => self.table.shrink_to_fit(),
            Kind::Absent => {}
            Kind::Fleeting if !self.tide.wants_insert(turn) => {
                if let Some(account) = self.table.lock(&key) {
                    ObjectGuard::key(&account).sight().serial.mark_replaced();
                    turn.dawdle();
                    let closed = ObjectGuard::remove(account);
                    self.owed.fetch_sub(closed.deposits, Relaxed);
                }
            }
            _ => self.deposit(&mut self.open(key), key, turn)?,
        }
        Ok(())
    }

    fn finish(&self, _section: &Section<'_>) -> Result<()> {
        let deposits: Vec<u64> = self.table.iter().map(|account| account.deposits).collect();
        let (found, owed) = (deposits.iter().sum::<u64>(), self.owed.load(Relaxed));
        check!(found == owed, "{owed} deposits added up to {found}");
        let (len, entries) = (self.table.len(), deposits.len());
        check!(len == entries, "len() is {len} with {entries} entries");
        Ok(())
    }
}
