//! Where freed blocks of one size wait for a writer to take them.

use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::pool::BlockPtr;
use crate::process::system_alloc;
use crate::sync::Mutex;

/// A bounded stack of blocks, which come and go many at a time.
///
/// Nobody waits for a depot: a thread that finds it locked uses the allocator instead. So does a forked
/// child, for good, if a vanished thread held the lock. The flags are hints, and order nothing.
#[repr(align(128))]
pub(super) struct Depot {
    stack: Mutex<Stack>,
    /// Whether the stack has any block. It spares a writer the lock while a structure only grows.
    is_stocked: AtomicBool,
    /// Whether a writer has asked for blocks since the last review.
    is_in_demand: AtomicBool,
}

/// Invariant: it owns the blocks in `slots[..len]`.
struct Stack {
    /// Never freed, because glibc opens a file the first time that a thread's heap shrinks.
    slots: &'static mut [Option<NonNull<u8>>],
    len: usize,
}

// SAFETY: by the invariant it holds only unused memory, which any thread may use or free.
unsafe impl Send for Stack {}

impl Depot {
    crate::const_unless_loom! {
        #[cfg(any(test, not(loom)))]
        pub(super) const fn new() -> Self {
            Self {
                stack: Mutex::new(Stack { slots: &mut [], len: 0 }),
                is_stocked: AtomicBool::new(false),
                is_in_demand: AtomicBool::new(false),
            }
        }
    }

    /// Takes as many of `blocks` as it has room for. `capacity` is the same at each call.
    pub(super) fn offer(&self, blocks: &mut Vec<BlockPtr>, capacity: usize) {
        let Ok(mut stack) = self.stack.try_lock() else {
            return;
        };
        if stack.slots.is_empty() {
            stack.slots = system_alloc::empty_slots(capacity);
        }
        let Stack { slots, len } = &mut *stack;
        let taken = blocks.len().min(slots.len() - *len);
        let offered = blocks.drain(blocks.len() - taken..);
        for (slot, block) in slots[*len..].iter_mut().zip(offered) {
            *slot = Some(block);
        }
        *len += taken;
        self.is_stocked.store(*len > 0, Relaxed);
    }

    /// Fills the spare capacity of `blocks` as far as it can.
    #[inline]
    pub(super) fn supply(&self, blocks: &mut Vec<BlockPtr>) {
        if !self.is_stocked() {
            return;
        }
        let Ok(mut stack) = self.stack.try_lock() else {
            return;
        };
        let left = stack.len.saturating_sub(blocks.capacity() - blocks.len());
        blocks.extend(stack.slots[left..stack.len].iter().flatten());
        stack.len = left;
        self.is_stocked.store(left > 0, Relaxed);
    }

    #[inline]
    pub(super) fn is_stocked(&self) -> bool {
        self.is_stocked.load(Relaxed)
    }

    pub(super) fn note_demand(&self) {
        self.is_in_demand.store(true, Relaxed);
    }

    /// Whether there has been demand since the last call.
    pub(super) fn was_in_demand(&self) -> bool {
        self.is_in_demand.swap(false, Relaxed)
    }
}

#[cfg(all(test, loom))]
mod models {
    use std::sync::Arc;

    use loom::thread;

    use super::Depot;
    use crate::pool::{BlockPtr, allocate, take, tracking};

    /// Uses each block for the last time. That fails the model if another thread has it too, or if
    /// its last user's accesses are not ordered before ours.
    fn consume(blocks: Vec<BlockPtr>) -> usize {
        // SAFETY: each came from `allocate`; under loom a second use fails the model instead.
        let consume = |block: BlockPtr| unsafe { take(block.cast::<usize>().as_ptr()) };
        blocks.into_iter().map(consume).sum()
    }

    fn supplied(depot: &Depot, most: usize) -> usize {
        let mut blocks = Vec::with_capacity(most);
        depot.supply(&mut blocks);
        consume(blocks)
    }

    #[test]
    fn each_block_has_one_owner_and_none_is_lost() {
        loom::model(|| {
            let depot = Arc::new(Depot::new());
            let writers = [1, 2].map(|most| {
                let depot = Arc::clone(&depot);
                thread::spawn(move || supplied(&depot, most))
            });
            let mut total = 0;
            for values in [[1_usize, 10], [100, 1000]] {
                let blocks = values.map(allocate);
                blocks.into_iter().for_each(tracking::note_use);
                let mut blocks = Vec::from(blocks.map(|raw| BlockPtr::new(raw.cast()).unwrap()));
                depot.offer(&mut blocks, 3);
                total += consume(blocks);
            }
            total += writers.map(|w| w.join().unwrap()).iter().sum::<usize>();
            assert_eq!(total + supplied(&depot, 3), 1111);
        });
    }
}
