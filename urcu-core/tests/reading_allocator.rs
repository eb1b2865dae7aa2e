//! A global allocator that takes its settings from an `RcuCell`.

#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rp_testkit::spawn;
use urcu_core::{RcuCell, start_read};

/// What each allocation adds to the bill.
static PRICE: OnceLock<RcuCell<usize>> = OnceLock::new();
static BILL: AtomicUsize = AtomicUsize::new(0);

struct Billing;

impl Billing {
    /// The process's first section is here, before `main`, and so is each thread's.
    fn charge() {
        let guard = start_read();
        let price = PRICE.get().map_or(0, |price| *price.rp_read(&guard));
        BILL.fetch_add(price, Relaxed);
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
    let price = PRICE.get_or_init(|| RcuCell::new(0));
    for _ in 0..20 {
        let write = || (0..2000).for_each(|_| price.rp_publish(1));
        spawn(write).join().unwrap();
    }
    urcu_core::barrier();
    assert!(BILL.load(Relaxed) > 0);
    assert!(urcu_core::stats().reader_records < 20);
}
