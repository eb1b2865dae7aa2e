//! Tells loom about each block's life, so that a model fails on a use after free, and on a use that is
//! not ordered after the block's creation and before its end. Without loom it does nothing.

pub(crate) use imp::{deallocate, note_alloc, note_free, note_use};

#[cfg(not(loom))]
mod imp {
    pub(crate) use std::alloc::dealloc as deallocate;

    #[inline(always)]
    pub(crate) fn note_alloc<T>(_block: *mut T) {}

    #[inline(always)]
    pub(crate) fn note_use<T>(_block: *mut T) {}

    #[inline(always)]
    pub(crate) fn note_free<T>(_block: *mut T) {}
}

#[cfg(loom)]
mod imp {
    use std::alloc::{self, Layout};
    use std::cell::RefCell;
    use std::collections::HashMap;

    use loom::cell::UnsafeCell;

    /// One execution's blocks. Freed memory is held back until the execution ends, so no address recurs.
    #[derive(Default)]
    struct Blocks {
        is_alive: RefCell<HashMap<usize, UnsafeCell<bool>>>,
        freed: RefCell<Vec<(*mut u8, Layout)>>,
    }

    impl Drop for Blocks {
        fn drop(&mut self) {
            for (block, layout) in self.freed.get_mut().drain(..) {
                // SAFETY: the caller of `deallocate` gave it up.
                unsafe { alloc::dealloc(block, layout) };
            }
        }
    }

    loom::lazy_static! {
        static ref BLOCKS: Blocks = Blocks::default();
    }

    pub(crate) fn note_alloc<T>(block: *mut T) {
        let cell = UnsafeCell::new(true);
        // Creation alone takes no tick of loom's clock, so an earlier fence would seem to publish it.
        cell.with_mut(|_| ());
        BLOCKS.is_alive.borrow_mut().insert(block.addr(), cell);
    }

    pub(crate) fn note_use<T>(block: *mut T) {
        if let Some(cell) = BLOCKS.is_alive.borrow().get(&block.addr()) {
            // SAFETY: loom runs one thread at a time.
            let is_alive = cell.with(|alive| unsafe { *alive });
            assert!(is_alive, "a node was used after it was freed");
        }
    }

    pub(crate) fn note_free<T>(block: *mut T) {
        // SAFETY: loom runs one thread at a time.
        let kill = |alive: *mut bool| unsafe { alive.replace(false) };
        assert!(
            BLOCKS.is_alive.borrow()[&block.addr()].with_mut(kill),
            "a node was freed twice"
        );
    }

    /// # Safety
    ///
    /// As for [`alloc::dealloc`].
    pub(crate) unsafe fn deallocate(block: *mut u8, layout: Layout) {
        BLOCKS.freed.borrow_mut().push((block, layout));
    }
}
