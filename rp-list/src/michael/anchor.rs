//! Anchors, which are the list's fixed points, and the lookup that starts from an anchor.

use std::cmp::Ordering;
use std::fmt;

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicU8, AtomicU32};
use urcu_core::{Domain, Guard, Memb, RetryWatch};

use super::edge::{Edge, Next, Target};
use super::{Drain, Iter, Owned, Position, Probe};

const UNLINKED: u8 = 0;
const CLAIMED: u8 = 1;
const LINKED: u8 = 2;

/// A list's head, or a dummy node further along it, from which searches start.
///
/// An anchor has no destructor: the items leak unless the head is [drained](Self::drain). See the
/// [module's example](super).
#[doc(alias("dummy", "sentinel"))]
#[repr(align(8))]
pub struct Anchor<T, D = Memb> {
    pub(super) next: Next<T, D>,
    rank: AtomicU32,
    state: AtomicU8,
}

impl<T, D: Domain> Anchor<T, D> {
    urcu_core::const_unless_loom! {
        /// Makes the head of an empty list. It counts as linked. See the [module's example](super).
        #[must_use]
        pub const fn head() -> Self {
            Self { next: Next::end(), rank: AtomicU32::new(0), state: AtomicU8::new(LINKED) }
        }
    }

    /// Makes an anchor that is in no list yet. Except under loom, zeroed memory is such an anchor too.
    /// See [`link`](Self::link) for an example.
    #[must_use]
    pub fn unlinked() -> Self {
        Self {
            state: AtomicU8::new(UNLINKED),
            ..Self::head()
        }
    }

    /// Returns whether searches can start here. See [`link`](Self::link) for an example.
    #[inline]
    #[must_use]
    pub fn is_linked(&self) -> bool {
        // Acquire pairs with the end of `link`.
        self.state.load(Acquire) == LINKED
    }

    /// Returns the item that `probe` calls its target, if one lies after this anchor. It never
    /// writes, waits or starts again. See the [module's example](super).
    #[inline]
    pub fn find<'g>(&'g self, mut probe: impl Probe<T>, guard: &'g Guard<D>) -> Option<&'g T> {
        let mut edge = self.next.load(guard);
        loop {
            edge = match edge.target() {
                Target::Node(node) => {
                    // `next` is loaded before the probe runs. Otherwise a probe that replaced its own
                    // target would be led from one replacement to the next for ever.
                    let next = node.next.load(guard);
                    match probe.locate(&node.item) {
                        Ordering::Equal if !next.is_marked() => return Some(&node.item),
                        Ordering::Greater => return None,
                        // If the target was replaced, its replacement comes next.
                        _ => next,
                    }
                }
                Target::Anchor(anchor) if probe.passes_anchor(|| anchor.rank()) => {
                    anchor.next.load(guard)
                }
                _ => return None,
            };
        }
    }

    /// Walks the items from here to the end of the list. See the [module's example](super).
    pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, T, D> {
        Iter::new(self.next.load(guard), guard)
    }

    /// Takes every item out of the list that this anchor heads. See the [module's example](super).
    pub fn drain(&mut self) -> Drain<T, D> {
        // SAFETY: `&mut self` ends every use that began here, and the contract of `link` rules out uses
        // that began at other anchors.
        unsafe { self.drain_unshared() }
    }

    /// Like [`drain`](Self::drain), for a head that lies in an array.
    ///
    /// # Safety
    ///
    /// The caller has the list to itself, nothing refers to its items, and its anchors outlive the result.
    pub unsafe fn drain_unshared(&self) -> Drain<T, D> {
        // SAFETY: passed on from the caller.
        unsafe { Drain::new(self.next.take()) }
    }

    /// Unlinks the item that directly follows this anchor, if one does.
    ///
    /// # Safety
    ///
    /// The caller has the list to itself, and nothing refers to its items.
    pub unsafe fn pop_unshared(&self) -> Option<Owned<T, D>> {
        // SAFETY: passed on from the caller.
        unsafe { Owned::unlink_from(&self.next) }
    }

    /// The number that was given to `link`, by which a probe tells where this anchor lies. A thread that
    /// reached this anchor through the list sees it, because `link` stores it beforehand.
    #[inline]
    pub(super) fn rank(&self) -> u32 {
        self.rank.load(Relaxed)
    }
}

impl<T: Send + Sync + 'static, D: Domain> Anchor<T, D> {
    /// Links this anchor into the list of `start`, at the place where `probe` stops.
    ///
    /// If another thread has begun to link this anchor, this returns at once. Rather than wait until
    /// [`is_linked`](Self::is_linked), search from an earlier anchor: that keeps writers lock-free.
    ///
    /// # Safety
    ///
    /// - `start` is a linked anchor, and nothing searches or iterates from this anchor until
    ///   [`is_linked`](Self::is_linked) returns true.
    /// - From now on this anchor is neither moved, dropped nor borrowed mutably until the list is
    ///   out of use and the [`Drain`] of its head, if any, is dropped.
    /// - Once the head is drained, nothing uses this anchor or a reference obtained through it.
    ///
    /// ```
    /// use rp_list::michael::{Anchor, Position};
    ///
    /// let (mut head, hundreds) = (Anchor::head(), Anchor::<u32>::unlinked());
    /// let guard = rp_list::start_read();
    /// // SAFETY: `hundreds` outlives the list, and is not used after the drain.
    /// unsafe { hundreds.link(100, &head, |item: &u32| item.cmp(&100), &guard) };
    /// assert!(hundreds.is_linked());
    ///
    /// if let Position::Vacant(gap) = hundreds.seek(|item: &u32| item.cmp(&123), 0, &guard) {
    ///     gap.insert(123).unwrap();
    /// }
    /// assert!(head.drain().eq([123]));
    /// ```
    pub unsafe fn link(&self, rank: u32, start: &Self, mut probe: impl Probe<T>, guard: &Guard<D>) {
        let claim = self
            .state
            .compare_exchange(UNLINKED, CLAIMED, Relaxed, Relaxed);
        if claim.is_err() {
            return;
        }
        self.rank.store(rank, Relaxed);
        // SAFETY: the caller keeps this anchor in place.
        let edge = unsafe { Edge::to_anchor(self) };
        while !start
            .seek_with(&mut probe, || (), guard)
            .gap()
            .fill(edge, &self.next)
        {}
        // Release pairs with `is_linked`.
        self.state.store(LINKED, Release);
    }

    /// Finds the item that `probe` calls its target, or the gap where it would go, and unlinks the
    /// removed items on the way. See the [module's example](super).
    ///
    /// # Panics
    ///
    /// If the probe keeps sending the search back to its start, by writes that are reported to
    /// `RetryWatch::note_write` with `token`.
    #[inline]
    pub fn seek<'g>(
        &'g self,
        mut probe: impl Probe<T>,
        token: usize,
        guard: &'g Guard<D>,
    ) -> Position<'g, T, D> {
        let mut watch = RetryWatch::new(token);
        self.seek_with(&mut probe, || watch.lost(), guard)
    }
}

impl<T, D: Domain> fmt::Debug for Anchor<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Anchor")
            .field("rank", &self.rank())
            .field("is_linked", &self.is_linked())
            .finish_non_exhaustive()
    }
}
