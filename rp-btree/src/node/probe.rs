//! Asking whether a type is `Copy`, where no bound says so.

use std::cell::Cell;
use std::iter::FusedIterator;
use std::marker::PhantomData;

/// Whether `T` is `Copy`, and so has neither a destructor nor anything that changes through `&T`. The
/// optimiser reduces it to a constant.
///
/// Stable Rust has no specialisation, but std documents one: `fuse` leaves a [`FusedIterator`] as it
/// is. If that ever ceased, every answer would be "no", which is always safe. Lifetimes are ignored,
/// and they make no difference to either property.
#[inline(always)]
pub(super) fn is_copy<T>() -> bool {
    struct Empty<'a, T>(&'a Cell<u8>, PhantomData<T>);

    impl<T> Iterator for Empty<'_, T> {
        type Item = ();

        #[inline(always)]
        fn next(&mut self) -> Option<()> {
            self.0.set(self.0.get() + 1);
            None
        }
    }

    impl<T: Copy> FusedIterator for Empty<'_, T> {}

    let calls = Cell::new(0);
    let mut fused = Empty::<T>(&calls, PhantomData).fuse();
    fused.next();
    fused.next();
    calls.get() == 2
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn only_copy_types_are_copy() {
        assert!(is_copy::<()>() && is_copy::<(u8, &str)>() && is_copy::<std::net::IpAddr>());
        assert!(!is_copy::<String>() && !is_copy::<Cell<u8>>() && !is_copy::<Mutex<u8>>());
        assert!(!is_copy::<&mut u8>() && !is_copy::<std::ops::Range<u8>>());
    }
}
