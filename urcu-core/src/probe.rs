//! Asking whether a type is `Copy`, or is some other type, where no trait bound says so. The optimiser
//! reduces each answer to a constant.
//!
//! Stable Rust has no specialisation, but std documents one case of it: `fuse` leaves a [`FusedIterator`]
//! as it is, so calls to `next` still reach such an iterator after it has returned `None`. If std ever
//! stopped doing that, every answer would be "no", which is always safe. Lifetimes are ignored.

use std::cell::Cell;
use std::iter::FusedIterator;
use std::marker::PhantomData;

/// Counts the calls to `next`, and is a `FusedIterator` if the answer to `Question` is "yes".
struct Probe<'a, Question>(&'a Cell<u8>, PhantomData<Question>);

struct IsCopy<T>(PhantomData<T>);
impl<T: Copy> FusedIterator for Probe<'_, IsCopy<T>> {}

struct IsSame<T: ?Sized, U: ?Sized>(PhantomData<T>, PhantomData<U>);
impl<T: ?Sized> FusedIterator for Probe<'_, IsSame<T, T>> {}

impl<Question> Iterator for Probe<'_, Question> {
    type Item = ();

    #[inline(always)]
    fn next(&mut self) -> Option<()> {
        self.0.set(self.0.get() + 1);
        None
    }
}

#[inline(always)]
fn ask<Question>() -> bool {
    let calls = Cell::new(0);
    let mut fused = Probe::<Question>(&calls, PhantomData).fuse();
    fused.next();
    fused.next();
    calls.get() == 2
}

/// Whether `T` is `Copy`. If so, it has neither a destructor nor anything that changes through `&T`,
/// whatever its lifetimes are.
#[inline(always)]
pub fn is_copy<T>() -> bool {
    ask::<IsCopy<T>>()
}

/// Whether `T` and `U` are the same type.
#[inline(always)]
pub fn is_same<T: ?Sized, U: ?Sized>() -> bool {
    ask::<IsSame<T, U>>()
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
