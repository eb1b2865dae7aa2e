//! Telling a write that loses to other threads from one that defeats itself.
//!
//! An attempt to write *loses* if its entry changes between the search and the lock. The write *defeats
//! itself* if its own closure made that change, and it may then retry for ever.
//!
//! `RetryWatch` turns that into a panic, but needs to know whether the thread has written to the entry that
//! it is updating. A hash map identifies the entry by its hash. A tree has no hash, so once a write keeps
//! losing, its thread logs the keys that it writes, and the write compares those with its own key.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use urcu_core::{Domain, Guard, RetryWatch};

use crate::Tree;

/// How many attempts a write loses before its thread starts logging, so that ordinary contention costs
/// nothing.
const UNWATCHED_LOSSES: u32 = 16;

/// One write in a thread's log.
///
/// # Invariants
///
/// When the write was logged, `key` pointed at a key that the tree at address `tree` stored or had just
/// unlinked.
#[derive(Clone, Copy)]
struct Write {
    tree: usize,
    /// `None` if the whole tree was cleared.
    key: Option<NonNull<()>>,
}

thread_local! {
    /// How many of this thread's watches are logging writes. Watches nest when a write's closure writes too.
    static LOGGING_WATCHES: Cell<usize> = const { Cell::new(0) };
    /// The log is empty unless a watch is logging, so it needs no destructor.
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
/// `tree` is the address of a tree of `K` that is borrowed for `'g`, and a read section of the tree's domain
/// is open for all of `'g`.
#[derive(Debug)]
pub struct Watch<'g, K> {
    tree: usize,
    losses: u32,
    /// Where the current attempt's writes begin in the thread's log. `None` until this watch starts logging.
    first_write: Option<usize>,
    retry_watch: RetryWatch,
    /// The raw pointer also keeps the watch on the thread whose log it uses.
    keys: PhantomData<&'g *mut K>,
}

impl<'g, K> Watch<'g, K> {
    /// A watch costs nothing until an attempt is lost.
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

    /// Records a lost attempt. `defeats` says whether a write of the given key could have made the attempt
    /// lose.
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
            // If there is an outer watch, it has yet to look at these writes, so they must stay.
            if LOGGING_WATCHES.get() == 1 {
                writes.clear();
            }
            writes.len()
        }));
        self.retry_watch.lost();
    }

    fn wrote_since(&self, first: usize, defeats: impl Fn(&K) -> bool) -> bool {
        // Copy the writes out, because `defeats` compares keys, and the user's `Ord` may add to the log.
        let writes = with_log(|writes| writes[first..].to_vec());
        (writes.iter().filter(|write| write.tree == self.tree)).any(|write| {
            // SAFETY: the write was logged during `'g`, while our tree had that address. So by the invariants
            // of `Write` and `Watch`, `key` pointed at a key of our tree while our read section was open, and
            // by the contract of `note_write` it is still valid.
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
