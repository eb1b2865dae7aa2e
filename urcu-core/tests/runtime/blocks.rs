//! `Block`, and the caches behind it.

use std::alloc::Layout;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rp_testkit::{in_child_process, live_bytes};
use urcu_core::{Block, barrier, start_read};

/// A block whose bytes all hold one number.
struct Stamped(Block, usize, u8);

impl Stamped {
    fn new(size: usize, align: usize, stamp: u8) -> Self {
        let block = Block::new(Layout::from_size_align(size, align).unwrap());
        assert!(block.as_ptr().addr().get().is_multiple_of(align.max(8)));
        // SAFETY: the block has this many bytes.
        unsafe { block.as_ptr().write_bytes(stamp, size) };
        Self(block, size, stamp)
    }

    fn check(self) -> Block {
        // SAFETY: `new` wrote this many bytes.
        let bytes = unsafe { std::slice::from_raw_parts(self.0.as_ptr().as_ptr(), self.1) };
        assert!(
            bytes.iter().all(|&byte| byte == self.2),
            "two owners had one block"
        );
        self.0
    }
}

fn retire_new(count: usize, size: usize) {
    let guard = start_read();
    (0..count).for_each(|_| Stamped::new(size, 8, 0).check().retire(&guard));
}

#[test]
fn blocks_are_aligned_and_never_overlap_however_they_come_back() {
    let churn = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut held = Vec::new();
        for _ in 0..30 {
            for _ in 0..1000 {
                let align = 1 << rng.choice([0, 3, 3, 3, 4, 7]).unwrap();
                let largest = if rng.u8(..16) > 0 { 360 } else { 9000 };
                held.push(Stamped::new(rng.usize(..largest), align, rng.u8(..)));
            }
            rng.shuffle(&mut held);
            for block in held.drain(500..).map(Stamped::check) {
                if rng.u8(..8) > 0 {
                    block.retire(&start_read());
                }
            }
            barrier();
        }
    };
    thread::scope(|scope| (0..3).for_each(|seed| _ = scope.spawn(move || churn(seed))));
}

#[test]
fn a_retired_block_outlasts_its_readers() {
    for size in [24, 1000] {
        let _section = start_read();
        let block = Stamped::new(size, 8, 1).check();
        let start = block.as_ptr();
        block.retire(&start_read());
        let others = Vec::from_iter((0..1000).map(|_| Stamped::new(size, 8, 2)));
        assert!(others.iter().all(|other| other.0.as_ptr() != start));
        // SAFETY: our section began before it was retired.
        assert_eq!(unsafe { start.read() }, 1);
    }
}

#[cfg(not(urcu_no_recycling))]
#[test]
fn what_the_callback_thread_frees_serves_writers_and_is_bounded() {
    use std::sync::{Arc, Barrier};

    let check = |size| {
        let before = live_bytes();
        let freed = Vec::from_iter((0..6_000_000 / size).map(|_| Stamped::new(size, 8, 0).check()));
        // While this callback waits, the thread can neither go idle nor review the depots.
        let meeting = Arc::new(Barrier::new(2));
        let paused = Arc::clone(&meeting);
        urcu_core::call_rcu(move || {
            drop(freed);
            _ = (paused.wait(), paused.wait());
        });

        meeting.wait();
        assert!(live_bytes() - before < 3 << 20);
        let mut blocks = Vec::with_capacity(200);
        let take = || blocks.extend((0..200).map(|_| Stamped::new(size, 8, 0)));
        assert!(rp_testkit::allocations_in(take) < 5);
        drop(blocks);
        meeting.wait();

        rp_testkit::eventually("the idle domain returns the rest", || {
            live_bytes().saturating_sub(before) < 100_000
        });
    };
    in_child_process(|| [100, 330, 700, 8192].into_iter().for_each(check));
}

#[test]
fn a_busy_domain_keeps_no_blocks_of_a_size_that_has_fallen_out_of_use() {
    /// Each turn outlasts the next one's grace period, so the callback thread does not go idle,
    /// which would return the blocks too. The last turn says how many bytes are live.
    fn keep_busy(turns: u32, live: mpsc::Sender<usize>) {
        urcu_core::call_rcu(move || match turns {
            0 => live.send(live_bytes()).unwrap(),
            _ => {
                keep_busy(turns - 1, live);
                thread::sleep(Duration::from_millis(25));
            }
        });
    }
    in_child_process(|| {
        let (sender, live) = mpsc::channel();
        let (before, section) = (live_bytes(), start_read());
        retire_new(20_000, 100);
        // Enough for three reviews of the depots, of which the second finds the size unwanted.
        keep_busy(16, sender);
        drop(section);
        assert!(live.recv().unwrap().saturating_sub(before) < 100_000);
    });
}
