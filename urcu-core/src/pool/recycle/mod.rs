//! Bounded caches of freed blocks, on top of the global allocator.
//!
//! Each thread has a *magazine* of blocks for each size, which it uses with no synchronisation. Each size
//! also has one shared *depot*. Callback threads empty their magazines into the depot, and writers fill
//! their magazines from it.

mod depot;

use std::alloc;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

use self::depot::Depot;
use super::{BlockPtr, CLASSES, Class, SMALL_CLASSES, fresh_memory};
use crate::process::{ExitHook, at_thread_exit};
use crate::sync::Backoff;

/// The size of a magazine of small blocks. Large blocks get four times as much, so that they too move
/// many at a time.
const MAGAZINE_BYTES: usize = 8 << 10;
/// The size of a depot: a few grace periods' worth for a busy writer.
const DEPOT_BYTES: usize = 2 << 20;
const CACHE_LINE: usize = 64;
/// How much of a large block to prefetch. The processor finds the rest by itself.
const PREFETCHED_BYTES: usize = 1 << 10;
/// Smaller blocks count as this large, as they are to most allocators.
const SMALLEST_BLOCK: usize = 32;

/// Invariant: each block here and in the depots is an unused allocation with its class's layout.
type Magazine = Vec<BlockPtr>;

/// One thread's magazines. It has no destructor, so reaching it takes no check. An exit hook empties it
/// instead.
struct Cache {
    /// A magazine has capacity only while the hook is registered and has yet to run.
    magazines: ManuallyDrop<RefCell<[Magazine; CLASSES]>>,
    has_hook: Cell<bool>,
    earlier_hook: Cell<Option<ExitHook>>,
    stocks_depots: Cell<bool>,
}

crate::__lasting_local! {
    static CACHE: Cache = Cache {
        magazines: ManuallyDrop::new(RefCell::new([const { Vec::new() }; CLASSES])),
        has_hook: Cell::new(false),
        earlier_hook: Cell::new(None),
        stocks_depots: Cell::new(false),
    };
}

impl Class {
    fn blocks_in(self, bytes: usize) -> usize {
        bytes / self.layout().size().max(SMALLEST_BLOCK)
    }

    fn magazine_capacity(self) -> usize {
        let is_small = self.0 < SMALL_CLASSES;
        self.blocks_in(MAGAZINE_BYTES * if is_small { 1 } else { 4 })
    }

    #[inline]
    fn prefetched_bytes(self) -> usize {
        match self.0 {
            ..SMALL_CLASSES => 1,
            _ => self.layout().size().min(PREFETCHED_BYTES),
        }
    }

    #[cfg(not(loom))]
    #[inline]
    fn depot(self) -> &'static Depot {
        static DEPOTS: [Depot; CLASSES] = [const { Depot::new() }; CLASSES];
        &DEPOTS[self.0]
    }

    #[cfg(loom)]
    fn depot(self) -> &'static Depot {
        unreachable!("models use no depot but their own")
    }
}

/// Lends the calling thread's magazine for `class`. Returns `None` if the magazines are already borrowed,
/// because the global allocator has called back into the pool.
#[inline]
fn with_magazine<R>(class: Class, action: impl FnOnce(&mut Magazine) -> Option<R>) -> Option<R> {
    CACHE.with(|cache| action(&mut cache.magazines.try_borrow_mut().ok()?[class.0]))
}

/// Gives the magazine its capacity, unless it is too late in the thread's exit to register the hook that
/// frees the magazine.
fn ensure_capacity(class: Class, magazine: &mut Magazine) -> Option<()> {
    if magazine.capacity() == 0 {
        CACHE.with(|cache| {
            let hook = || at_thread_exit(ExitHook(free_magazines), &cache.earlier_hook);
            (cache.has_hook.get() || hook()).then(|| cache.has_hook.set(true))
        })?;
        magazine.reserve_exact(class.magazine_capacity());
    }
    Some(())
}

fn free_magazines() -> Option<ExitHook> {
    CACHE.with(|cache| {
        cache.has_hook.set(false);
        let magazines = cache.magazines.replace([const { Vec::new() }; CLASSES]);
        for (class, mut magazine) in Class::all().zip(magazines) {
            free_blocks(class, &mut magazine);
        }
        cache.earlier_hook.get()
    })
}

