//! One array of slots, and the probe that readers and writers share.
//!
//! Slots come in groups of eight, and a slot's position in its group is its *lane*. Each slot has a key
//! word, a value word and a *tag*, a one-byte summary of its key; these lie in three parallel slices. A
//! group's tags share one word, so a probe tests eight slots with one load. A lookup that misses usually
//! reads only that word. A lookup that hits also reads the value word and the node. Lookups never read key
//! words.
//!
//! A writer tags every slot that it stops at or passes, whoever claimed it. So tags fill a group in order,
//! a slot with a value is tagged, and a probe may end at the first group that has a *blank*, a slot without
//! a tag.

use std::ops::ControlFlow;

use urcu_core::sync::StripedCounter;
use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::{Acquire, Release};
use urcu_core::{Domain, Guard, RpPtr};

use super::resize::Progress;
use super::slot::{KeyState, KeyWord, SlotKey, ValueWord};
use crate::next_array::{self, TableArray};
use crate::prefetch::prefetch;
use crate::zeroed::ZeroedArray;

/// A fixed number of slots. Dropping it drops neither its entries nor its successor.
pub(super) struct Array<K, V, D: Domain> {
    /// One word for each group. Set with Release and read with Acquire, so that whoever sees a tag sees the
    /// slot's key word too.
    tags: ZeroedArray<AtomicU64>,
    values: ZeroedArray<ValueWord<K, V, D>>,
    keys: ZeroedArray<KeyWord>,
    /// Set once, when a resize starts, and kept when this array is retired.
    pub(super) next: RpPtr<Self, D>,
    /// How many slots are claimed, including those of dead keys.
    pub(super) claimed: StripedCounter,
    pub(super) progress: Progress,
}

/// A position in an array.
pub(super) struct Slot<'g, K, V, D: Domain> {
    pub(super) array: &'g Array<K, V, D>,
    index: usize,
}

impl<K, V, D: Domain> Clone for Slot<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D: Domain> Copy for Slot<'_, K, V, D> {}

impl<'g, K, V, D: Domain> Slot<'g, K, V, D> {
    #[inline]
    pub(super) fn key(self) -> &'g KeyWord {
        &self.array.keys[self.index]
    }

    #[inline]
    pub(super) fn value(self) -> &'g ValueWord<K, V, D> {
        &self.array.values[self.index]
    }

    /// The key of a slot that was seen to have a tag or a value.
    pub(super) fn claimed_key(self) -> SlotKey {
        match self.key().load() {
            KeyState::Claimed(key) => key,
            _ => unreachable!("a slot is claimed before it is tagged or written"),
        }
    }
}

