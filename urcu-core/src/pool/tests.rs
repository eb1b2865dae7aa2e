//! Sanitizers run without the slabs, so these tests watch for overlapping blocks themselves.

use std::collections::HashSet;
use std::sync::mpsc;
use std::thread;

use super::{allocate, flush, free_in_bulk, take, trim};

/// A block whose words all hold one number.
struct Stamped<const WORDS: usize>(*mut [u64; WORDS], u64);

// SAFETY: it owns its block.
unsafe impl<const WORDS: usize> Send for Stamped<WORDS> {}

impl<const WORDS: usize> Stamped<WORDS> {
    fn new(stamp: u64) -> Self {
        Self(allocate([stamp; WORDS]), stamp)
    }
}

impl<const WORDS: usize> Drop for Stamped<WORDS> {
    fn drop(&mut self) {
        // SAFETY: the block came from `allocate`, and only this value has it.
        let words = unsafe { take(self.0) };
        assert_eq!(words, [self.1; WORDS], "two owners had one block");
    }
}

fn churn<const WORDS: usize>() {
    let (retire, retired) = mpsc::sync_channel::<Vec<Stamped<WORDS>>>(8);
    thread::scope(|scope| {
        scope.spawn(move || {
            free_in_bulk();
            for (round, batch) in retired.into_iter().enumerate() {
                drop(batch);
                if round % 16 == 0 { trim() } else { flush() }
            }
        });
        for (seed, retire) in std::iter::repeat_n(retire, 3).enumerate() {
            scope.spawn(move || {
                let mut rng = fastrand::Rng::with_seed(seed as u64);
                let mut held = Vec::new();
                for _ in 0..40 {
                    held.extend((0..rng.usize(..5000)).map(|_| Stamped::new(rng.u64(..))));
                    rng.shuffle(&mut held);
                    retire
                        .send(held.split_off(rng.usize(..=held.len())))
                        .unwrap();
                    held.truncate(held.len() * 9 / 10);
                }
            });
        }
    });
}

#[test]
fn blocks_never_overlap_however_they_come_back() {
    churn::<1>();
    churn::<5>();
    churn::<32>();
}

#[test]
fn the_gaps_between_long_lived_blocks_are_filled() {
    let mut blocks = Vec::from_iter((0..20_000).map(Stamped::<7>::new));
    let mut addresses = HashSet::new();
    for _ in 0..10 {
        blocks.retain(|_| fastrand::u8(..10) == 0);
        blocks.resize_with(20_000, || Stamped::new(0));
        addresses.extend(blocks.iter().map(|block| block.0.addr()));
    }
    assert!(addresses.len() < 25_000, "{} addresses", addresses.len());
}

#[test]
fn blocks_are_aligned_for_their_type() {
    #[repr(align(64))]
    struct Line(#[expect(dead_code, reason = "it gives the type a size")] [u8; 192]);

    for block in Vec::from_iter((0..1000).map(|_| allocate(Line([0; _])))) {
        assert!(block.is_aligned());
        // SAFETY: it came from `allocate`, and is not used again.
        unsafe { take(block) };
    }
}
