//! `SortedList`, in every flavour.

mod hazards;
mod model;
mod stress;

use std::cmp::Ordering;

use rp_list::SortedList;
use rp_testkit::{Answer, Call, DropCounter, Tracked, consult_script};
use urcu_core::Domain;

/// Ordered by `key` alone, so that `serial` tells equal items apart.
#[derive(Debug)]
struct Item {
    key: u64,
    serial: Tracked<u64>,
}

fn item(drops: DropCounter, key: u64, serial: u64) -> Item {
    let serial = drops.track(serial);
    Item { key, serial }
}

impl Item {
    fn pair(&self) -> (u64, u64) {
        (self.key, *self.serial)
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        match consult_script(Call::Ord) {
            Answer::Truth => self.key.cmp(&other.key),
            Answer::Lie(lie) => (lie % 3).cmp(&1),
        }
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Item {}

impl std::borrow::Borrow<u64> for Item {
    fn borrow(&self) -> &u64 {
        &self.key
    }
}

fn keys<D: Domain>(list: &SortedList<Item, D>) -> Vec<u64> {
    list.iter(&D::start_read()).map(|item| item.key).collect()
}

macro_rules! in_every_flavour {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn memb() {
                rp_testkit::with_watchdog(super::$test::<urcu_core::Memb>);
            }

            #[test]
            fn mb() {
                rp_testkit::with_watchdog(super::$test::<urcu_core::Mb>);
            }

            #[test]
            fn qsbr() {
                rp_testkit::with_watchdog(super::$test::<urcu_core::Qsbr>);
            }
        }
    )+};
}

use in_every_flavour;
