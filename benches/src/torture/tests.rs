//! The torture passes sound code, and each of its checks can fail.

use std::sync::Mutex;
use std::{mem, ptr};

use super::flavour::Section;
use super::ledger::Value;
use super::subjects::Subject;
use super::turn::Turn;
use super::*;

const MOMENT: Duration = Duration::from_millis(1);

fn trial(build: &dyn Fn(u64) -> Box<dyn Subject>) -> Trial<'_> {
    Trial {
        build,
        flavour: Flavour::Mb,
        crew: Crew {
            readers: 3,
            writers: 2,
        },
        seed: 1,
        length: MOMENT,
        overtime: OVERTIME,
        patience: PATIENCE,
    }
}

fn failure_of(trial: Trial<'_>) -> Option<String> {
    // One at a time, so that no trial's clock runs while it waits for the ledger.
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock();
    let (_, verdict) = trial.run(&mut |_| {});
    verdict.err().map(|failure| failure.to_string())
}

#[track_caller]
fn assert_passes(structure: Structure, flavour: Flavour, length: Duration) {
    let failure = failure_of(Trial {
        flavour,
        length,
        ..trial(&|seed| structure.build(flavour, seed))
    });
    assert_eq!(failure, None, "{structure:?} in {flavour:?}");
}

#[track_caller]
fn assert_fails(trial: Trial<'_>, expected: &str) {
    let failure = failure_of(trial).expect("the fault is noticed");
    assert!(failure.contains(expected), "{failure}");
}

#[test]
fn no_grace_period_ends_early() {
    for &flavour in Flavour::value_variants() {
        assert_passes(Structure::GracePeriods, flavour, Duration::from_millis(500));
    }
}

#[test]
fn structures_keep_their_promises() {
    let flavours = Flavour::value_variants().iter().cycle();
    for (&structure, &flavour) in Structure::value_variants().iter().zip(flavours) {
        assert_passes(structure, flavour, Duration::from_millis(100));
    }
}

#[test]
fn moving_maps_keep_their_targets() {
    for structure in [Structure::HashMap, Structure::NameMap] {
        assert_passes(structure, Flavour::Memb, Duration::from_millis(500));
    }
}

/// A structure that holds nothing, and goes wrong where it is told to.
#[derive(Clone, Copy)]
struct Faulty {
    on_read: fn(&mut Turn),
    on_finish: fn(),
}

const EMPTY: Faulty = Faulty {
    on_read: |_| {},
    on_finish: || {},
};

impl Subject for Faulty {
    fn read(&self, _: &Section<'_>, turn: &mut Turn) -> Result<()> {
        (self.on_read)(turn);
        Ok(())
    }

    fn write(&self, _: &Section<'_>, _: &mut Turn) -> Result<()> {
        Ok(())
    }

    fn finish(&self, _: &Section<'_>) -> Result<()> {
        (self.on_finish)();
        Ok(())
    }
}

#[track_caller]
fn assert_noticed(on_read: fn(&mut Turn), expected: &str) {
    assert_fails(trial(&|_| Box::new(Faulty { on_read, ..EMPTY })), expected);
}

#[test]
fn a_use_after_drop_fails() {
    let use_after_drop = |turn: &mut Turn| {
        let serial = Value::new(0, 0).sight().serial;
        turn.hold(serial);
    };
    assert_noticed(use_after_drop, "age 2");
}

#[test]
fn a_double_drop_fails() {
    let double_drop = |_: &mut Turn| {
        let value = Value::new(0, 0);
        // SAFETY: a `Value` owns nothing, so both copies may be dropped.
        drop(unsafe { ptr::read(&value) });
    };
    assert_noticed(double_drop, "dropped twice");
}

#[test]
fn a_leak_fails() {
    assert_noticed(|_| mem::forget(Value::new(0, 0)), "never dropped");
}

#[test]
fn a_panic_fails() {
    assert_noticed(|_| panic!("on purpose"), "panicked: on purpose");
}

#[test]
fn a_run_in_which_no_reader_meets_a_writer_fails() {
    let idle = Trial {
        overtime: Duration::from_millis(100),
        ..trial(&|_| Box::new(EMPTY))
    };
    assert_fails(idle, "too little work");
}

#[test]
fn a_hang_fails() {
    static GATE: Mutex<()> = Mutex::new(());
    let on_finish = || drop(GATE.lock());
    let _closed = GATE.lock();
    let build = |_| Box::new(Faulty { on_finish, ..EMPTY }) as Box<dyn Subject>;
    let stuck = Trial {
        patience: MOMENT,
        ..trial(&build)
    };
    assert_fails(stuck, "hung");
}
