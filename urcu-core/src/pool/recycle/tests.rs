//! These call the caches directly, so they run under the sanitizers too, where nodes bypass them.

use std::sync::mpsc;
use std::thread;

use super::{BlockPtr, Class, Supplier, give_back, take};

/// A block whose bytes all hold one number.
struct Stamped(BlockPtr, Class, u8);

// SAFETY: it owns its block.
unsafe impl Send for Stamped {}

impl Stamped {
    fn new(class: Class, stamp: u8) -> Self {
        let (block, layout) = (take(class), class.layout());
        assert!(block.addr().get().is_multiple_of(layout.align()));
        // SAFETY: the block has this size.
        unsafe { block.write_bytes(stamp, layout.size()) };
        Self(block, class, stamp)
    }
}

impl Drop for Stamped {
    fn drop(&mut self) {
        let Self(block, class, stamp) = *self;
        // SAFETY: `new` wrote this many bytes.
        let bytes = unsafe { std::slice::from_raw_parts(block.as_ptr(), class.layout().size()) };
        assert!(
            bytes.iter().all(|&byte| byte == stamp),
            "two owners had one block"
        );
        // SAFETY: it came from `take` with this class, and only this value has it.
        unsafe { give_back(class, block) };
    }
}

#[test]
fn blocks_never_overlap_however_they_come_back() {
    let (retire, retired) = mpsc::sync_channel::<Vec<Stamped>>(8);
    let supplier = thread::spawn(move || {
        let supplier = Supplier::new();
        for (round, batch) in retired.into_iter().enumerate() {
            drop(batch);
            match round % 16 {
                0 => supplier.trim(),
                8 => supplier.review(),
                _ => supplier.flush(),
            }
        }
        supplier.trim();
    });
    let write = |seed, retire: mpsc::SyncSender<_>| {
        let (mut rng, mut held) = (fastrand::Rng::with_seed(seed), Vec::new());
        for _ in 0..40 {
            for _ in 0..rng.usize(..3000) {
                let class = Class(rng.choice([0, 3, 4, 31, 40, 57]).unwrap());
                held.push(Stamped::new(class, rng.u8(..)));
            }
            rng.shuffle(&mut held);
            let batch = held.split_off(rng.usize(..=held.len()));
            retire.send(batch).unwrap();
            held.truncate(held.len() * 9 / 10);
        }
    };
    let writers = (0..).zip(std::iter::repeat_n(retire, 3));
    let writers = writers.map(|(seed, retire)| thread::spawn(move || write(seed, retire)));
    for thread in Vec::from_iter(writers).into_iter().chain([supplier]) {
        thread.join().unwrap();
    }
}
