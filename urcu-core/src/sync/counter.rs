//! A count that many threads change without sharing a cache line.
//!
//! The count is the sum of its *stripes*. It starts with one inline stripe, and allocates more, each on a
//! cache line of its own, once it is large or contended. A *tally* adds all the stripes up.
//!
//! No structure's safety rests on the count, so it uses std's atomics under loom too, and adds no states
//! to a model.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
#[cfg(loom)]
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicU64};
use std::{fmt, iter, ptr};

use crossbeam_utils::CachePadded;

#[cfg(not(loom))]
use super::atomic::{AtomicPtr, AtomicU32, AtomicU64};

/// Stripes are allocated once threads have collided this often on the inline stripe...
const COLLISIONS: u32 = 32;
/// ...or there are this many entries for each stripe. The stripes then cost an entry a few bytes, and
/// keep a lone writer off the cache line from which readers start.
const ENTRIES_PER_STRIPE: usize = 16;
/// How many removals may overlap a tally before it is taken again.
const MAX_OVERLAPPING_REMOVALS: u64 = 16;
const MAX_TALLIES: usize = 8;
/// How many tallies `entries` takes before it asks the structure whether it has an entry.
const TALLIES_BEFORE_LOOKING: usize = 1000;

/// A structure's length: cheap to change from many threads, and exact when none is changing it.
///
/// It allocates only once it is large or contended.
///
/// ```
/// let len = urcu_core::sync::StripedCounter::new();
/// len.add(3);
/// len.add(-1);
/// assert_eq!(len.sum(), 2);
/// assert_eq!(len.removals(), 1);
/// ```
#[derive(Default)]
pub struct StripedCounter {
    inline: Stripe,
    collisions: AtomicU32,
    /// Invariant: null, or a box that is freed only by `drop`.
    stripes: AtomicPtr<Stripes>,
}

/// Invariant: the length is a power of two.
struct Stripes(Box<[CachePadded<Stripe>]>);

/// One part of the count. A single number would not do, because an entry's removal can be counted before
/// its insertion is.
///
/// Changes to `added` and `removed` are Release, and pair with the loads in `total`. So a tally that sees
/// either change also sees that the insertion had `begun`.
#[derive(Default)]
struct Stripe {
    begun: AtomicU64,
    added: AtomicU64,
    removed: AtomicU64,
}

struct Tally {
    /// Added less removed.
    net: i64,
    /// Insertions that have begun and are not yet counted.
    under_way: u64,
    removed: u64,
}

impl Tally {
    /// An insertion that is under way counts only if its removal may have been counted.
    fn sum(&self) -> usize {
        let maybe_removed = self.under_way.min(self.removed);
        self.net.saturating_add_unsigned(maybe_removed).max(0) as usize
    }
}

