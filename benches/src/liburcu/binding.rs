//! Safe wrappers around `shim.c`.

use std::ffi::c_void;
use std::hash::BuildHasher;
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;

use crate::harness::{BATCH, Worker};
use crate::maps::{Contents, Driver, Hasher, Op, Tally};
use crate::sections::{Callbacks, Reads, Sections, VALUE};

unsafe extern "C" {
    fn shim_register();
    fn shim_unregister();
    // The shim never returns or calls back inside a read section, so waiting is always allowed.
    safe fn shim_wait();
    safe fn shim_barrier();
    safe fn shim_reclaimed() -> u64;
    fn shim_read(cell: *mut *mut u64, times: usize) -> u64;
    fn shim_defer(times: usize);
    fn shim_table_new(buckets: usize) -> *mut c_void;
    fn shim_table_free(table: *mut c_void);
    fn shim_table_apply(
        table: *mut c_void,
        keys: *const u64,
        hashes: *const u64,
        ops: *const Op,
        count: usize,
    ) -> Tally;
}

/// Registers the calling thread with liburcu until it exits.
fn register() {
    struct Registration;
    impl Drop for Registration {
        fn drop(&mut self) {
            // SAFETY: this thread registered when it made the value, and is outside any section.
            unsafe { shim_unregister() }
        }
    }
    thread_local! {
        static REGISTRATION: Registration = {
            // SAFETY: a thread-local is initialised once on each thread.
            unsafe { shim_register() };
            Registration
        };
    }
    REGISTRATION.with(|_| ());
}

/// Invariant: the pointer is to a static, and neither is ever written.
struct Cell(AtomicPtr<u64>);

pub(super) fn sections() -> Box<dyn Sections> {
    Box::new(Cell(AtomicPtr::new(std::ptr::from_ref(&VALUE).cast_mut())))
}

impl Sections for Cell {
    fn read(&self, worker: &mut Worker<'_>) -> Reads {
        register();
        // SAFETY: the thread is registered, and the pointer is valid by the invariant.
        Reads::in_batches(worker, || unsafe { shim_read(self.0.as_ptr(), BATCH) })
    }

    fn while_registered(&self, idle: &dyn Fn()) {
        register();
        idle();
    }

    fn grace_period(&self) -> Option<fn()> {
        Some(|| shim_wait())
    }
}

pub(super) fn callbacks() -> Callbacks {
    Callbacks {
        defer_batch: || {
            register();
            // SAFETY: the thread is registered.
            unsafe { shim_defer(BATCH) }
        },
        barrier: || shim_barrier(),
        reclaimed: || shim_reclaimed(),
    }
}

/// Invariant: the pointer is to a live `cds_lfht`, which this value owns.
struct Table(NonNull<c_void>);

// SAFETY: a `cds_lfht` may be used by any number of registered threads at once.
unsafe impl Sync for Table {}

pub(super) fn table(contents: &Contents<'_>) -> Box<dyn Driver> {
    register();
    // SAFETY: the thread is registered, and the size is a power of two.
    let table = unsafe { shim_table_new(contents.tokens.len().next_power_of_two()) };
    let table = Table(NonNull::new(table).expect("memory for the table"));
    table.insert_all(contents.tokens);
    Box::new(table)
}

impl Driver for Table {
    fn apply(&self, tokens: &[u64], ops: &[Op]) -> Tally {
        assert!(tokens.len() == ops.len() && tokens.len() <= BATCH);
        register();
        // C cannot inline the common hasher, so the batch is hashed here, on liburcu's time.
        let mut hashes = [0; BATCH];
        for (hash, token) in hashes.iter_mut().zip(tokens) {
            *hash = Hasher::default().hash_one(token);
        }
        let (table, count) = (self.0.as_ptr(), tokens.len());
        // SAFETY: the thread is registered, the table is live, and each array has `count` items.
        unsafe { shim_table_apply(table, tokens.as_ptr(), hashes.as_ptr(), ops.as_ptr(), count) }
    }

    fn settle(&self) {
        shim_barrier();
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        register();
        // SAFETY: the thread is registered, and nobody else can reach the table.
        unsafe { shim_table_free(self.0.as_ptr()) }
    }
}
