//! The table as a whole, and its lookups. A lookup only loads: it takes no lock, never retries and does not
//! help a resize.

// std's atomic under loom too: `reserved_groups` is a hint that orders nothing, and no model has a table
// large enough to set `max_slices`.
use std::sync::atomic::AtomicUsize;

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::array::Array;
use super::drain::Drain;
use super::group::Found;
use super::hash::{KeyHash, Seed};
use super::resize::capacity_of;
use super::scan::Scan;
use crate::next_array::{NextArray, TableArray, with_successors};
use crate::scan_order::ScanOrder;
use crate::table::{Entry, Table, TableBatch};

/// The table behind a [`FlatMap`](super::FlatMap).
///
/// # Invariants
///
/// - **Untagged pointer.** `current` is null or an untagged array from `Shared::new`.
/// - **Two arrays at most.** At most one array follows `current`.
/// - **One home for each key.** An entry lives in its group of the first array in which that group has not
///   migrated. Writers change it only there, under that group's lock, so no key is ever present twice.
/// - **Ownership.** The table owns the arrays that `current` leads to. References to them borrow the table.
pub(crate) struct FlatTable<K, V, D: Domain> {
    pub(super) current: RpPtr<Array<K, V, D>, D>,
    pub(super) seed: Seed,
    pub(super) len: StripedCounter,
    /// How many groups the user has reserved room for. The table does not shrink below this by itself.
    pub(super) reserved_groups: AtomicUsize,
    /// The most [slices](super::scan) that any resumable scan has had. It is zero until a scan has more
    /// than 128.
    pub(super) max_slices: AtomicUsize,
    pub(super) next_array: NextArray<Array<K, V, D>>,
}

impl<K, V, D: Domain> FlatTable<K, V, D> {
    #[inline]
    pub(super) fn current<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Array<K, V, D>> {
        // SAFETY: by **untagged pointer**, `current` has no tag.
        unsafe { self.current.rp_read(guard).get_untagged() }
    }

    /// Identifies the table to `RetryWatch`, and to the migration's check for re-entrant calls.
    pub(super) fn token(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// The current array and those that follow, as [`with_successors`] finds them.
    pub(super) fn arrays<'g>(
        &'g self,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Array<K, V, D>> {
        with_successors(self.current(guard), move |array| array.next(guard))
    }

    /// How many groups there are, or will be when the current resize ends.
    pub(super) fn group_count(&self, guard: &Guard<D>) -> usize {
        self.arrays(guard).last().map_or(0, Array::len)
    }

    /// Takes the current array and the next, and leaves the table with none.
    pub(super) fn take_arrays(&mut self) -> [Option<Array<K, V, D>>; 2] {
        let take = |link: &RpPtr<Array<K, V, D>, D>| {
            // SAFETY: by **ownership** the array is ours, and `&mut self` shows that nothing borrows it.
            let array = unsafe { link.read_unguarded() };
            link.rp_publish(Shared::null());
            // SAFETY: as above, and its only link has gone.
            (!array.is_null()).then(|| unsafe { array.into_inner() })
        };
        let first = take(&self.current);
        let second = first.as_ref().and_then(|first| take(&first.next));
        [first, second]
    }
}

/// Tells the compiler that the path which calls it is seldom taken.
#[cold]
#[inline(always)]
fn cold_path() {}

impl<K, V, D: Domain> Array<K, V, D> {
    /// The fast path of a lookup: it tries the first slot whose tag matches, and leaves any other case but
    /// a plain miss to [`search`](Self::search).
    #[inline(always)]
    fn lookup<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(&K) -> bool + Copy,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        let group = self.group_of(hash, guard);
        let tag = group.tag_of(hash);
        let view = group.view();
        match view.tagged(tag).next() {
            Some(first) if is_wanted(first.key()) => return Some(first),
            None if !view.control().may_be_elsewhere(tag) => return None,
            _ => cold_path(),
        }
        self.search(hash, is_wanted, guard)
    }

    /// The whole lookup, in the first array where the group has not migrated. It starts afresh, which
    /// spares the fast path from keeping anything for it. It is inline because a call would make every
    /// lookup store its key and its guard.
    #[inline(always)]
    pub(super) fn search<'g>(
        &'g self,
        hash: KeyHash,
        is_wanted: impl Fn(&K) -> bool + Copy,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        let mut array = self;
        loop {
            match array.group_of(hash, guard).view().contents() {
                Some(contents) => return contents.find(hash, is_wanted),
                None => array = array.next(guard)?,
            }
        }
    }
}

impl<K, V, D: Domain> Table<K, V, D> for FlatTable<K, V, D> {
    type Entry<'g>
        = Found<'g, K, V, D>
    where
        Self: 'g;
    type Iter<'g>
        = Scan<'g, K, V, D>
    where
        Self: 'g,
        K: Eq;
    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        let (groups, current) = match capacity {
            0 => (0, RpPtr::null()),
            _ => {
                let groups = Self::groups_for(capacity);
                let array = Array::with_len(groups);
                (groups, RpPtr::new(Shared::new(array, &D::start_read())))
            }
        };
        Self {
            current,
            seed: Seed::new(),
            len: StripedCounter::new(),
            reserved_groups: AtomicUsize::new(groups),
            max_slices: AtomicUsize::new(0),
            next_array: NextArray::new(),
        }
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        let groups = (self.arrays(guard)).flat_map(|array| array.groups(0..array.len(), guard));
        let mut unmigrated = groups.filter_map(|group| group.view().contents());
        unmigrated.any(|group| !group.control().live().is_empty() || group.nodes().next().is_some())
    }

    fn capacity(&self, guard: &Guard<D>) -> usize {
        capacity_of(self.group_count(guard))
    }

    #[inline(always)]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let (array, hash) = (self.current(guard)?, self.seed.mix(hash));
        array.group_of(hash, guard).prefetch_slots();
        array.lookup(hash, |stored| key.equivalent(stored), guard)
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, guard)
    }

    fn scan_order(&self, guard: &Guard<D>) -> ScanOrder {
        ScanOrder::of_table(self.slices_for_new_scan(guard), 1, &self.len)
    }

    fn gather<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq,
    {
        if let Some(slice) = scan_order.next() {
            self.gather_slice(slice, scan_order.span(), batch, guard);
        }
    }

    fn into_entries(self) -> Self::IntoIter {
        Drain::new(self)
    }
}

impl<K, V, D: Domain> TableBatch<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn find_many<'g, Q, const N: usize>(
        &'g self,
        keys: [&Q; N],
        hash_of: impl Fn(&Q) -> u64,
        guard: &'g Guard<D>,
    ) -> [Option<&'g V>; N]
    where
        Q: Equivalent<K> + ?Sized,
    {
        let Some(array) = self.current(guard) else {
            return [None; N];
        };
        let (mut hashes, mut values) = ([KeyHash::default(); N], [None; N]);
        for index in 0..N {
            hashes[index] = self.seed.mix(hash_of(keys[index]));
            array.group_of(hashes[index], guard).prefetch();
        }
        for index in 0..N {
            let found = array.lookup(hashes[index], |key| keys[index].equivalent(key), guard);
            values[index] = found.map(Entry::value);
        }
        values
    }
}

impl<K, V, D: Domain> Drop for FlatTable<K, V, D> {
    fn drop(&mut self) {
        drop(self.take_arrays());
    }
}