impl StripedCounter {
    /// A count of zero. Allocates nothing. See [`StripedCounter`] for an example.
    pub const fn new() -> Self {
        Self {
            inline: Stripe {
                begun: AtomicU64::new(0),
                added: AtomicU64::new(0),
                removed: AtomicU64::new(0),
            },
            collisions: AtomicU32::new(0),
            stripes: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// Changes the count, and returns the new value of the part of the count that the calling thread
    /// updates. A caller can use that to choose when to pay for a [`sum`](Self::sum). See
    /// [`StripedCounter`].
    #[inline]
    pub fn add(&self, change: isize) -> isize {
        let (stripe, amount) = (self.stripe(), change.unsigned_abs() as u64);
        if change < 0 {
            self.increase(stripe, &stripe.removed, amount)
        } else {
            stripe.begun.fetch_add(amount, Relaxed);
            self.increase(stripe, &stripe.added, amount)
        }
    }

    /// Runs `publish`, and adds one if that succeeds in making an entry visible. The entry's removal
    /// then cannot be counted too early. See [`entries`](Self::entries) for an example.
    ///
    /// Returns the result of `publish`, and the calling thread's part of the count, as [`add`](Self::add)
    /// does.
    ///
    /// # Errors
    ///
    /// Those of `publish`.
    #[inline]
    pub fn add_one_if<T, E>(
        &self,
        publish: impl FnOnce() -> Result<T, E>,
    ) -> Result<(T, isize), E> {
        let stripe = self.stripe();
        stripe.begun.fetch_add(1, Relaxed);
        let published = publish().inspect_err(|_| _ = stripe.begun.fetch_sub(1, Relaxed))?;
        Ok((published, self.increase(stripe, &stripe.added, 1)))
    }

    /// The count, or zero while removals are counted ahead of their insertions. See
    /// [`StripedCounter`] for an example.
    pub fn sum(&self) -> usize {
        self.tally().sum()
    }

    /// The [`sum`](Self::sum), for a structure that inserts through [`add_one_if`](Self::add_one_if). The
    /// result is not zero while any one entry stays in the structure, and an insertion does not raise it
    /// from zero until the entry can be found. In the rare case that the count cannot tell whether the
    /// structure is empty, it calls `has_entry`, which must look in the structure.
    ///
    /// ```
    /// let len = urcu_core::sync::StripedCounter::new();
    /// len.add_one_if(|| {
    ///     assert_eq!(len.entries(|| false), 0);
    ///     // The entry is published here.
    ///     assert_eq!(len.entries(|| true), 1);
    ///     Ok::<_, ()>(())
    /// }).unwrap();
    /// assert_eq!(len.entries(|| unreachable!()), 1);
    /// ```
    pub fn entries(&self, has_entry: impl FnOnce() -> bool) -> usize {
        // `has_entry` may scan a whole table, while an insertion whose thread is running ends within
        // nanoseconds. So first try again.
        let is_clear = |tally: &Tally| tally.net > 0 || tally.under_way == 0;
        let mut tallies = iter::repeat_with(|| self.tally()).take(TALLIES_BEFORE_LOOKING);
        match tallies.find(is_clear) {
            Some(tally) => tally.sum(),
            None if has_entry() => self.sum().max(1),
            None => 0,
        }
    }

    /// The total that has ever been subtracted. See [`StripedCounter`] for an example.
    pub fn removals(&self) -> u64 {
        self.total(|stripe| &stripe.removed)
    }

    /// Removals are read first, so a tally can only be too high, by the removals that overlap it.
    fn tally(&self) -> Tally {
        let mut tallies = 0;
        let mut removed = self.removals();
        loop {
            let added = self.total(|stripe| &stripe.added);
            let begun = self.total(|stripe| &stripe.begun);
            let removed_since = self.removals();
            tallies += 1;
            if removed_since.wrapping_sub(removed) <= MAX_OVERLAPPING_REMOVALS
                || tallies == MAX_TALLIES
            {
                return Tally {
                    net: added.wrapping_sub(removed) as i64,
                    under_way: begun.wrapping_sub(added),
                    removed,
                };
            }
            removed = removed_since;
        }
    }

    fn total(&self, field: impl Fn(&Stripe) -> &AtomicU64) -> u64 {
        let stripes = self.stripes().unwrap_or_default().iter();
        let all = iter::once(&self.inline).chain(stripes.map(|stripe| &**stripe));
        all.fold(0, |sum, stripe| {
            sum.wrapping_add(field(stripe).load(Acquire))
        })
    }

    #[inline]
    fn stripes(&self) -> Option<&[CachePadded<Stripe>]> {
        // Acquire pairs with the exchange in `stripe_if_due`.
        // SAFETY: by the field's invariant the box outlives `&self`.
        unsafe { self.stripes.load(Acquire).as_ref() }.map(|stripes| &*stripes.0)
    }

    #[inline]
    fn stripe(&self) -> &Stripe {
        match self.stripes() {
            Some(stripes) => &stripes[super::thread_id() as usize & (stripes.len() - 1)],
            None => &self.inline,
        }
    }

    /// Adds to a field of `stripe`, and returns the stripe's value.
    #[inline]
    fn increase(&self, stripe: &Stripe, field: &AtomicU64, amount: u64) -> isize {
        let expected = field.load(Relaxed);
        let collided = field.fetch_add(amount, Release) != expected;
        let removed = stripe.removed.load(Relaxed);
        let value = stripe.added.load(Relaxed).wrapping_sub(removed) as isize;
        if ptr::eq(stripe, &self.inline) {
            self.stripe_if_due(value, collided);
        }
        value
    }

    #[cold]
    fn stripe_if_due(&self, value: isize, collided: bool) {
        const FEWEST: usize = 8;
        let is_contended = collided && self.collisions.fetch_add(1, Relaxed) >= COLLISIONS;
        let affordable = value.max(0) as usize / ENTRIES_PER_STRIPE;
        if !is_contended && affordable < FEWEST {
            return;
        }
        let count = (crate::process::cores() * 2)
            .next_power_of_two()
            .clamp(FEWEST, 128);
        if !is_contended && affordable < count {
            return;
        }
        let stripes = Stripes((0..count).map(|_| CachePadded::default()).collect());
        let new = Box::into_raw(Box::new(stripes));
        let installed = self
            .stripes
            .compare_exchange(ptr::null_mut(), new, AcqRel, Acquire);
        if installed.is_err() {
            // SAFETY: the box was made above and never shared.
            drop(unsafe { Box::from_raw(new) });
        }
    }
}

impl Drop for StripedCounter {
    fn drop(&mut self) {
        let stripes = *self.stripes.get_mut();
        if !stripes.is_null() {
            // SAFETY: by the field's invariant this is a live box that nobody else frees.
            drop(unsafe { Box::from_raw(stripes) });
        }
    }
}

impl fmt::Debug for StripedCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StripedCounter").field(&self.sum()).finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_removal_that_overtakes_its_insertion_hides_no_other_entry() {
        let len = StripedCounter::new();
        len.add(5);
        let inserted = len.add_one_if(|| {
            assert_eq!(len.entries(|| unreachable!()), 5);
            len.add(-1);
            assert_eq!(len.entries(|| unreachable!()), 5);
            Ok::<_, ()>(())
        });
        assert_eq!(inserted, Ok(((), 5)));
        assert_eq!(len.add_one_if(|| Err::<(), _>(7)), Err(7));
        assert_eq!((len.sum(), len.tally().under_way), (5, 0));
    }

    #[test]
    fn stripes_come_with_size_or_contention_but_not_with_use() {
        let len = StripedCounter::new();
        for _ in 0..10_000 {
            len.add(1);
            len.add(-1);
        }
        assert!(len.stripes().is_none());
        len.add(128 * ENTRIES_PER_STRIPE as isize);
        assert!(len.stripes().is_some());

        let len = StripedCounter::new();
        (0..=COLLISIONS).for_each(|_| len.stripe_if_due(0, true));
        assert!(len.stripes().is_some());
    }
}
