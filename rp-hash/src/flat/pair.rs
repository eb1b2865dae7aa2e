//! A key and a value as they lie in the table, and their way in.

use std::mem::{ManuallyDrop, needs_drop};
use std::ptr;

use urcu_core::__private::is_copy;

/// What the table can hold: it is cloned from array to array, and another thread drops it.
pub(crate) trait Storable: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Storable for T {}

/// An entry as it lies in a slot or a node.
pub(super) struct Pair<K, V> {
    pub(super) key: K,
    pub(super) value: V,
}

impl<K, V> Pair<K, V> {
    /// Whether a copy of its bytes serves as a clone. The optimiser reduces it to a constant.
    #[inline(always)]
    pub(super) fn is_copy() -> bool {
        !needs_drop::<Self>() && is_copy::<(K, V)>()
    }

    /// Within one section it tells the entry from every other, unless entries have no size.
    #[inline]
    pub(super) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    pub(super) fn into_value(self) -> V {
        // The key goes first: if its destructor panicked during the return, the value would leak.
        drop(self.key);
        self.value
    }
}

/// An entry that the table is to own. It goes by reference, so that a large one never passes over
/// the stack. Dropping it leaks the entry.
///
/// Invariant: the entry is `Copy`, or nothing else uses or drops it again.
pub(super) struct Incoming<'a, K, V> {
    key: &'a K,
    value: &'a V,
}

impl<'a, K, V> Incoming<'a, K, V> {
    /// Hands the key and the value over to `put`.
    #[inline(always)]
    pub(super) fn hand_over<R>(key: K, value: V, put: impl FnOnce(Incoming<'_, K, V>) -> R) -> R {
        let (key, value) = (&*ManuallyDrop::new(key), &*ManuallyDrop::new(value));
        put(Incoming { key, value })
    }

    /// Returns `None` unless the entry is `Copy`.
    #[inline(always)]
    pub(super) fn copy_of((key, value): (&'a K, &'a V)) -> Option<Self> {
        Pair::<K, V>::is_copy().then_some(Self { key, value })
    }

    /// # Safety
    ///
    /// `pair` is valid to write, and nothing else uses it meanwhile.
    #[inline]
    pub(super) unsafe fn move_to(self, pair: *mut Pair<K, V>) {
        // SAFETY: the target is passed on from the caller, and by the invariant we may take the bytes.
        unsafe {
            ptr::copy_nonoverlapping(self.key, &raw mut (*pair).key, 1);
            ptr::copy_nonoverlapping(self.value, &raw mut (*pair).value, 1);
        }
    }
}
