//! The memory of an array's slots, which lasts until every entry that was retired in it has been dropped.
//!
//! An entry that is not `Copy` may be changed by its readers, through a mutex or an atomic. So it is
//! dropped or taken where it lies, after a grace period, and its slot is *pending* until then. The
//! callback that does it may run long after the array, or the whole map, has gone.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::{self, NonNull};
// The queue of callbacks orders a ledger's pointer.
use std::sync::atomic::AtomicPtr;

use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::sync::atomic::{AtomicU8, AtomicUsize};
use urcu_core::{Domain, Guard, RpPtr, Shared, Unlinked};

use super::control::{SLOTS, Slot, Slots};
use super::pair::Pair;
use super::spill::Link;
use crate::next_array::TableArray;
use crate::zeroed::{Zeroable, ZeroedArray};

/// A group without its control word. Those have an array of their own, which is small enough to stay
/// in the cache and ends most misses.
#[repr(C)]
pub(super) struct GroupData<K, V, D> {
    slots: UnsafeCell<MaybeUninit<[Pair<K, V>; SLOTS]>>,
    pub(super) spill: Link<K, V, D>,
}

// SAFETY: the slots may hold anything, and a link of zeros is null.
unsafe impl<K, V, D: Domain> Zeroable for GroupData<K, V, D> {
    fn empty() -> Self {
        Self {
            slots: UnsafeCell::new(MaybeUninit::uninit()),
            spill: RpPtr::null(),
        }
    }
}

impl<K, V, D> GroupData<K, V, D> {
    #[inline]
    pub(super) fn slot(&self, slot: Slot) -> *mut Pair<K, V> {
        let first = self.slots.get().cast::<Pair<K, V>>();
        // SAFETY: by the invariant of `Slot` it is one of the seven.
        unsafe { first.byte_add(slot.offset(size_of::<Pair<K, V>>())) }
    }
}

/// Which slots of one group are pending. It lies apart from the group, so that the callbacks do not
/// take cache lines from readers. Its alignment leaves room in its address for a slot's index.
#[derive(Default)]
#[repr(align(8))]
struct PendingSet {
    /// The ledger's own [`Storage`], once a slot has been pending.
    storage: AtomicPtr<()>,
    /// A bit for each pending slot, and [`HOLDS_STORAGE`].
    pending: AtomicU8,
}

/// The array has gone, and the last of the group's pending slots must let go of the storage.
const HOLDS_STORAGE: u8 = 1 << SLOTS;

// SAFETY: zeros are a null pointer and an empty set.
unsafe impl Zeroable for PendingSet {
    fn empty() -> Self {
        Self::default()
    }
}

/// # Invariants
///
/// - It came from `Shared::new`, and is freed by the last of its `ref_count`. Those are its [`StorageRef`],
///   and after that each group that still has a pending slot.
/// - It has a ledger for each body, or none if the entries are `Copy`.
struct Storage<K, V, D> {
    groups: ZeroedArray<GroupData<K, V, D>>,
    pending_sets: Option<ZeroedArray<PendingSet>>,
    ref_count: AtomicUsize,
}

impl<K, V, D: Domain> Storage<K, V, D> {
    /// # Safety
    ///
    /// It has a holder for all of `'a`.
    #[inline]
    unsafe fn borrow<'a>(storage: *mut Self) -> &'a Self {
        // SAFETY: by the first invariant. Going through `Shared` lets loom see the use.
        unsafe {
            Shared::<_, D>::from_raw(storage)
                .get_untagged()
                .unwrap_unchecked()
        }
    }

    /// # Safety
    ///
    /// The caller is a holder, and does not use it again.
    unsafe fn release(storage: *mut Self) {
        // SAFETY: the caller holds it until the subtraction, and the last holder frees it.
        unsafe {
            // Pairs with itself: the last holder comes after every use by the others.
            if Self::borrow(storage).ref_count.fetch_sub(1, AcqRel) == 1 {
                Shared::<_, D>::from_raw(storage).free();
            }
        }
    }
}

