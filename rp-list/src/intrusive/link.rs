//! The link inside an object, and its life: free, linked, retiring, and free again.

use std::cell::Cell;
use std::{fmt, ptr};

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicPtr, AtomicU64};

use super::LinkErrorKind;

const FREE: u64 = 0;
const RETIRING: u64 = 1;

/// The field by which an object sits in a [`List`](crate::List) or an [`HList`](crate::HList).
///
/// An object can be in as many lists at once as it has links. The [crate's example](crate) has two.
#[doc(alias("list_head", "hlist_node", "cds_list_head", "cds_hlist_node"))]
pub struct Link {
    /// The next object, or null. It keeps its value after a removal, so that readers walk on.
    pub(super) next: AtomicPtr<()>,
    /// The previous object; for the first object, the last. Only the holder of the list's lock uses this
    /// field.
    pub(super) prev: AtomicPtr<()>,
    /// `FREE`, `RETIRING` or a `ListId`.
    owner: AtomicU64,
}

/// What a [`Link`] is doing, as told by [`Link::state`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinkState {
    /// The link is in no list, and can be linked.
    Free,
    /// The link is in a list.
    Linked,
    /// The link has been removed from its list, but a reader may still follow it. It becomes free after a
    /// grace period.
    Retiring,
}

impl Link {
    urcu_core::const_unless_loom! {
        /// Makes a free link. See [`state`](Self::state) for an example.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                next: AtomicPtr::new(ptr::null_mut()),
                prev: AtomicPtr::new(ptr::null_mut()),
                owner: AtomicU64::new(FREE),
            }
        }
    }

    /// Returns the link's state, which another thread may change at any moment.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use rp_list::{Link, LinkState, List, adapter};
    ///
    /// struct Job { link: Link }
    /// adapter!(Queued = Job { link });
    ///
    /// let (list, job) = (List::<Queued>::new(), Arc::new(Job { link: Link::new() }));
    /// let guard = rp_list::start_read();
    /// list.push_back(job.clone(), &guard).unwrap();
    /// assert_eq!(job.link.state(), LinkState::Linked);
    ///
    /// list.remove(&job, &guard);
    /// assert_eq!(job.link.state(), LinkState::Retiring);
    ///
    /// drop(guard);
    /// rp_list::urcu_core::barrier();
    /// assert_eq!(job.link.state(), LinkState::Free);
    /// ```
    #[must_use]
    pub fn state(&self) -> LinkState {
        match self.owner.load(Relaxed) {
            FREE => LinkState::Free,
            RETIRING => LinkState::Retiring,
            _ => LinkState::Linked,
        }
    }

    /// The list that holds this link. Stable only under that list's lock.
    #[inline]
    pub(super) fn owner(&self) -> ListId {
        ListId(self.owner.load(Relaxed))
    }

    /// Takes a free link for a list. Of two lists that race for it, one wins.
    #[inline]
    pub(super) fn claim(&self, list: ListId) -> Result<(), LinkErrorKind> {
        // Acquire pairs with `set_free`: the previous list's readers have finished with `next`.
        match self.owner.compare_exchange(FREE, list.0, Acquire, Relaxed) {
            Ok(_) => Ok(()),
            Err(RETIRING) => Err(LinkErrorKind::Retiring),
            Err(_) => Err(LinkErrorKind::AlreadyLinked),
        }
    }

    #[inline]
    pub(super) fn set_retiring(&self) {
        self.owner.store(RETIRING, Relaxed);
    }

    #[inline]
    pub(super) fn set_free(&self) {
        // Release pairs with `claim`.
        self.owner.store(FREE, Release);
    }
}

impl Default for Link {
    fn default() -> Self {
        Self::new()
    }
}

/// A clone is a *free* link, so that the clone of an object can replace the original.
impl Clone for Link {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Link({:?})", self.state())
    }
}

/// How a link knows its list. Lists move, so an address would not do; an id is never reused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ListId(u64);

impl ListId {
    /// Each thread draws a block of ids at a time: a table of `HList`s needs an id whenever a bucket
    /// stops being empty, and should not write a shared cache line for it.
    pub(super) fn fresh() -> Self {
        const BLOCK: u64 = 1 << 10;
        // This orders nothing, so it stays out of the loom shim, whose atomics cannot be static.
        static NEXT_BLOCK: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(BLOCK);
        thread_local!(static NEXT: Cell<u64> = const { Cell::new(0) });

        let mut id = NEXT.get();
        if id.is_multiple_of(BLOCK) {
            id = NEXT_BLOCK.fetch_add(BLOCK, Relaxed);
        }
        NEXT.set(id + 1);
        Self(id)
    }
}
