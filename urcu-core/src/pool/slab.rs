//! A stretch of memory, cut into blocks of one class, with a map of those that are free.
//!
//! Slabs are allocated and freed in *runs*: of one, or of enough to fill a huge page.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::arena::Arena;
use super::huge_pages::{self, HUGE_PAGE};
use super::{Block, Class, GRAIN, fresh_memory};

const ALIGN: usize = 32 << 10;
/// Short of the alignment by just the allocator's own header, so that slabs lie end to end. A wider
/// gap attracts small allocations, and glibc cannot reuse a freed slab that lies between two.
const SIZE: usize = ALIGN - 16;
pub(super) const SLABS_IN_A_HUGE_PAGE: usize = HUGE_PAGE / ALIGN;
/// On a cache line's boundary, so that no block whose size divides a line straddles two.
const FIRST_BLOCK: usize = size_of::<Header>().next_multiple_of(64);
const WORD_BYTES: usize = 64 * GRAIN;

/// Only the ledger changes, so the rest is read without the arena's lock.
#[repr(C)]
struct Header {
    arena: &'static Arena,
    run: Run,
    ledger: Ledger,
}

/// One allocation's slabs. Invariant: it is live, with the layout that `layout` gives for `len`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Run {
    pub(super) first: Slab,
    pub(super) len: usize,
}

impl Run {
    /// `len` is one or `SLABS_IN_A_HUGE_PAGE`. All its slabs count as spares.
    pub(super) fn new(arena: &'static Arena, class: Class, len: usize) -> Self {
        let mut ledger = Ledger {
            position: 0,
            spares_in_run: len,
            free: 0,
            total: 0,
            occupied_words: 0,
            starts: [0; _],
        };
        for offset in (FIRST_BLOCK..=SIZE - class.size()).step_by(class.size()) {
            ledger.mark_free(offset);
        }
        ledger.total = ledger.free;
        let memory = fresh_memory(Self::layout(len));
        huge_pages::advise(memory.as_ptr(), Self::layout(len).size());
        let run = Self {
            first: Slab(memory.cast()),
            len,
        };
        for slab in run.slabs() {
            // SAFETY: the allocation is new, and a slab is larger than its header.
            unsafe {
                slab.0.write(Header {
                    arena,
                    run,
                    ledger: ledger.clone(),
                })
            };
        }
        run
    }

    fn layout(len: usize) -> Layout {
        let size = if len == 1 { SIZE } else { len * ALIGN };
        Layout::from_size_align(size, len * ALIGN).expect("a run's length is a small power of two")
    }

    pub(super) fn slabs(self) -> impl DoubleEndedIterator<Item = Slab> {
        // SAFETY: by the type's invariant the allocation holds this many.
        (0..self.len).map(move |index| Slab(unsafe { self.first.0.byte_add(index * ALIGN) }))
    }

    pub(super) fn contains(self, slab: Slab) -> bool {
        slab.0.addr().get().wrapping_sub(self.first.0.addr().get()) < self.len * ALIGN
    }

    /// # Safety
    ///
    /// All its blocks are free, and none of its slabs is in a list.
    pub(super) unsafe fn free(self) {
        // SAFETY: by the type's invariant it has this layout, and nothing else refers to it.
        unsafe { alloc::dealloc(self.first.0.as_ptr().cast(), Self::layout(self.len)) };
    }
}

/// What only the holder of the arena's lock touches. It is kept apart from the blocks, so that
/// freeing one does not take its cache line away from the readers.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Ledger {
    /// Where the slab is in its arena's list, while it has free blocks and taken ones.
    pub(super) position: usize,
    /// In a run's first slab: how many of the run's slabs have no block taken.
    pub(super) spares_in_run: usize,
    free: u32,
    total: u32,
    /// A bit for each word of `starts`, set unless that is zero.
    occupied_words: u64,
    /// A bit for each grain, set where a free block starts.
    starts: [u64; ALIGN / WORD_BYTES],
}

/// Invariant: it points at a header in a live run. A run is freed only when all its blocks are free.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slab(NonNull<Header>);

impl Slab {
    /// # Safety
    ///
    /// `block` has been taken from a slab and not given back.
    #[inline]
    pub(super) unsafe fn of(block: Block) -> Self {
        let header = block.as_ptr().map_addr(|address| address & !(ALIGN - 1));
        // SAFETY: a slab starts at its alignment, and a taken block keeps it alive.
        Self(unsafe { NonNull::new_unchecked(header) }.cast())
    }

    #[inline]
    pub(super) fn arena(self) -> &'static Arena {
        // SAFETY: the header is live by the type's invariant, and nobody writes this field.
        unsafe { (*self.0.as_ptr()).arena }
    }

    pub(super) fn run(self) -> Run {
        // SAFETY: as for `arena`.
        unsafe { (*self.0.as_ptr()).run }
    }

    /// # Safety
    ///
    /// The caller holds the lock of the slab's arena for `'l`, and has no other reference to the ledger.
    #[inline]
    pub(super) unsafe fn ledger<'l>(self) -> &'l mut Ledger {
        // SAFETY: the header is live by the type's invariant; the caller vouches for the rest.
        unsafe { &mut (*self.0.as_ptr()).ledger }
    }

    /// Takes up to `most` free blocks, in order of address.
    ///
    /// # Safety
    ///
    /// As for [`Self::ledger`].
    pub(super) unsafe fn take(self, most: usize, mut receive: impl FnMut(Block)) {
        // SAFETY: passed on from the caller.
        let ledger = unsafe { self.ledger() };
        for _ in 0..most.min(ledger.free as usize) {
            // SAFETY: only offsets of blocks inside the allocation are ever marked.
            receive(unsafe { self.0.cast::<u8>().add(ledger.take_lowest()) });
        }
    }
}

impl Ledger {
    /// `address` is a block's, or its offset in the slab.
    #[inline]
    pub(super) fn mark_free(&mut self, address: usize) {
        let word = address % ALIGN / WORD_BYTES;
        self.starts[word] |= 1 << (address % WORD_BYTES / GRAIN);
        self.occupied_words |= 1 << word;
        self.free += 1;
    }

    /// The offset of the first free block, which is then taken. Panics if there is none.
    #[inline]
    fn take_lowest(&mut self) -> usize {
        let word = self.occupied_words.trailing_zeros() as usize;
        let starts = self.starts[word];
        self.starts[word] = starts & (starts - 1);
        self.occupied_words ^= u64::from(self.starts[word] == 0) << word;
        self.free -= 1;
        word * WORD_BYTES + starts.trailing_zeros() as usize * GRAIN
    }

    #[inline]
    pub(super) fn is_all_taken(&self) -> bool {
        self.free == 0
    }

    #[inline]
    pub(super) fn is_all_free(&self) -> bool {
        self.free == self.total
    }
}