/// An array's hold on its [`Storage`]. Dropping it drops no entry.
pub(super) struct StorageRef<K, V, D: Domain> {
    /// The storage's first body, which saves lookups a load.
    first: NonNull<GroupData<K, V, D>>,
    storage: *mut Storage<K, V, D>,
}

// SAFETY: it owns the bodies, and shares them only with `PendingSlot`s.
unsafe impl<K: Send + Sync, V: Send + Sync, D: Domain> Send for StorageRef<K, V, D> {}
// SAFETY: by the invariants of `Group`, no slot is written while it is read or written elsewhere.
unsafe impl<K: Send + Sync, V: Send + Sync, D: Domain> Sync for StorageRef<K, V, D> {}

impl<K, V, D: Domain> StorageRef<K, V, D> {
    pub(super) fn new(groups: usize) -> Self {
        let storage = Storage {
            groups: ZeroedArray::with_len(groups),
            pending_sets: (!Pair::<K, V>::is_copy()).then(|| ZeroedArray::with_len(groups)),
            ref_count: AtomicUsize::new(1),
        };
        Self {
            first: storage.groups.start(),
            storage: Shared::new(storage, &D::start_read()).into_raw(),
        }
    }

    /// # Safety
    ///
    /// No slot has been filled yet.
    pub(super) unsafe fn fault_in_some(&mut self) -> bool {
        // SAFETY: no slot is pending, so nothing else has the storage.
        unsafe { (*self.storage).groups.fault_in_some() }
    }

    /// # Safety
    ///
    /// `index` is below the number of groups.
    #[inline]
    pub(super) unsafe fn group_data(&self, index: usize) -> &GroupData<K, V, D> {
        // SAFETY: passed on from the caller; we hold the storage.
        unsafe { self.first.add(index).as_ref() }
    }

    /// A pointer from which the later bodies can be reached too.
    #[inline]
    pub(super) fn group_data_address(&self, index: usize) -> *const GroupData<K, V, D> {
        self.first.as_ptr().wrapping_add(index)
    }

    /// The index of the body that has a slot at `address`.
    #[inline]
    pub(super) fn index_of(&self, address: usize) -> usize {
        (address - self.first.addr().get()) / size_of::<GroupData<K, V, D>>()
    }

    #[inline]
    fn pending_sets(&self) -> &[PendingSet] {
        // SAFETY: we hold it.
        let storage = unsafe { Storage::borrow(self.storage) };
        storage.pending_sets.as_deref().unwrap_or_default()
    }

    /// For a prefetch.
    #[inline]
    pub(super) fn pending_set_address(&self, index: usize) -> *const () {
        self.pending_sets().as_ptr().wrapping_add(index).cast()
    }

    /// Panics if the entries are `Copy`.
    #[inline]
    pub(super) fn pending(&self, index: usize) -> Slots {
        // Acquire pairs with the drop of `PendingSlot`: the next entry comes after the last one's drop.
        Slots::from_mask(self.pending_sets()[index].pending.load(Acquire))
    }

    /// Takes over the entry in a slot. Panics if the entries are `Copy`.
    ///
    /// # Safety
    ///
    /// The slot holds an entry that is the caller's to give. The caller has the group's lock, or the
    /// group has migrated. It uses the result only once no new section can reach the entry.
    #[inline]
    pub(super) unsafe fn make_pending(&self, index: usize, slot: Slot) -> PendingSlot<K, V, D> {
        let pending_set = &self.pending_sets()[index];
        pending_set.storage.store(self.storage.cast(), Relaxed);
        // Relaxed will do. The next writer sees the bit through the group's lock, and the array is dropped
        // only after this call has ended.
        pending_set.pending.fetch_or(1 << slot.index(), Relaxed);
        let pending_set = ptr::from_ref(pending_set).cast_mut();
        PendingSlot(
            pending_set
                .map_addr(|address| address | slot.index())
                .cast(),
            PhantomData,
        )
    }
}

