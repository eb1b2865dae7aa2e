//! Click's `put`: find the hash's authoritative slot (see [`OpenTable`]), then change its value word.
//!
//! Click's slides let a writer that loses its compare-and-swap act as if it had won and been overwritten at
//! once. That is never done here: it would hand one old value to two callers, and retire it twice.

use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, Guard, RpPtr, Shared, Unlinked};

use super::array::{GROUP_SIZE, Slot};
use super::entries::{Entries, Node, NodePtr};
use super::sizing;
use super::slot::{SlotKey, ValueState};
use super::table::{Found, OpenTable};
use crate::table::{Refused, Table, TablePut, TableWrite};

impl<K, V, D: Domain> OpenTable<K, V, D>
where
    K: Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// The authoritative slot for `key`, and its state, which is neither frozen nor moved.
    #[inline]
    fn writable_slot<'g>(
        &'g self,
        key: SlotKey,
        guard: &'g Guard<D>,
    ) -> (Slot<'g, K, V, D>, ValueState<'g, K, V, D>) {
        let root = self.root(guard);
        let mut array = root.unwrap_or_else(|| self.install(&self.root, GROUP_SIZE, guard));
        loop {
            let slot = self.claim_from(array, key, guard);
            match slot.value().load(guard) {
                // Readers still use a frozen value, so the slot must be marked moved before a newer value
                // exists.
                ValueState::Frozen(entries) => self.finish_copy(slot, key, entries, guard),
                ValueState::Moved => {}
                state => return (slot, state),
            }
            array = self.ensure_successor(slot.array, guard);
        }
    }

    /// Changes a writable slot from `old` to `new`, and returns whether it did. If so it retires the old
    /// collision list, and otherwise it frees the new one, where there is a list.
    ///
    /// # Safety
    ///
    /// `slot` is authoritative for as long as its state is `old`, and the caller has just made `new`.
    #[inline]
    unsafe fn commit<'g>(
        slot: Slot<'g, K, V, D>,
        old: ValueState<'g, K, V, D>,
        new: Option<Entries<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> bool {
        let state = new.map_or(ValueState::Tombstone, ValueState::Live);
        let won = slot.value().change(old, state, guard);
        match (won, old, new) {
            // SAFETY: by the table's **remover retires** invariant, this took the old entries out of the
            // map.
            (true, ValueState::Live(entries), _) => unsafe { entries.retire_list(guard) },
            // SAFETY: the caller made these entries, and they were not published.
            (false, _, Some(entries)) => unsafe { entries.free_list() },
            _ => {}
        }
        won
    }

    /// Puts `new`, or nothing, in the place of `current`, which the caller must then dispose of.
    /// Returns the slot, or `None` if `current` has already gone.
    #[inline]
    fn exchange<'g>(
        &'g self,
        current: Found<'g, K, V, D>,
        new: Option<NodePtr<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> Option<Slot<'g, K, V, D>> {
        let from_the_root = || self.writable_slot(current.slot.claimed_key(), guard);
        // A live slot in the root needs no second probe. A live slot in a later array does: it may be the
        // copy of a slot that is still frozen.
        let in_root = self.is_root(current.slot.array, guard);
        let (mut slot, mut state) = match current.slot.value().load(guard) {
            live @ ValueState::Live(_) if in_root => (current.slot, live),
            _ => from_the_root(),
        };
        loop {
            let ValueState::Live(entries) = state else {
                return None;
            };
            let changed = entries.exchanging(current.node, new, guard).ok()?;
            // SAFETY: the slot is the first for its hash that is not moved, and `changed` is new.
            if unsafe { Self::commit(slot, state, changed, guard) } {
                return Some(slot);
            }
            (slot, state) = from_the_root();
        }
    }

    /// Takes `current` out, unless it has already gone. The caller must then dispose of it.
    #[inline]
    fn unlink<'g>(&'g self, current: Found<'g, K, V, D>, guard: &'g Guard<D>) -> bool {
        if self.exchange(current, None, guard).is_none() {
            return false;
        }
        if sizing::should_count_entries(self.len.add(-1)) {
            self.shrink_if_sparse(guard);
        }
        self.help_resize(guard);
        true
    }
}

