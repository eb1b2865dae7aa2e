//! Telling a write that loses to other threads from one that defeats itself.
//!
//! [`RetryWatch`] needs to know whether the thread has written to the entry that it is updating. A hash map
//! names an entry by its hash. A tree has no such name, so a write that keeps losing has its thread list the
//! keys that it writes, and compares them with its own.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use urcu_core::{Domain, Guard, RetryWatch};

use crate::Tree;

/// The attempts that a write loses before it lists anything, so that ordinary contention costs nothing.
const UNWATCHED_LOSSES: u32 = 16;

/// # Invariants
///
/// When it was listed, `key` pointed at a key that the tree at address `tree` stored or had just unlinked.
#[derive(Clone, Copy)]
struct Write {
    tree: usize,
    /// `None` if the whole tree was cleared.
    key: Option<NonNull<()>>,
}

thread_local! {
    /// How many of this thread's watches are listing writes. They nest, as closures write.
    static LOGGING_WATCHES: Cell<usize> = const { Cell::new(0) };
    /// It is empty unless a watch is listing, so it needs no destructor.
    static WRITE_LOG: Cell<ManuallyDrop<Vec<Write>>> = const { Cell::new(ManuallyDrop::new(Vec::new())) };
}

fn with_log<R>(action: impl FnOnce(&mut Vec<Write>) -> R) -> R {
    let mut writes = WRITE_LOG.take();
    let result = action(&mut writes);
    WRITE_LOG.set(writes);
    result
}

/// Records that the calling thread has written `key` in `tree`, or with `None` that it has cleared the tree.
///
/// # Safety
///
/// `key` stays valid for as long as the tree does, or else until every read section of `D` that is open
/// now has ended.
#[inline]
pub unsafe fn note_write<K, V, D: Domain>(tree: &impl Tree<K, V, D>, key: Option<&K>) {
    #[cold]
    fn log(write: Write) {
        with_log(|writes| writes.push(write));
    }
    if LOGGING_WATCHES.get() > 0 {
        log(Write {
            tree: ptr::from_ref(tree).addr(),
            key: key.map(|key| NonNull::from(key).cast()),
        });
    }
}

/// Watches one write to a tree, and panics if it would retry for ever.
///
/// # Invariants
///
/// `tree` is the address of a tree of `K` that is borrowed for `'g`, and a read section of its domain is
/// open for as long.
#[derive(Debug)]
pub struct Watch<'g, K> {
    tree: usize,
    losses: u32,
    /// While it is listing: where the current attempt's writes begin in the thread's list.
    first_write: Option<usize>,
    retry_watch: RetryWatch,
    /// It also stays on the thread whose list it uses.
    keys: PhantomData<&'g *mut K>,
}

impl<'g, K> Watch<'g, K> {
    /// It costs nothing until an attempt is lost.
    #[inline]
    pub fn new<V, D: Domain>(tree: &'g impl Tree<K, V, D>, _guard: &'g Guard<D>) -> Self {
        let tree = ptr::from_ref(tree).addr();
        Self {
            tree,
            losses: 0,
            first_write: None,
            retry_watch: RetryWatch::new(tree),
            keys: PhantomData,
        }
    }

    /// Records a lost attempt. `defeats` says whether a write of a key could have made it lose.
    ///
    /// # Panics
    ///
    /// If the calling thread made such a write during each of the last thousand attempts.
    #[cold]
    pub fn lost(&mut self, defeats: impl Fn(&K) -> bool) {
        self.losses = self.losses.saturating_add(1);
        if self.losses <= UNWATCHED_LOSSES {
            return;
        }
        match self.first_write {
            None => LOGGING_WATCHES.set(LOGGING_WATCHES.get() + 1),
            Some(first) if self.wrote_since(first, defeats) => RetryWatch::note_write(self.tree),
            Some(_) => {}
        }
        self.first_write = Some(with_log(|writes| {
            // An outer watch has yet to look at them.
            if LOGGING_WATCHES.get() == 1 {
                writes.clear();
            }
            writes.len()
        }));
        self.retry_watch.lost();
    }

    fn wrote_since(&self, first: usize, defeats: impl Fn(&K) -> bool) -> bool {
        // A copy, since `defeats` compares keys, and an `Ord` may write.
        let writes = with_log(|writes| writes[first..].to_vec());
        (writes.iter().filter(|write| write.tree == self.tree)).any(|write| {
            // SAFETY: it was listed during `'g`, so by both invariants it is a key of our tree, and our
            // read section was open then.
            (write.key).is_none_or(|key| defeats(unsafe { key.cast().as_ref() }))
        })
    }
}

impl<K> Drop for Watch<'_, K> {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn stop_logging() {
            LOGGING_WATCHES.set(LOGGING_WATCHES.get() - 1);
            if LOGGING_WATCHES.get() == 0 {
                drop(ManuallyDrop::into_inner(WRITE_LOG.take()));
            }
        }
        if self.first_write.is_some() {
            stop_logging();
        }
    }
}
