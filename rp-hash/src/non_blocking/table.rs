//! The table as a whole: its chain of arrays, and lookups.

use std::ops::ControlFlow;

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::{Domain, Guard, RpPtr};

use super::array::{Array, Slot};
use super::drain::Drain;
use super::entries::{NodePtr, deref_non_null};
use super::scan::{RUN, gather};
use super::sizing;
use super::slot::SlotKey;
use crate::batches::Scan;
use crate::next_array::NextArray;
use crate::scan_order::ScanOrder;
use crate::table::{Entry, Table};

/// Click's open-addressed table.
///
/// # Invariants
///
/// - **Ownership.** The table owns the arrays from `root` on, and every node and list that they point at.
/// - **One authoritative slot.** A hash's *authoritative* slot is the first slot claimed for it, from
///   `root` on, that is not `Moved`. That slot says which entries the hash has. No other slot is written
///   for the hash, except to receive a copy of entries that are frozen in the authoritative one.
/// - **Remover retires.** It follows that entries which a writer's compare-and-swap takes out of a `Live`
///   word are in no other word, and that writer is the one to retire them.
pub(crate) struct OpenTable<K, V, D: Domain> {
    /// The oldest array in use; null until the first write.
    pub(super) root: RpPtr<Array<K, V, D>, D>,
    pub(super) len: StripedCounter,
    /// The size that the user asked for, below which the table does not shrink by itself. It is only a
    /// hint, and orders no memory.
    pub(super) reserved_slots: AtomicUsize,
    pub(super) next_array: NextArray<Array<K, V, D>>,
}

/// A node, and the slot in which it was seen.
pub(crate) struct Found<'g, K, V, D: Domain> {
    pub(super) slot: Slot<'g, K, V, D>,
    pub(super) node: NodePtr<'g, K, V, D>,
}

impl<K, V, D: Domain> Clone for Found<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D: Domain> Copy for Found<'_, K, V, D> {}

impl<'g, K, V, D: Domain> Found<'g, K, V, D> {
    #[inline]
    fn in_slot<Q>(slot: Slot<'g, K, V, D>, key: &Q, guard: &'g Guard<D>) -> Option<Self>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let node = slot.value().entries(guard)?.find(key, guard)?;
        Some(Self { slot, node })
    }

    /// Click's `get` in full. It is out of line so that the usual case is small enough to inline.
    #[inline(never)]
    fn from_array_on<Q>(
        array: &'g Array<K, V, D>,
        slot_key: SlotKey,
        key: &Q,
        guard: &'g Guard<D>,
    ) -> Option<Self>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut arrays = array.with_successors(guard);
        arrays.find_map(|array| array.search(slot_key, |slot| Self::in_slot(slot, key, guard)))
    }
}

impl<'g, K, V, D: Domain> Entry<'g, K, V> for Found<'g, K, V, D> {
    #[inline]
    fn key(self) -> &'g K {
        &deref_non_null(self.node).key
    }

    #[inline]
    fn value(self) -> &'g V {
        &deref_non_null(self.node).value
    }
}

impl<K, V, D: Domain> OpenTable<K, V, D> {
    #[inline]
    pub(super) fn root<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Array<K, V, D>> {
        self.root.rp_read(guard).get()
    }

    /// Points a null `link` at a new array. Returns that, or the one that another thread put there.
    #[cold]
    pub(super) fn install<'g>(
        &self,
        link: &'g RpPtr<Array<K, V, D>, D>,
        slots: usize,
        guard: &'g Guard<D>,
    ) -> &'g Array<K, V, D> {
        self.next_array.ensure(&(link, guard), slots);
        deref_non_null(link.rp_read(guard))
    }
}

impl<K, V, D: Domain> Table<K, V, D> for OpenTable<K, V, D> {
    type Entry<'g>
        = Found<'g, K, V, D>
    where
        Self: 'g;

    type Iter<'g>
        = Scan<'g, K, V, D, Self>
    where
        Self: 'g,
        K: Eq;

    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        let slots = (capacity > 0).then(|| sizing::slots_to_fit(capacity));
        let table = Self {
            root: RpPtr::null(),
            len: StripedCounter::new(),
            reserved_slots: AtomicUsize::new(slots.unwrap_or(0)),
            next_array: NextArray::new(),
        };
        if let Some(slots) = slots {
            table.install(&table.root, slots, &D::start_read());
        }
        table
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        let (mut scan_order, mut has_entry) = (self.scan_order(guard), false);
        while !has_entry && !scan_order.is_over() {
            gather(self, &mut scan_order, |_| has_entry = true, guard);
        }
        has_entry
    }

    fn capacity(&self, guard: &Guard<D>) -> usize {
        let Some(root) = self.root(guard) else {
            return 0;
        };
        let len = self.len();
        match root.with_successors(guard).skip(1).last() {
            Some(newest) => sizing::key_limit(newest.slots()).max(len),
            // Dead keys take up room until the next resize.
            None => len + sizing::key_limit(root.slots()).saturating_sub(root.claimed.sum()),
        }
    }

    #[inline(always)]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let root = self.root(guard)?;
        let slot_key = SlotKey::new(hash);
        match root.search_home(slot_key, |slot| Found::in_slot(slot, key, guard)) {
            ControlFlow::Break(found @ Some(_)) => found,
            // The link is read after the miss, which may be due to a resize that began meanwhile.
            ControlFlow::Break(None) if root.successor(guard).is_none() => None,
            _ => Found::from_array_on(root, slot_key, key, guard),
        }
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, guard)
    }

    fn scan_order(&self, guard: &Guard<D>) -> ScanOrder {
        ScanOrder::of_table(self.root(guard).map_or(0, Array::groups), RUN, &self.len)
    }

    fn gather<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq,
    {
        gather(self, scan_order, |entry| batch.push(entry), guard);
    }

    fn into_entries(mut self) -> Self::IntoIter {
        Drain::new(&mut self)
    }
}

impl<K, V, D: Domain> Drop for OpenTable<K, V, D> {
    fn drop(&mut self) {
        drop(Drain::new(self));
    }
}
