//! One record's callbacks: a queue whose one *producer* is the record's owner, and whose one *consumer*
//! is the runner. Neither needs the other's help, so the runner can drain the queue of a thread that
//! idles or has exited. A *position* counts the callbacks that were pushed before it.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
// For the fields that only one side uses, or that `pushed` orders: loom need not explore them.
use std::sync::atomic::{AtomicPtr as PlainPtr, AtomicU64 as PlainU64};

use crossbeam_utils::CachePadded;

use super::Callback;
use crate::pool::tracking;
use crate::sync::atomic::AtomicU64;

/// Callbacks in a chunk. Tiny under loom, so that models cross chunk boundaries.
const CHUNK: u64 = if cfg!(loom) { 2 } else { 256 };

struct Chunk {
    /// The queue position of `slots[0]`.
    first: u64,
    next: PlainPtr<Chunk>,
    slots: [UnsafeCell<MaybeUninit<Callback>>; CHUNK as usize],
}

/// # Invariants
///
/// - **Positions:** `done <= taken <= gathered <= pushed`. Positions in `taken..pushed` hold callbacks,
///   in the chunks from `head` to `tail`.
/// - **Live tail:** the consumer frees a chunk only once a later chunk holds a callback, so it never
///   frees the tail. The producer frees the tail only when all callbacks are done, and then `tail` is
///   null.
/// - **Fork-safe:** the two invariants above hold after every single store, because a `fork` can cut the
///   producer or the consumer short.
#[repr(C)]
pub(crate) struct Queue {
    pushed: AtomicU64,
    tail: PlainPtr<Chunk>,
    consumer: CachePadded<Consumer>,
}

struct Consumer {
    head: PlainPtr<Chunk>,
    /// Callbacks that belong to some batch.
    gathered: PlainU64,
    /// Callbacks that have started.
    taken: PlainU64,
    /// Callbacks that have returned.
    done: AtomicU64,
}

impl Queue {
    crate::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self {
                pushed: AtomicU64::new(0),
                tail: PlainPtr::new(ptr::null_mut()),
                consumer: CachePadded::new(Consumer {
                    head: PlainPtr::new(ptr::null_mut()),
                    gathered: PlainU64::new(0),
                    taken: PlainU64::new(0),
                    done: AtomicU64::new(0),
                }),
            }
        }
    }

    /// Adds `callback`, and returns how many callbacks have now been pushed.
    ///
    /// # Safety
    ///
    /// The caller is the only producer.
    #[inline]
    pub(super) unsafe fn push(&self, callback: Callback) -> u64 {
        let position = self.pushed.load(Relaxed);
        if position.is_multiple_of(CHUNK) || self.tail.load(Relaxed).is_null() {
            self.grow(position - position % CHUNK);
        }
        // SAFETY: the tail is live by the **live tail** invariant, and the consumer keeps off this slot
        // until `pushed` passes it.
        unsafe {
            let slot = (*self.tail.load(Relaxed)).slots[(position % CHUNK) as usize].get();
            slot.write(MaybeUninit::new(callback));
            tracking::note_alloc(slot);
        }
        // Release pairs with `pushed()`. It publishes the slot and whatever the caller unlinked.
        self.pushed.store(position + 1, Release);
        position + 1
    }

    /// Adds the chunk that starts at `first`.
    #[cold]
    fn grow(&self, first: u64) {
        // SAFETY: the tail is null or live, by the **live tail** invariant.
        let tail = unsafe { self.tail.load(Relaxed).as_ref() };
        if tail.is_some_and(|tail| tail.first == first) {
            // A producer got this far before a fork.
            return;
        }
        let chunk = Box::into_raw(Box::new(Chunk {
            first,
            next: PlainPtr::default(),
            slots: [const { UnsafeCell::new(MaybeUninit::uninit()) }; CHUNK as usize],
        }));
        // Release has no partner here: it keeps the stores in this order for a forked child.
        tail.map_or(&self.consumer.head, |tail| &tail.next)
            .store(chunk, Release);
        self.tail.store(chunk, Release);
    }

    /// If nothing is pending, frees the queue's memory and returns true.
    ///
    /// # Safety
    ///
    /// The caller is the only producer.
    pub(crate) unsafe fn free_if_drained(&self) -> bool {
        let is_drained = self.pending() == 0;
        if is_drained {
            // Acquire has no partner here: it keeps this before the free, for a forked child.
            let tail = self.tail.swap(ptr::null_mut(), Acquire);
            if !tail.is_null() {
                // SAFETY: the chunk is live by the **live tail** invariant. `pending` saw the consumer
                // finish with the chunk, and `grow` replaces the head before there is another callback to
                // run.
                drop(unsafe { Box::from_raw(tail) });
            }
        }
        is_drained
    }

    pub(crate) fn pushed(&self) -> u64 {
        // Acquire pairs with `push`.
        self.pushed.load(Acquire)
    }

    pub(crate) fn done(&self) -> u64 {
        // Acquire pairs with `run_next`, so that a barrier sees what the callbacks did.
        self.consumer.done.load(Acquire)
    }

    pub(crate) fn pending(&self) -> u64 {
        let done = self.done();
        self.pushed() - done
    }

    /// For the watcher: if callbacks have been pushed since the last call, the position at which they
    /// end.
    pub(super) fn gather(&self) -> Option<u64> {
        let pushed = self.pushed();
        let is_new = self.consumer.gathered.load(Relaxed) < pushed;
        is_new.then(|| {
            self.consumer.gathered.store(pushed, Relaxed);
            pushed
        })
    }

    /// For the consumer: how many callbacks have started.
    #[inline]
    pub(super) fn taken(&self) -> u64 {
        self.consumer.taken.load(Relaxed)
    }

    /// Hands `run` the `count` oldest callbacks, in order.
    ///
    /// # Safety
    ///
    /// The caller is the only consumer, and knows that [`Self::gather`] has returned their end or a
    /// later position.
    #[inline]
    pub(super) unsafe fn run_next(&self, count: u64, mut run: impl FnMut(Callback)) {
        let Consumer {
            head, taken, done, ..
        } = &*self.consumer;
        for position in self.taken()..self.taken() + count {
            let mut chunk = head.load(Relaxed);
            // SAFETY: by the **positions** invariant `position` holds a callback, in the head or, if the
            // head is used up, in the next chunk. By the **live tail** invariant the producer has then
            // left the head.
            let callback = unsafe {
                if position == (*chunk).first + CHUNK {
                    let used_up = chunk;
                    chunk = (*used_up).next.load(Relaxed);
                    head.store(chunk, Relaxed);
                    drop(Box::from_raw(used_up));
                }
                let slot = (*chunk).slots[(position % CHUNK) as usize].get();
                tracking::note_use(slot);
                slot.read().assume_init()
            };
            taken.store(position + 1, Relaxed);
            run(callback);
            // Release pairs with `done()`.
            done.store(position + 1, Release);
        }
    }

    /// For a forked child: counts as done a callback that a vanished thread had started, and forgets that
    /// thread's batches, so that their callbacks are gathered again.
    pub(crate) fn recover_from_fork(&self) {
        let taken = self.consumer.taken.load(Relaxed);
        self.consumer.gathered.store(taken, Relaxed);
        self.consumer.done.store(taken, Relaxed);
    }
}