/// Where a key belongs. For one key and one array, the place never changes.
pub(super) enum Claim<'g, K, V, D: Domain> {
    /// This call claimed the slot.
    New(Slot<'g, K, V, D>),
    Existing(Slot<'g, K, V, D>),
    /// The array is full, or closed to this key.
    InNextArray,
}

impl<K, V, D: Domain> TableArray for Array<K, V, D> {
    /// `slots` is a power of two, and at least one group.
    fn with_len(slots: usize) -> Self {
        Self {
            keys: ZeroedArray::with_len(slots),
            values: ZeroedArray::with_len(slots),
            tags: ZeroedArray::with_len(slots / GROUP_SIZE),
            next: RpPtr::null(),
            claimed: StripedCounter::new(),
            progress: Progress::new(slots / GROUP_SIZE),
        }
    }

    fn len(&self) -> usize {
        self.slots()
    }

    fn fault_in_some(&mut self) -> bool {
        self.tags.fault_in_some() && self.values.fault_in_some() && self.keys.fault_in_some()
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    #[inline]
    pub(super) fn slots(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub(super) fn groups(&self) -> usize {
        self.tags.len()
    }

    #[inline]
    pub(super) fn tags(&self, group: usize) -> Tags {
        Tags(self.tags[group].load(Acquire))
    }

    #[inline]
    pub(super) fn slot(&self, group: usize, lane: usize) -> Slot<'_, K, V, D> {
        let index = group * GROUP_SIZE + lane;
        Slot { array: self, index }
    }

    #[inline]
    pub(super) fn successor<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Self> {
        self.next.rp_read(guard).get()
    }

    /// This array and those after it. Each link is read only when the next array is asked for.
    pub(super) fn with_successors<'g>(
        &'g self,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Self> {
        next_array::with_successors(Some(self), move |array| array.successor(guard))
    }

    /// The groups to try for `key`.
    #[inline]
    fn probe(&self, key: SlotKey) -> impl Iterator<Item = usize> {
        self.probe_from(key.home(self.groups()))
    }

    /// The groups to try, starting at `group`. Each step is one longer than the last, which visits each
    /// group exactly once.
    #[inline]
    fn probe_from(&self, mut group: usize) -> impl Iterator<Item = usize> {
        let groups = self.groups();
        (0..groups).map(move |step| {
            group = (group + step) & (groups - 1);
            group
        })
    }

    /// Offers `inspect` each slot of one group that may be claimed for `key`, until `inspect` returns
    /// `Some`. Breaks with the probe's result, unless the probe must go on.
    #[inline(always)]
    fn search_group<'g, T>(
        &'g self,
        group: usize,
        key: SlotKey,
        mut inspect: impl FnMut(Slot<'g, K, V, D>) -> Option<T>,
    ) -> ControlFlow<Option<T>> {
        let tags = self.tags(group);
        for lane in tags.matching(key.tag()) {
            if let found @ Some(_) = inspect(self.slot(group, lane)) {
                return ControlFlow::Break(found);
            }
        }
        if tags.is_full() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(None)
        }
    }

    /// The first step of a probe, which is usually its last.
    #[inline(always)]
    pub(super) fn search_home<'g, T>(
        &'g self,
        key: SlotKey,
        inspect: impl FnMut(Slot<'g, K, V, D>) -> Option<T>,
    ) -> ControlFlow<Option<T>> {
        let group = key.home(self.groups());
        // The cache miss on the values then overlaps the miss on the tags.
        prefetch(self.values.as_ptr().wrapping_add(group * GROUP_SIZE));
        self.search_group(group, key, inspect)
    }

    /// The whole probe.
    pub(super) fn search<'g, T>(
        &'g self,
        key: SlotKey,
        mut inspect: impl FnMut(Slot<'g, K, V, D>) -> Option<T>,
    ) -> Option<T> {
        let search_group = |group| self.search_group(group, key, &mut inspect);
        self.probe(key).try_for_each(search_group).break_value()?
    }

    /// The slot that is claimed for `key`, whatever its value.
    pub(super) fn slot_of(&self, key: SlotKey) -> Option<Slot<'_, K, V, D>> {
        self.search(key, |slot| (slot.claimed_key() == key).then_some(slot))
    }

    /// Shows `visit` each slot that is claimed for a key whose probe starts at `home`.
    #[inline]
    pub(super) fn visit_home<'g>(
        &'g self,
        home: usize,
        mut visit: impl FnMut(Slot<'g, K, V, D>, SlotKey),
    ) {
        for group in self.probe_from(home) {
            let tags = self.tags(group);
            for slot in tags.tagged().map(|lane| self.slot(group, lane)) {
                let key = slot.claimed_key();
                if key.home(self.groups()) == home {
                    visit(slot, key);
                }
            }
            if !tags.is_full() {
                return;
            }
        }
    }

    /// Starts loading a group's tags, key words and value words.
    #[inline]
    pub(super) fn prefetch_group(&self, group: usize) {
        prefetch(self.tags.as_ptr().wrapping_add(group));
        for slot in [group * GROUP_SIZE, (group + 1) * GROUP_SIZE - 1] {
            prefetch(self.keys.as_ptr().wrapping_add(slot));
            prefetch(self.values.as_ptr().wrapping_add(slot));
        }
    }

    /// The first half of Click's `put`: finds the slot for `key`, or claims an empty one.
    ///
    /// Once the array has a successor, the empty slot is closed instead. That sends the key to the
    /// successor for good, even for a writer that has not yet heard of the resize.
    #[inline]
    pub(super) fn claim(&self, key: SlotKey, guard: &Guard<D>) -> Claim<'_, K, V, D> {
        for group in self.probe(key) {
            let tags = self.tags(group);
            for lane in tags.matching(key.tag()) {
                let slot = self.slot(group, lane);
                if slot.claimed_key() == key {
                    return Claim::Existing(slot);
                }
            }
            for lane in tags.blank() {
                let slot = self.slot(group, lane);
                let wanted = match self.successor(guard) {
                    None => KeyState::Claimed(key),
                    Some(_) => KeyState::Closed,
                };
                // A writer that loses looks at the key that won: it may be the same key, which must not get
                // two slots.
                let outcome = slot.key().set_if_empty(wanted);
                let KeyState::Claimed(winner) = outcome.err().unwrap_or(wanted) else {
                    return Claim::InNextArray;
                };
                self.tags[group].fetch_or(winner.tag().in_lane(lane), Release);
                match outcome {
                    Ok(()) => return Claim::New(slot),
                    Err(_) if winner == key => return Claim::Existing(slot),
                    Err(_) => {}
                }
            }
        }
        Claim::InNextArray
    }
}

/// The number of slots whose tags share a word.
pub(super) const GROUP_SIZE: usize = 8;

const LOW_BITS: u64 = u64::from_ne_bytes([0x01; GROUP_SIZE]);
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; GROUP_SIZE]);

/// Seven bits of a slot's key, and a high bit that is set to tell the tag from a blank.
#[derive(Clone, Copy)]
pub(super) struct Tag(u8);

impl Tag {
    #[inline]
    pub(super) fn new(bits: u8) -> Self {
        Self(bits | 0x80)
    }

    /// The bits to set in a group's word to give `lane` this tag.
    #[inline]
    pub(super) fn in_lane(self, lane: usize) -> u64 {
        u64::from(self.0) << (8 * lane)
    }
}

/// A group's tags at one moment. Lanes are tagged in ascending order, once each.
#[derive(Clone, Copy)]
pub(super) struct Tags(pub(super) u64);

impl Tags {
    /// Every lane that has `tag`, and now and then another tagged lane.
    #[inline]
    pub(super) fn matching(self, tag: Tag) -> Lanes {
        let difference = self.0 ^ (LOW_BITS * u64::from(tag.0));
        Lanes(difference.wrapping_sub(LOW_BITS) & !difference & HIGH_BITS)
    }

    #[inline]
    pub(super) fn tagged(self) -> Lanes {
        Lanes(self.0 & HIGH_BITS)
    }

    #[inline]
    pub(super) fn blank(self) -> Lanes {
        Lanes(!self.0 & HIGH_BITS)
    }

    /// Whether every lane is tagged, so that a key's probe may have gone on to another group. The last lane
    /// is the last to be tagged.
    #[inline]
    pub(super) fn is_full(self) -> bool {
        self.0.leading_zeros() == 0
    }
}

/// Positions within a group, in ascending order.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(u64);

impl Iterator for Lanes {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lane = self.0.trailing_zeros() as usize / 8;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}
