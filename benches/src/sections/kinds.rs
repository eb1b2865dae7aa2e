//! The contenders for a read section. Nobody replaces the pointer: only the reader's cost counts.

use std::ptr;
use std::sync::RwLock;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

use arc_swap::ArcSwap;
use crossbeam_utils::CachePadded;
use seize::Guard as _;
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb, Qsbr, RcuCell};

use super::{CallbackKind, Callbacks, Reads, SectionKind, Sections, VALUE};
use crate::harness::{BATCH, Label, Worker, settle_rcu};

pub(crate) const MEMB: SectionKind = kind(Label::ours("urcu-core Memb"), || fenced(Memb));
pub(crate) const MB: SectionKind = kind(Label::ours("urcu-core Mb"), || fenced(Mb));
pub(crate) const QSBR: SectionKind = kind(Label::ours("urcu-core Qsbr"), || {
    Box::new(Quiescent(RcuCell::new_in(VALUE, Qsbr)))
});

pub(crate) const SEIZE: SectionKind = kind(Label::peer("seize"), || {
    let (collector, pointer) = (seize::Collector::new(), StaticPtr::new());
    sections(move || {
        let guard = collector.enter();
        // SAFETY: by the invariant of `StaticPtr`.
        unsafe { *guard.protect(&pointer.0, Ordering::Acquire) }
    })
});

pub(crate) const CROSSBEAM_EPOCH: SectionKind = kind(Label::peer("crossbeam-epoch"), || {
    let pointer = crossbeam_epoch::Atomic::from(ptr::from_ref(&VALUE));
    sections(move || {
        let guard = crossbeam_epoch::pin();
        // SAFETY: the pointer is to a static, and is never changed.
        unsafe { *pointer.load(Ordering::Acquire, &guard).deref() }
    })
});

pub(crate) const ARC_SWAP: SectionKind = kind(Label::peer("arc-swap"), || {
    let cell = ArcSwap::from_pointee(VALUE);
    sections(move || **cell.load())
});

pub(crate) const RW_LOCK: SectionKind = kind(Label::peer("RwLock<Box>"), || {
    let cell = RwLock::new(Box::new(VALUE));
    sections(move || **cell.read().expect("nobody writes"))
});

pub(crate) const BARE_LOAD: SectionKind = kind(Label::limit("bare Acquire load"), || {
    let pointer = StaticPtr::new();
    // SAFETY: by the invariant of `StaticPtr`.
    sections(move || unsafe { *pointer.0.load(Ordering::Acquire) })
});

pub(crate) const CALL_RCU: CallbackKind = CallbackKind {
    label: MEMB.label,
    build: Some(|| {
        static RECLAIMED: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
        Callbacks {
            defer_batch: || {
                for _ in 0..BATCH {
                    let weight = Box::new(1);
                    Memb::call_rcu(move || _ = RECLAIMED.fetch_add(*weight, Ordering::Relaxed));
                }
            },
            barrier: settle_rcu,
            reclaimed: || RECLAIMED.load(Ordering::Relaxed),
        }
    }),
};

const fn kind(label: Label, build: fn() -> Box<dyn Sections>) -> SectionKind {
    SectionKind {
        label,
        build: Some(build),
    }
}

/// Invariant: points to [`VALUE`], and is never changed.
struct StaticPtr(AtomicPtr<u64>);

impl StaticPtr {
    fn new() -> Self {
        Self(AtomicPtr::new(ptr::from_ref(&VALUE).cast_mut()))
    }
}

/// Sections of a kind whose threads register themselves on first use.
struct Automatic<F> {
    section: F,
    grace_period: Option<fn()>,
}

fn sections(section: impl Fn() -> u64 + Send + Sync + 'static) -> Box<dyn Sections> {
    Box::new(Automatic {
        section,
        grace_period: None,
    })
}

fn fenced<D: Domain>(domain: D) -> Box<dyn Sections> {
    let cell = RcuCell::new_in(VALUE, domain);
    Box::new(Automatic {
        section: move || *cell.rp_read(&D::start_read()),
        grace_period: Some(D::wait_for_readers),
    })
}

/// Kept out of line, as liburcu's loop is, so that every contender's has the registers to itself.
#[inline(never)]
fn batch(section: &impl Fn() -> u64) -> u64 {
    (0..BATCH).map(|_| section()).sum()
}

impl<F: Fn() -> u64 + Send + Sync> Sections for Automatic<F> {
    fn read(&self, worker: &mut Worker<'_>) -> Reads {
        batch(&self.section);
        Reads::in_batches(worker, || batch(&self.section))
    }

    fn while_registered(&self, idle: &dyn Fn()) {
        batch(&self.section);
        idle();
    }

    fn grace_period(&self) -> Option<fn()> {
        self.grace_period
    }
}

/// Readers that report a quiescent state after each batch.
struct Quiescent(RcuCell<u64, Qsbr>);

impl Sections for Quiescent {
    fn read(&self, worker: &mut Worker<'_>) -> Reads {
        let mut reader = Qsbr::register();
        Reads::in_batches(worker, || {
            let (cell, guard) = (&self.0, reader.guard());
            let sum = batch(&move || *cell.rp_read(guard));
            reader.quiescent_state();
            sum
        })
    }

    fn while_registered(&self, idle: &dyn Fn()) {
        Qsbr::register().offline(idle);
    }

    fn grace_period(&self) -> Option<fn()> {
        Some(Qsbr::wait_for_readers)
    }
}
