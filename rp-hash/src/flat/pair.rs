//! A key and a value as they lie in the table, and as they are passed into it.

use std::mem::{ManuallyDrop, needs_drop};
use std::ptr;

use urcu_core::__private::is_copy;

/// The bounds on keys and values: they are cloned from array to array, and another thread drops them.
pub(crate) trait Storable: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Storable for T {}

/// An entry as it lies in a slot or a node.
pub(super) struct Pair<K, V> {
    pub(super) key: K,
    pub(super) value: V,
}

impl<K, V> Pair<K, V> {
    /// Whether a copy of a pair's bytes serves as a clone. The optimiser reduces the call to a constant.
    #[inline(always)]
    pub(super) fn is_copy() -> bool {
        !needs_drop::<Self>() && is_copy::<(K, V)>()
    }

    /// Within one section, no two entries have the same address, unless entries have no size.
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

/// An entry that the table is to own. It is passed by reference, so that a large entry is never copied
/// across the stack. Dropping an `Incoming` leaks the entry.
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
        // SAFETY: the caller vouches for `pair`. By the invariant the entry is `Copy` or has no other user,
        // so we may take its bytes.
        unsafe {
            ptr::copy_nonoverlapping(self.key, &raw mut (*pair).key, 1);
            ptr::copy_nonoverlapping(self.value, &raw mut (*pair).value, 1);
        }
    }
}
