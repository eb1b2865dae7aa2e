//! Asking about a type what no bound says. The optimiser reduces each answer to a constant.
//!
//! Stable Rust has no specialisation, but std documents one: `fuse` leaves a [`FusedIterator`] as it
//! is. If that ever ceased, every answer would be "no", which is always safe. Lifetimes are ignored.

use std::cell::Cell;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::mem::transmute_copy;
use std::sync::Arc;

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
pub(super) fn is_copy<T>() -> bool {
    ask::<IsCopy<T>>()
}

/// Defines the two functions that know which types are strings.
macro_rules! strings {
    ($($String:ty),+) => {
        /// Whether `T` is one of std's types that sort as their bytes do.
        #[inline(always)]
        pub(super) fn is_string<T: ?Sized>() -> bool {
            $(ask::<IsSame<T, $String>>())||+
        }

        /// The bytes of `item`, if it [is a string](is_string).
        #[inline(always)]
        pub(super) fn bytes_of<T: ?Sized>(item: &T) -> Option<&[u8]> {
            $(if ask::<IsSame<T, $String>>() {
                // SAFETY: `T` is that very type, which has no lifetime to be mistaken.
                let string: &$String = unsafe { transmute_copy(&item) };
                return Some(string[..].as_ref());
            })+
            None
        }
    };
}

strings!(
    str,
    String,
    Box<str>,
    Arc<str>,
    [u8],
    Vec<u8>,
    Box<[u8]>,
    Arc<[u8]>
);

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

    #[test]
    fn only_strings_have_bytes() {
        let bytes = Some(&b"ab"[..]);
        assert_eq!(
            [
                bytes_of("ab"),
                bytes_of(&Arc::<str>::from("ab")),
                bytes_of(&b"ab".to_vec())
            ],
            [bytes; 3]
        );
        assert_eq!(
            [
                bytes_of(std::path::Path::new("ab")),
                bytes_of(&vec![1_i8]),
                bytes_of(&())
            ],
            [None; 3]
        );
    }
}
