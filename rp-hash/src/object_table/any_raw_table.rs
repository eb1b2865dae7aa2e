//! A table as a trait object, which lets the types of its guards and iterators leave out the domain.

use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

use urcu_core::{Domain, RetryWatch};

use super::lock::Lock;
use super::object::{Found, Object, Pinned};
use super::raw_table::RawTable;
use super::waiters::{HasWaiters, Waiters};
use crate::cross_link::NodeRef;
use crate::scan_order::ScanOrder;
use crate::table::Table;

/// What a guard or an iterator needs from a [`RawTable`]. The only user code that these methods call is the
/// keys' `Eq`, in `pin_batch`.
pub(super) trait AnyRawTable<K, V>: HasWaiters {
    fn iterators_made(&self) -> &AtomicU64;

    /// Records in a vacant object's `lock` that the object now has a value, and counts it in the table's
    /// length.
    fn fill(&self, lock: &Lock);

    /// Takes some steps of `scan_order`, and adds to `pins` the objects that it finds. It skips those that
    /// are newer than the calling iterator, which was made after `earlier_iterators` others.
    fn pin_batch<'a>(
        &'a self,
        scan_order: &mut ScanOrder,
        earlier_iterators: u64,
        pins: &mut Vec<Pinned<'a, K, V>>,
    );

    /// # Safety
    ///
    /// `node` is from this table, and the caller holds its lock as writer.
    unsafe fn unlink(&self, node: NonNull<()>, counted: bool);

    /// # Safety
    ///
    /// This table has unlinked `node`, which has no holder or pin. It is retired only once.
    unsafe fn retire(&self, node: NonNull<()>);
}

impl<K: Send + Sync, V: Send, D: Domain> HasWaiters for RawTable<K, V, D> {
    fn waiters(&self) -> &Waiters {
        &self.waiters
    }
}

impl<K: Eq + Send + Sync + 'static, V: Send + 'static, D: Domain> AnyRawTable<K, V>
    for RawTable<K, V, D>
{
    fn iterators_made(&self) -> &AtomicU64 {
        &self.iterators_made
    }

    fn fill(&self, lock: &Lock) {
        let share = self.chains.count_insertion(|| lock.fill());
        self.chains.check_load(share, &D::start_read());
    }

    fn pin_batch<'a>(
        &'a self,
        scan_order: &mut ScanOrder,
        earlier_iterators: u64,
        pins: &mut Vec<Pinned<'a, K, V>>,
    ) {
        let guard = D::start_read();
        let mut nodes = Vec::new();
        self.chains.gather(scan_order, &mut nodes, &guard);
        pins.reserve(nodes.len());
        for node in nodes {
            // SAFETY: the node is from this table.
            let found = unsafe { Found::new(self, node) };
            pins.extend(
                found
                    .predates_iterator(earlier_iterators)
                    .then(|| found.pin())
                    .flatten(),
            );
        }
    }

    unsafe fn unlink(&self, node: NonNull<()>, counted: bool) {
        let guard = D::start_read();
        // SAFETY: by our contract the node is from this table, and the caller's hold keeps it valid.
        let unlinked = self
            .chains
            .unlink(unsafe { NodeRef::from_erased(node) }, counted, &guard);
        assert!(unlinked, "only an object's writer unlinks it");
        RetryWatch::note_write(self.token());
    }

    unsafe fn retire(&self, node: NonNull<()>) {
        // SAFETY: passed on from the caller.
        unsafe { NodeRef::<K, Object<V>, D>::from_erased(node).retire(&D::start_read()) }
    }
}
