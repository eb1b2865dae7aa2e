//! Which slots a thread loads into.
//!
//! Each thread owns one *group* of hazard slots, and leaves it to another thread as it exits. A hold can
//! outlive its thread, so groups are never freed. Nothing here calls the global allocator, which may
//! itself load a cell.

use std::cell::Cell;
use std::{array, iter, ptr};

use super::slot::{FENCES, Slot};
use crate::process::{ExitHook, at_thread_exit, stay_loaded, system_alloc};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicPtr};

/// How many guards a thread can have in slots before its further loads clone the `Arc`. One in models.
const GUARD_SLOTS: usize = if cfg!(loom) { 1 } else { 7 };

#[repr(align(128))]
pub(super) struct SlotGroup {
    guard_slots: [Slot; GUARD_SLOTS],
    /// For a load that finds no guard slot free. Such a load clones the `Arc` and releases this slot
    /// before it returns, and runs no user code meanwhile. So this slot is always free when a load
    /// begins.
    pub(super) clone_slot: Slot,
    is_owned: AtomicBool,
    next: AtomicPtr<SlotGroup>,
}

/// Invariant: `NEWEST` and each `next` are null or a leaked group.
#[cfg(not(loom))]
static NEWEST: AtomicPtr<SlotGroup> = AtomicPtr::new(ptr::null_mut());
#[cfg(not(loom))]
static PLACEHOLDER: Slot = Slot::placeholder();

#[cfg(loom)]
loom::lazy_static! {
    static ref NEWEST: AtomicPtr<SlotGroup> = AtomicPtr::new(ptr::null_mut());
    static ref PLACEHOLDER: Slot = Slot::placeholder();
}

struct ThreadSlots {
    /// The slot to try first: the placeholder, or one of `group`'s slots if the inline light barrier is
    /// enough. Rust 1.88 allows no reference to a mutable static in a constant, so this is a raw pointer.
    fast: Cell<*const Slot>,
    group: Cell<Option<&'static SlotGroup>>,
    earlier_hook: Cell<Option<ExitHook>>,
}

crate::__thread_local! {
    static LOCAL: ThreadSlots = ThreadSlots {
        fast: Cell::new(placeholder()),
        group: Cell::new(None),
        earlier_hook: Cell::new(None),
    };
}

crate::const_unless_loom! {
    const fn placeholder() -> *const Slot {
        #[cfg(loom)]
        return &raw const *PLACEHOLDER;
        #[cfg(not(loom))]
        return &raw const PLACEHOLDER;
    }
}

/// A free slot of the calling thread's group, for which the inline light barrier is enough.
#[inline]
pub(super) fn fast_slot() -> Option<&'static Slot> {
    // SAFETY: neither the placeholder nor a group is ever freed.
    let slot = unsafe { &*LOCAL.with(|local| local.fast.get()) };
    slot.is_free().then_some(slot)
}

/// Calls `load` with a group that the calling thread owns until `load` returns, and with one of that
/// group's guard slots if any is free.
pub(super) fn with_group<R>(
    load: impl FnOnce(&'static SlotGroup, Option<&'static Slot>) -> R,
) -> R {
    let own = LOCAL.with(|local| local.group.get());
    let group = own.unwrap_or_else(SlotGroup::claim);
    let is_kept = own.is_some() || keep_until_exit(group);
    let free = group.guard_slots.iter().find(|slot| slot.is_free());
    if let Some(slot) = free.filter(|_| is_kept && FENCES.can_use_inline_light()) {
        LOCAL.with(|local| local.fast.set(slot));
    }
    let loaded = load(group, free);
    if !is_kept {
        group.release();
    }
    loaded
}

/// Makes `group` the thread's own until it exits. Returns false if it is too late for that.
fn keep_until_exit(group: &'static SlotGroup) -> bool {
    let hook = ExitHook(|| {
        LOCAL.with(|local| {
            local.fast.set(placeholder());
            local.group.take().inspect(|group| group.release());
            local.earlier_hook.get()
        })
    });
    LOCAL.with(|local| {
        // This comes first, since asking for the hook may allocate, and the allocator may load.
        local.group.set(Some(group));
        stay_loaded();
        let is_in_time = at_thread_exit(hook, &local.earlier_hook);
        if !is_in_time {
            local.fast.set(placeholder());
            local.group.set(None);
        }
        is_in_time
    })
}

/// Every slot of every group.
pub(super) fn all_slots() -> impl Iterator<Item = &'static Slot> {
    groups().flat_map(|group| group.guard_slots.iter().chain([&group.clone_slot]))
}

fn groups() -> impl Iterator<Item = &'static SlotGroup> {
    // Acquire pairs with the exchange in `SlotGroup::claim`.
    // SAFETY: by the invariant on `NEWEST`.
    let follow = |link: &AtomicPtr<SlotGroup>| unsafe { link.load(Acquire).as_ref() };
    iter::successors(follow(&NEWEST), move |group| follow(&group.next))
}

impl SlotGroup {
    fn claim() -> &'static Self {
        let has_room = |group: &&Self| group.guard_slots.iter().any(Slot::is_free);
        // Acquire pairs with `release`.
        let try_own = |group: &&Self| !group.is_owned.swap(true, Acquire);
        let unowned = groups().filter(|group| !group.is_owned.load(Relaxed));
        unowned.filter(has_room).find(try_own).unwrap_or_else(|| {
            let new: &'static Self = system_alloc::leak(Self {
                guard_slots: array::from_fn(|_| Slot::new()),
                clone_slot: Slot::new(),
                is_owned: AtomicBool::new(true),
                next: AtomicPtr::new(ptr::null_mut()),
            });
            let _ = NEWEST.fetch_update(AcqRel, Acquire, |older| {
                new.next.store(older, Relaxed);
                Some(ptr::from_ref(new).cast_mut())
            });
            new
        })
    }

    fn release(&self) {
        self.is_owned.store(false, Release);
    }
}