/// Takes a node apart again.
///
/// # Safety
///
/// The node was never published, and is not used again.
unsafe fn take_back<K, V, D: Domain>(node: NodePtr<'_, K, V, D>) -> (K, V) {
    // SAFETY: the caller is its only owner.
    let Node { key, value } = unsafe { node.into_inner() };
    (key, value)
}

impl<K, V, D: Domain> TablePut<K, V, D> for OpenTable<K, V, D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, K, V>> {
        let (slot, state) = self.writable_slot(SlotKey::new(hash), guard);
        let others = match state {
            ValueState::Live(entries) => Some(entries),
            _ => None,
        };
        if let Some(node) = others.and_then(|entries| entries.find(&key, guard)) {
            let current = Some(Found { slot, node });
            return Err(Refused {
                current,
                key,
                value,
            });
        }
        let node = Shared::new(Node { key, value }, guard);
        let entries = others.map_or(Entries::One(node), |others| others.with(node, guard));
        // SAFETY: the slot is the first for its hash that is not moved, and `entries` is new.
        let publish = || unsafe { Self::commit(slot, state, Some(entries), guard) };
        if self
            .len
            .add_one_if(|| publish().then_some(()).ok_or(()))
            .is_err()
        {
            // The caller looks again. A loop here could not tell when the user's own `Eq` is the
            // writer that keeps winning.
            // SAFETY: the node was not published.
            let (key, value) = unsafe { take_back(node) };
            return Err(Refused {
                current: None,
                key,
                value,
            });
        }
        self.help_resize(guard);
        Ok(Found { slot, node })
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (K, V)> {
        let node = Shared::new(Node { key, value }, guard);
        let Some(slot) = self.exchange(current, Some(node), guard) else {
            // SAFETY: the node was not published.
            return Err(unsafe { take_back(node) });
        };
        // SAFETY: by the table's **remover retires** invariant, the exchange took the old node out of the
        // map.
        unsafe { current.node.retire(guard) };
        self.help_resize(guard);
        Ok(Found { slot, node })
    }
}

impl<K, V, D: Domain> TableWrite<K, V, D> for OpenTable<K, V, D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    #[inline]
    fn remove<'g>(&'g self, _hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let unlinked = self.unlink(current, guard);
        if unlinked {
            // SAFETY: by the table's **remover retires** invariant, the exchange took the node out of the
            // map.
            unsafe { current.node.retire(guard) };
        }
        unlinked
    }

    fn detach<'g>(
        &'g self,
        _hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let node = RpPtr::new(current.node);
        // SAFETY: once the node is out of the map and a grace period has passed, it is ours alone.
        let take = move || unsafe { node.read_unguarded().into_inner() }.value;
        self.unlink(current, guard).then(|| Unlinked::new(take))
    }

    fn reserve(&self, additional: usize, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.finish_resize(guard);
        if additional == 0 {
            return;
        }
        let wanted = self.len().saturating_add(additional);
        let slots = sizing::slots_to_fit(wanted);
        if self.capacity(guard) < wanted {
            let present = self.root(guard).map_or(0, |root| root.slots());
            self.resize_to(slots.max(present), guard);
            // Another resize may have got in first, with a size of its own.
            while self.root(guard).is_some_and(|root| root.slots() < slots) {
                self.resize_to(slots, guard);
            }
        }
        // Recorded last, so that later resizes do not ask again for a size that could not be allocated.
        self.reserved_slots.fetch_max(slots, Relaxed);
    }

    fn forget_reserve(&self) {
        self.reserved_slots.store(0, Relaxed);
    }

    fn shrink_to_fit(&self, _: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.forget_reserve();
        self.finish_resize(guard);
        self.next_array.clear();
        let Some(root) = self.root(guard) else { return };
        let len = self.len();
        let slots = sizing::slots_to_fit(len).min(root.slots());
        if slots < root.slots() || root.claimed.sum() > len {
            self.resize_to(slots, guard);
        }
    }
}
