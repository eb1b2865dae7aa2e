//! One shared `Arc`: loading it, and replacing it beside a reader.

use std::iter::from_fn;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use hazarc::AtomicArc;
use urcu_core::ArcCell;

use crate::harness::{
    BATCH, Case, Contender, Label, Rival, Settings, Target, Worker, check, run_workers,
};
use crate::results::Unit;
use crate::sections::kinds::ARC_SWAP;
use crate::sections::{Reads, VALUE};

const OURS: Label = Label::ours("urcu_core::ArcCell");
const HAZARC: Label = Label::peer("hazarc");

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Load,
    LoadFull,
    /// One thread stores, and the others load.
    Store,
}

trait Cell: From<Arc<u64>> + Sync + 'static {
    fn read(&self) -> u64;
    fn read_clone(&self) -> u64;
    fn replace(&self);
}

macro_rules! cells {
    ($($Cell:ident::$load_full:ident),*) => {$(
        impl Cell for $Cell<u64> {
            #[inline(always)]
            fn read(&self) -> u64 {
                **self.load()
            }

            #[inline(always)]
            fn read_clone(&self) -> u64 {
                *self.$load_full()
            }

            fn replace(&self) {
                self.store(Arc::new(VALUE));
            }
        }
    )*};
}

cells!(
    ArcCell::load_full,
    ArcSwap::load_full,
    AtomicArc::load_owned
);

/// Kept out of line, so that every contender's loop has the registers to itself.
#[inline(never)]
fn batch(read: impl Fn() -> u64) -> u64 {
    (0..BATCH).map(|_| read()).sum()
}

fn contender<C: Cell>(label: Label, work: Work, threads: usize) -> Contender {
    Contender::new(label, move || {
        let cell = C::from(Arc::new(VALUE));
        Ok(Box::new(move |length: Duration| {
            let run = |worker: &mut Worker<'_>| match work {
                Work::Store if worker.index == 0 => {
                    let stores = from_fn(|| worker.running().then(|| cell.replace()));
                    (stores.count() as u64, Reads::default())
                }
                Work::LoadFull => (0, Reads::in_batches(worker, || batch(|| cell.read_clone()))),
                _ => (0, Reads::in_batches(worker, || batch(|| cell.read()))),
            };
            let timed = run_workers(threads, length, || (), run)?;
            let are_right = timed.outputs.iter().all(|(_, reads)| reads.are_right());
            check!(are_right, "read a wrong value");
            Ok(vec![timed.per_second(|(stores, reads)| match work {
                Work::Store => *stores,
                _ => reads.count,
            })])
        }))
    })
}

pub(super) fn cases(settings: &Settings) -> [Case; 3] {
    let case = |id: &str, title: &str, metric, work, threads| {
        Case::new(id, title, threads, settings.target_schedule())
            .metric(metric, Unit::PerSecond)
            .contenders([
                contender::<ArcCell<u64>>(OURS, work, threads),
                contender::<ArcSwap<u64>>(ARC_SWAP.label, work, threads),
                contender::<AtomicArc<u64>>(HAZARC, work, threads),
            ])
    };
    let (arc_swap, hazarc) = (Rival::One(ARC_SWAP.label), Rival::One(HAZARC));
    let threads = settings.fixed_threads();
    [
        case(
            "arc-cell/load",
            "Load a shared Arc, and read through it",
            "loads",
            Work::Load,
            threads,
        )
        .target(Target::new(OURS, arc_swap, 6.0))
        .target(Target::new(OURS, hazarc, 4.0)),
        case(
            "arc-cell/load-full",
            "Clone a shared Arc, on one thread",
            "loads",
            Work::LoadFull,
            1,
        )
        .target(Target::new(OURS, arc_swap, 1.0)),
        case(
            "arc-cell/store",
            "Replace a shared Arc beside a busy reader",
            "stores",
            Work::Store,
            2,
        )
        .target(Target::reported(OURS, arc_swap)),
    ]
}
