//! A global allocator that takes its settings from an `RcuCell` and an `ArcCellOption`.

#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_char;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rp_testkit::{Child, spawn};
use urcu_core::{ArcCellOption, RcuCell, start_read};

/// What each allocation adds to the bill.
static PRICE: OnceLock<RcuCell<usize>> = OnceLock::new();
static SURCHARGE: ArcCellOption<usize> = ArcCellOption::empty();
static BILL: AtomicUsize = AtomicUsize::new(0);

/// Only a child process reads, so that a crash before its `main` fails the test by name.
fn is_billing() -> bool {
    // Unlike `std::env`, this does not allocate.
    unsafe extern "C" {
        fn getenv(name: *const c_char) -> *const c_char;
    }
    // SAFETY: the name is terminated, and nothing here changes the environment.
    !unsafe { getenv(c"BILLING".as_ptr()) }.is_null()
}

struct Billing;

impl Billing {
    /// The process's first section is here, before `main`, and so is each thread's.
    fn charge() {
        if !is_billing() {
            return;
        }
        let guard = start_read();
        let price = PRICE.get().map_or(0, |price| *price.rp_read(&guard));
        let surcharge = SURCHARGE.load().as_deref().copied().unwrap_or(0);
        BILL.fetch_add(price + surcharge, Relaxed);
    }
}

// SAFETY: it passes each call on to the system's allocator.
unsafe impl GlobalAlloc for Billing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Self::charge();
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        Self::charge();
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Billing = Billing;

#[test]
fn the_global_allocator_may_read() {
    if let Some(outcome) = Child::new()
        .env("BILLING", "1")
        .run(write_on_threads_in_turn)
    {
        outcome.assert_success();
    }
}

fn write_on_threads_in_turn() {
    let price = PRICE.get_or_init(|| RcuCell::new(0));
    for _ in 0..20 {
        SURCHARGE.store(Some(1.into()));
        let write = || (0..2000).for_each(|_| price.rp_publish(1));
        spawn(write).join().unwrap();
    }
    urcu_core::barrier();
    assert!(BILL.load(Relaxed) > 0);
    assert!(urcu_core::stats().reader_records < 20);
}