fn free_blocks(class: Class, magazine: &mut Magazine) {
    for block in magazine.drain(..) {
        // SAFETY: by the invariant on `Magazine`.
        unsafe { alloc::dealloc(block.as_ptr(), class.layout()) };
    }
}

#[inline]
fn pop(class: Class, magazine: &mut Magazine) -> Option<BlockPtr> {
    let block = magazine.pop()?;
    // A recycled block is cold, and the writer's next locked instruction would wait for it.
    let next = magazine.last().unwrap_or(&block).as_ptr();
    let lines = (0..class.prefetched_bytes()).step_by(CACHE_LINE);
    lines.for_each(|offset| prefetch_to_write(next.wrapping_add(offset)));
    Some(block)
}

#[inline(always)]
fn prefetch_to_write(_byte: *mut u8) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch cannot fault, and processors without this one take it as a no-op.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _byte, options(nostack, readonly, preserves_flags));
    }
}

#[inline]
pub(super) fn take(class: Class) -> BlockPtr {
    with_magazine(class, |magazine| pop(class, magazine)).unwrap_or_else(|| take_slowly(class))
}

#[inline(never)]
fn take_slowly(class: Class) -> BlockPtr {
    let depot = class.depot();
    let refill = |magazine: &mut Magazine| {
        depot.is_stocked().then_some(())?;
        ensure_capacity(class, magazine)?;
        depot.supply(magazine);
        depot.note_demand();
        pop(class, magazine)
    };
    with_magazine(class, refill).unwrap_or_else(|| fresh_memory(class.layout()))
}

/// # Safety
///
/// `block` came from [`take`] with `class`, and nothing uses it any more.
#[inline]
pub(super) unsafe fn give_back(class: Class, block: BlockPtr) {
    let keep = |magazine: &mut Magazine| {
        if magazine.len() == magazine.capacity() {
            make_room(class, magazine)?;
        }
        magazine.push(block);
        Some(())
    };
    if with_magazine(class, keep).is_none() {
        // SAFETY: by our contract it is an unused allocation with this layout.
        unsafe { alloc::dealloc(block.as_ptr(), class.layout()) };
    }
}

#[cold]
fn make_room(class: Class, magazine: &mut Magazine) -> Option<()> {
    CACHE
        .with(|cache| cache.stocks_depots.get())
        .then_some(())?;
    hand_over(class, magazine);
    ensure_capacity(class, magazine)
}

/// Sends the blocks to the depot, or to the allocator if the depot has no room.
fn hand_over(class: Class, magazine: &mut Magazine) {
    if !magazine.is_empty() {
        class.depot().offer(magazine, class.blocks_in(DEPOT_BYTES));
        free_blocks(class, magazine);
    }
}

/// Held by a callback thread, which stocks the depots, and so must also empty them.
pub(crate) struct Supplier(());

impl Supplier {
    /// From now on, what the caller frees is kept for writers.
    pub(crate) fn new() -> Self {
        CACHE.with(|cache| cache.stocks_depots.set(true));
        Self(())
    }

    /// Offers writers all the blocks that the caller has.
    pub(crate) fn flush(&self) {
        for class in Class::all() {
            with_magazine(class, |magazine| {
                hand_over(class, magazine);
                Some(())
            });
        }
    }

    /// Empties the depots that writers have left alone since the last call, so that sizes which
    /// fall out of use keep nothing.
    pub(crate) fn review(&self) {
        let unwanted = Class::all().filter(|class| !class.depot().was_in_demand());
        unwanted.for_each(empty_depot);
    }

    /// Returns the caller's blocks and the depots' to the allocator.
    pub(crate) fn trim(&self) {
        self.flush();
        Class::all().for_each(empty_depot);
    }
}

/// Tries a locked depot a few times, since a writer holds it only for a moment.
fn empty_depot(class: Class) {
    let (mut backoff, mut blocks) = (Backoff::new(), Vec::new());
    while class.depot().is_stocked() && !backoff.is_napping() {
        blocks.reserve_exact(class.magazine_capacity());
        class.depot().supply(&mut blocks);
        if blocks.is_empty() {
            backoff.wait();
        }
        free_blocks(class, &mut blocks);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    //! These tests call the caches directly, so they run under the sanitizers too, where nodes bypass
    //! them.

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
            let bytes =
                unsafe { std::slice::from_raw_parts(block.as_ptr(), class.layout().size()) };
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
}