impl<K, V, D: Domain> Drop for StorageRef<K, V, D> {
    fn drop(&mut self) {
        // SAFETY: we hold it until the last line.
        let ref_count = unsafe { &Storage::borrow(self.storage).ref_count };
        // The load and the change of `pending` pair with the drop of `PendingSlot`, so that its use of the
        // storage comes before the free.
        let non_empty = (self.pending_sets().iter())
            .filter(|pending_set| pending_set.pending.load(Acquire) != 0);
        for pending_set in non_empty {
            ref_count.fetch_add(1, Relaxed);
            if pending_set.pending.fetch_or(HOLDS_STORAGE, AcqRel) == 0 {
                ref_count.fetch_sub(1, Relaxed);
            }
        }
        // SAFETY: that was our last use of it.
        unsafe { Storage::release(self.storage) };
    }
}

/// Owns the entry in a retired slot. Dropping it makes the slot vacant, and does not drop the entry.
///
/// Invariant: it points at the slot's [`PendingSet`], plus the slot's index, and only it clears that bit.
/// So the storage has a holder for as long as it lives.
pub(super) struct PendingSlot<K, V, D: Domain>(*mut (), PhantomData<*mut Storage<K, V, D>>);

// SAFETY: it owns the entry, and only atomics besides.
unsafe impl<K: Send, V: Send, D: Domain> Send for PendingSlot<K, V, D> {}

impl<K, V, D: Domain> PendingSlot<K, V, D> {
    fn parts(&self) -> (*mut Storage<K, V, D>, *const PendingSet, Slot) {
        let index = self.0.addr() % align_of::<PendingSet>();
        let pending_set = self.0.wrapping_byte_sub(index).cast::<PendingSet>();
        // SAFETY: by the invariant.
        let storage = unsafe { (*pending_set).storage.load(Relaxed) };
        let slot = Slot::at(index).expect("it was a slot's index");
        (storage.cast(), pending_set, slot)
    }

    fn pair(&self) -> *mut Pair<K, V> {
        let (storage, pending_set, slot) = self.parts();
        // SAFETY: by the invariant.
        let storage = unsafe { Storage::borrow(storage) };
        let pending_sets = storage.pending_sets.as_ref().expect("a slot is pending");
        let index =
            (pending_set.addr() - pending_sets.start().addr().get()) / size_of::<PendingSet>();
        storage.groups[index].slot(slot)
    }
}

impl<K: Send + 'static, V: Send + 'static, D: Domain> PendingSlot<K, V, D> {
    /// Drops the entry after a grace period.
    #[inline]
    pub(super) fn retire(self, guard: &Guard<D>) {
        let drop_entry = |raw: *mut ()| {
            // The slot becomes vacant even if the destructor panics.
            let pending = Self(raw, PhantomData);
            // SAFETY: it owns the entry, whose readers have left.
            unsafe { pending.pair().drop_in_place() };
        };
        // SAFETY: by the contract of `make_pending` no new section can reach the entry. The bounds let
        // another thread drop it at any time.
        unsafe { guard.retire_with(ManuallyDrop::new(self).0, drop_entry) };
    }

    pub(super) fn keep_value(self) -> Unlinked<V, D> {
        // SAFETY: it owns the entry, and `Unlinked` calls this only after a grace period.
        Unlinked::new(move || unsafe { self.pair().read() }.into_value())
    }
}

impl<K, V, D: Domain> Drop for PendingSlot<K, V, D> {
    fn drop(&mut self) {
        let (storage, pending_set, slot) = self.parts();
        let bit = 1 << slot.index();
        // SAFETY: by the invariant the ledger lasts until the bit is clear. If the group is a holder
        // and this was its last pending slot, the hold is ours to give up.
        unsafe {
            // Pairs with `StorageRef::pending`, with the drop of `StorageRef`, and with itself.
            if (*pending_set).pending.fetch_and(!bit, AcqRel) == HOLDS_STORAGE | bit {
                Storage::release(storage);
            }
        }
    }
}
