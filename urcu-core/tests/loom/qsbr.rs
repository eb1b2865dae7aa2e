//! Grace periods against registered readers.

use urcu_core::Qsbr;
use urcu_core::prelude::*;

use crate::support::{Slot, explore, spawn};

fn beside_a_writer(reader: fn(&Slot<Qsbr>)) {
    explore(3, move || {
        let slot = Slot::new();
        let writer = spawn(&slot, Slot::unlink_wait_and_free);
        reader(&slot);
        writer.join().unwrap();
    });
}

#[test]
fn registering() {
    beside_a_writer(|slot| slot.read(Qsbr::register().guard()));
}

#[test]
fn reporting_a_quiescent_state() {
    beside_a_writer(|slot| {
        let mut reader = Qsbr::register();
        slot.read(reader.guard());
        reader.quiescent_state();
        slot.read(reader.guard());
    });
}

#[test]
fn going_offline_and_back() {
    beside_a_writer(|slot| {
        let mut reader = Qsbr::register();
        slot.read(reader.guard());
        reader.offline(|| ());
        slot.read(reader.guard());
    });
}

/// The record's queue changes producers with it.
#[test]
fn a_record_changes_hands() {
    explore(3, || {
        let slots = [(); 2].map(|()| Slot::<Qsbr>::new());
        let retire = |slot: &Slot<Qsbr>| slot.unlink().retire(Qsbr::register().guard());
        let other = spawn(&slots[0], retire);
        retire(&slots[1]);
        other.join().unwrap();
        assert_eq!(Qsbr::stats().pending_callbacks, 2);
        Qsbr::barrier();
    });
}
