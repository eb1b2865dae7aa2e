//! The real barriers on the real processor, which loom cannot model.
//!
//! The reader announces its section and loads a flag; the writer sets the flag and scans. If the
//! reader misses the flag, the scan must not miss the reader. The control runs the same race with
//! no barrier, to show that this machine does reorder a store with a later load. A virtual
//! machine's cores can stop showing that for a while, so races count only between two controls that do.
//!
//! They need two cores, and crawl unless both are idle:
//! `cargo test --release -p urcu-core --test runtime store_buffering -- --ignored`

use std::hint::{black_box, spin_loop};
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, compiler_fence};
use std::thread;
use std::time::Instant;

use crossbeam_utils::CachePadded;
use rp_testkit::{OnDrop, PATIENCE};
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb, Qsbr, domain};

const ROUNDS: u64 = 3_000;
/// How many batches of `ROUNDS` must count.
const BATCHES: u32 = 50;
/// The loop steps by which the writer's delay changes in a round.
const STEER: i64 = 8;

/// One test at a time, so that it has the cores.
static CORES: Mutex<()> = Mutex::new(());

#[derive(Default)]
struct Word(CachePadded<AtomicU64>);

impl Word {
    fn wait_for(&self, round: u64) {
        for spins in 0_u64.. {
            match self.0.load(Acquire) {
                seen if seen >= round => return,
                _ if spins < 100_000 => spin_loop(),
                _ => thread::yield_now(),
            }
        }
    }

    /// Makes another core's next store to this word miss its cache.
    fn take_away(&self) {
        self.0.store(0, Relaxed);
        // A miss to a neighbouring core is nearly always over before the writer gets to its scan.
        // One to memory lasts long enough.
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has both instructions, and the address is a live word's.
        unsafe {
            std::arch::x86_64::_mm_clflush(self.0.as_ptr().cast());
            std::arch::x86_64::_mm_mfence();
        }
    }
}

/// Counts the rounds in which `enter`'s section missed the flag and `no_reader` missed the section.
fn both_missed<S>(enter: impl Fn() -> S + Sync, no_reader: impl Fn() -> bool) -> usize {
    // With fixed addresses a rare process sees no reordering at all, so each batch draws its own.
    let words: Vec<_> = (0..2048).map(|_| Word::default()).collect();
    let mut words: Vec<_> = words.iter().collect();
    fastrand::shuffle(&mut words);
    let mut word = |()| words.pop().unwrap();
    let [flag, started, looked, scanned, left] = [(); 5].map(&mut word);
    let slow_stores = [(); 8].map(word);
    let missed_flag = CachePadded::new(AtomicBool::new(false));
    let dawdle = |steps: u64| (0..steps).for_each(|step| _ = black_box(step));
    thread::scope(|scope| {
        scope.spawn(|| {
            for round in 1..=ROUNDS {
                started.wait_for(round);
                // Stores that miss the cache keep the announcement in the store buffer.
                slow_stores
                    .iter()
                    .for_each(|word| word.0.store(round, Relaxed));
                let section = enter();
                missed_flag.store(flag.0.load(Relaxed) < round, Relaxed);
                looked.0.store(round, Release);
                scanned.wait_for(round);
                drop(section);
                // Caches what entering loads, or the store buffer would drain during that miss.
                drop(enter());
                left.0.store(round, Release);
            }
        });
        // The race is closest where the reader only just misses the flag. That moment depends on
        // the cores, so the writer keeps steering to it.
        let mut delay = 0_u64;
        let race = |&round: &u64| {
            slow_stores.into_iter().for_each(Word::take_away);
            started.0.store(round, Release);
            dawdle(delay);
            flag.0.store(round, Relaxed);
            let missed_reader = no_reader();
            looked.wait_for(round);
            let missed_flag = missed_flag.load(Relaxed);
            delay = delay.saturating_add_signed(if missed_flag { -STEER } else { STEER });
            scanned.0.store(round, Release);
            left.wait_for(round);
            missed_reader && missed_flag
        };
        (1..=ROUNDS).filter(race).count()
    })
}

fn control_shows_reordering() -> bool {
    static IS_READING: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));
    let enter = || {
        IS_READING.store(true, Release);
        compiler_fence(SeqCst);
        OnDrop::new(|| IS_READING.store(false, Release))
    };
    // The writer's own fence stays, so only what `membarrier` does to the reader is missing.
    let no_reader = || {
        std::sync::atomic::fence(SeqCst);
        !IS_READING.load(Acquire)
    };
    both_missed(enter, no_reader) > 0
}

fn assert_ordered<D: Domain, S>(enter: impl Fn() -> S + Sync) {
    let _cores = CORES.lock();
    let deadline = Instant::now() + PATIENCE;
    let (mut counted, mut showed_before) = (0, control_shows_reordering());
    while counted < BATCHES {
        assert!(
            Instant::now() < deadline,
            "the control showed too little reordering for this test to prove anything"
        );
        assert_eq!(both_missed(&enter, || D::grace_period().has_passed()), 0);
        let showed_after = control_shows_reordering();
        counted += u32::from(showed_before && showed_after);
        showed_before = showed_after;
    }
}

#[test]
#[ignore = "needs two idle cores"]
fn memb() {
    domain!(D: Memb);
    assert!(
        D::stats().uses_membarrier || !cfg!(target_os = "linux"),
        "membarrier is not in use"
    );
    assert_ordered::<D, _>(D::start_read);
}

#[test]
#[ignore = "needs two idle cores"]
fn mb() {
    domain!(D: Mb);
    assert_ordered::<D, _>(D::start_read);
}

#[test]
#[ignore = "needs two idle cores"]
fn qsbr() {
    domain!(D: Qsbr);
    assert_ordered::<D, _>(D::register);
}
