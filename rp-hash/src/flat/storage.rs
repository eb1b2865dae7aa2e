//! The memory of an array's slots, which lasts until every entry that was retired in it has been dropped.
//!
//! An entry that is not `Copy` may be changed by its readers, through a mutex or an atomic. So a retired
//! entry is dropped, or its value taken, in its slot and after a grace period. Until then the slot is
//! *pending*, and cannot be reused. The callback that drops the entry may run long after the array, or the
//! whole map, has gone.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::{self, NonNull};
// std's atomic under loom too: the queue of callbacks orders the accesses to `PendingSet::storage`.
use std::sync::atomic::AtomicPtr;

use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::sync::atomic::{AtomicU8, AtomicUsize};
use urcu_core::{Domain, Guard, RpPtr, Shared, Unlinked};

use super::control::{SLOTS, Slot, Slots};
use super::pair::Pair;
use super::spill::Link;
use crate::next_array::TableArray;
use crate::zeroed::{Zeroable, ZeroedArray};

/// A group's slots and the head of its chain. The control words have an array of their own, which is small
/// enough to stay in the cache, and is all that most misses read.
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
        // SAFETY: by the invariant of `Slot`, the offset is that of one of the seven slots.
        unsafe { first.byte_add(slot.offset(size_of::<Pair<K, V>>())) }
    }
}

/// Which slots of one group are pending. The set lies apart from the group, so that the callbacks do not
/// take cache lines from readers. Its alignment leaves room in its address for a slot's index.
#[derive(Default)]
#[repr(align(8))]
struct PendingSet {
    /// The [`Storage`] that this set belongs to. It is null until a slot first becomes pending.
    storage: AtomicPtr<()>,
    /// A bit for each pending slot, and [`HOLDS_STORAGE`].
    pending: AtomicU8,
}

/// Set when the array has been dropped: the group then has a counted reference to the storage, which the
/// last of its pending slots must release.
const HOLDS_STORAGE: u8 = 1 << SLOTS;

// SAFETY: zeros are a null pointer and an empty set.
unsafe impl Zeroable for PendingSet {
    fn empty() -> Self {
        Self::default()
    }
}

/// The data and the pending sets of an array's groups, under a reference count.
///
/// # Invariants
///
/// - **Counted.** The storage came from `Shared::new`, and is freed when `ref_count` falls to zero. The
///   array's [`StorageRef`] has one reference. Once that is dropped, each group that still has a pending
///   slot has one.
/// - **One set for each group.** There is a pending set for each group, or none at all if the entries are
///   `Copy`.
struct Storage<K, V, D> {
    groups: ZeroedArray<GroupData<K, V, D>>,
    pending_sets: Option<ZeroedArray<PendingSet>>,
    ref_count: AtomicUsize,
}

impl<K, V, D: Domain> Storage<K, V, D> {
    /// # Safety
    ///
    /// Some counted reference keeps the storage alive for all of `'a`.
    #[inline]
    unsafe fn borrow<'a>(storage: *mut Self) -> &'a Self {
        // SAFETY: by the **counted** invariant, the storage came from `Shared::new`, and is not freed while a
        // reference remains. Going through `Shared` lets loom see the use.
        unsafe {
            Shared::<_, D>::from_raw(storage)
                .get_untagged()
                .unwrap_unchecked()
        }
    }

    /// # Safety
    ///
    /// The caller gives up a counted reference, and does not use the storage again.
    unsafe fn release(storage: *mut Self) {
        // SAFETY: the caller's reference keeps the storage alive until the subtraction, and only the last
        // reference frees it.
        unsafe {
            // Pairs with itself: the free comes after every use through the other references.
            if Self::borrow(storage).ref_count.fetch_sub(1, AcqRel) == 1 {
                Shared::<_, D>::from_raw(storage).free();
            }
        }
    }
}

/// An array's counted reference to its [`Storage`]. Dropping it drops no entry.
pub(super) struct StorageRef<K, V, D: Domain> {
    /// The data of the storage's first group. Keeping the pointer here saves lookups a load.
    first: NonNull<GroupData<K, V, D>>,
    storage: *mut Storage<K, V, D>,
}

