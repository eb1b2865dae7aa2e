//! Which keys are std's strings, whose bytes a search can compare by itself.

use std::mem::{needs_drop, transmute_copy};
use std::sync::Arc;

use urcu_core::__private::is_same;

/// Whether `T` is `U`. The constant spares an unoptimised build most of the questions.
#[inline(always)]
fn is<T: ?Sized, U: ?Sized>() -> bool {
    (const { needs_drop::<T>() == needs_drop::<U>() && size_of::<&T>() == size_of::<&U>() })
        && is_same::<T, U>()
}

/// Defines the two functions that know which types are strings.
macro_rules! strings {
    ($($String:ty),+) => {
        /// Whether `T` is one of std's types that sort as their bytes do.
        #[inline(always)]
        pub(super) fn is_string<T: ?Sized>() -> bool {
            $(is::<T, $String>())||+
        }

        /// The bytes of `item`, if it [is a string](is_string).
        #[inline(always)]
        pub(super) fn bytes_of<T: ?Sized>(item: &T) -> Option<&[u8]> {
            $(if is::<T, $String>() {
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
    use super::*;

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