// SAFETY: it owns the groups' data, and shares that only with `PendingSlot`s.
unsafe impl<K: Send + Sync, V: Send + Sync, D: Domain> Send for StorageRef<K, V, D> {}
// SAFETY: by the **stable entries** and **locked writes** invariants of `Group`, no slot is written while
// another thread reads or writes it.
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
        // SAFETY: the caller promises that `index` is in bounds, and our reference keeps the storage alive.
        unsafe { self.first.add(index).as_ref() }
    }

    /// A pointer to the data of one group, through which the later groups may be reached too.
    #[inline]
    pub(super) fn group_data_address(&self, index: usize) -> *const GroupData<K, V, D> {
        self.first.as_ptr().wrapping_add(index)
    }

    /// The index of the group that has a slot at `address`.
    #[inline]
    pub(super) fn index_of(&self, address: usize) -> usize {
        (address - self.first.addr().get()) / size_of::<GroupData<K, V, D>>()
    }

    #[inline]
    fn pending_sets(&self) -> &[PendingSet] {
        // SAFETY: our reference keeps the storage alive.
        let storage = unsafe { Storage::borrow(self.storage) };
        storage.pending_sets.as_deref().unwrap_or_default()
    }

    /// The address of a group's pending set, to prefetch.
    #[inline]
    pub(super) fn pending_set_address(&self, index: usize) -> *const () {
        self.pending_sets().as_ptr().wrapping_add(index).cast()
    }

    /// The pending slots of the group at `index`.
    ///
    /// Panics if the entries are `Copy`.
    #[inline]
    pub(super) fn pending(&self, index: usize) -> Slots {
        // Acquire pairs with the drop of `PendingSlot`: a slot's next entry is written after its previous
        // entry has been dropped.
        Slots::from_mask(self.pending_sets()[index].pending.load(Acquire))
    }

    /// Marks a slot as pending, and returns the new owner of its entry. Panics if the entries are `Copy`.
    ///
    /// # Safety
    ///
    /// The slot holds an entry that is the caller's to give away. The caller has the group's lock, or the
    /// group has migrated. The caller uses the result only once no new section can reach the entry.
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
        // SAFETY: our reference keeps the storage alive until the last line.
        let ref_count = unsafe { &Storage::borrow(self.storage).ref_count };
        // The load and the change of `pending` pair with the drop of `PendingSlot`, so that the slot's use
        // of the storage comes before the free.
        let non_empty = (self.pending_sets().iter())
            .filter(|pending_set| pending_set.pending.load(Acquire) != 0);
        for pending_set in non_empty {
            ref_count.fetch_add(1, Relaxed);
            if pending_set.pending.fetch_or(HOLDS_STORAGE, AcqRel) == 0 {
                ref_count.fetch_sub(1, Relaxed);
            }
        }
        // SAFETY: we give up our reference, and do not use the storage again.
        unsafe { Storage::release(self.storage) };
    }
}

/// Owns the entry in a retired slot. Dropping it makes the slot vacant, and does not drop the entry.
///
/// Invariant: the pointer is the address of the group's [`PendingSet`] plus the slot's index, and only this
/// value clears the slot's bit in that set. So the storage has a counted reference for as long as this
/// value lives.
pub(super) struct PendingSlot<K, V, D: Domain>(*mut (), PhantomData<*mut Storage<K, V, D>>);

// SAFETY: it owns the entry, and all else that it changes is atomic.
unsafe impl<K: Send, V: Send, D: Domain> Send for PendingSlot<K, V, D> {}

impl<K, V, D: Domain> PendingSlot<K, V, D> {
    fn parts(&self) -> (*mut Storage<K, V, D>, *const PendingSet, Slot) {
        let index = self.0.addr() % align_of::<PendingSet>();
        let pending_set = self.0.wrapping_byte_sub(index).cast::<PendingSet>();
        // SAFETY: by the invariant, the storage and its pending sets live as long as `self`.
        let storage = unsafe { (*pending_set).storage.load(Relaxed) };
        let slot = Slot::at(index).expect("it was a slot's index");
        (storage.cast(), pending_set, slot)
    }

    fn pair(&self) -> *mut Pair<K, V> {
        let (storage, pending_set, slot) = self.parts();
        // SAFETY: by the invariant, the storage and its pending sets live as long as `self`.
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
            // SAFETY: `pending` owns the entry, whose readers have left.
            unsafe { pending.pair().drop_in_place() };
        };
        // SAFETY: by the contract of `make_pending` no new section can reach the entry. The bounds let
        // another thread drop it at any time.
        unsafe { guard.retire_with(ManuallyDrop::new(self).0, drop_entry) };
    }

    pub(super) fn keep_value(self) -> Unlinked<V, D> {
        // SAFETY: `self` owns the entry, and `Unlinked` calls this only after a grace period.
        Unlinked::new(move || unsafe { self.pair().read() }.into_value())
    }
}

impl<K, V, D: Domain> Drop for PendingSlot<K, V, D> {
    fn drop(&mut self) {
        let (storage, pending_set, slot) = self.parts();
        let bit = 1 << slot.index();
        // SAFETY: by the invariant the pending set lasts until the bit is clear. If the group has a counted
        // reference and this was its last pending slot, that reference is ours to release.
        unsafe {
            // Pairs with `StorageRef::pending`, with the drop of `StorageRef`, and with itself.
            if (*pending_set).pending.fetch_and(!bit, AcqRel) == HOLDS_STORAGE | bit {
                Storage::release(storage);
            }
        }
    }
}
