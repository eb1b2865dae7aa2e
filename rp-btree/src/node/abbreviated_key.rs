//! A few bytes of each string key, kept in its node, so that most comparisons need not fetch the key.
//!
//! They are taken from after the prefix that all keys in the node's range share. For keys of any other
//! type there are none, and they take no room.

use std::marker::PhantomData;
use std::mem::{needs_drop, transmute_copy};
use std::ptr::NonNull;
use std::sync::Arc;

use urcu_core::__private::is_same;

const WIDTH: usize = size_of::<u128>();

/// A big-endian number: up to 15 bytes, padded with zeros, and then how many the key has, up to 16. If
/// two differ, their keys sort as they do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(super) struct AbbreviatedKey(u128);

impl AbbreviatedKey {
    /// Whether it is all the rest of its key, so that an equal excerpt means an equal key.
    #[inline(always)]
    pub(super) fn is_whole(self) -> bool {
        usize::from(self.0 as u8) < WIDTH
    }
}

/// The length of a prefix that all keys in a node's range share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prefix(u16);

/// The separators on either side of a node. It has none at an edge of the tree.
pub(crate) type KeyBounds<'g, K> = [Option<&'g K>; 2];

impl Prefix {
    pub(crate) fn between<K>(key_bounds: KeyBounds<'_, K>) -> Self {
        let [low, high] = key_bounds.map(|bound| bound.and_then(bytes_of).unwrap_or_default());
        let shared = low
            .iter()
            .zip(high)
            .take_while(|(low, high)| low == high)
            .count();
        Self(shared.try_into().unwrap_or(u16::MAX))
    }

    /// `None` unless `key` is a string.
    #[inline(always)]
    pub(super) fn abbreviate<Q: ?Sized>(self, key: &Q) -> Option<AbbreviatedKey> {
        let bytes = bytes_of(key)?;
        let rest = bytes.get(self.0.into()..).unwrap_or_default();
        let word = match (rest.first_chunk(), bytes.last_chunk()) {
            (Some(&chunk), _) => u128::from_be_bytes(chunk) & !0xFF,
            (None, Some(&chunk)) => {
                u128::from_be_bytes(chunk).unbounded_shl(8 * (WIDTH - rest.len()) as u32)
            }
            (None, None) => {
                let mut padded = [0; WIDTH];
                padded[..rest.len()].copy_from_slice(rest);
                u128::from_be_bytes(padded)
            }
        };
        Some(AbbreviatedKey(word | rest.len().min(WIDTH) as u128))
    }
}

/// A node's excerpts, one for each cell of its keys.
///
/// # Invariants
///
/// It points at the excerpts of a node of string keys that is live for `'g`. Each is written along with its
/// key, except in the cells that pad an inner node.
#[derive(Clone, Copy)]
pub(super) struct AbbreviatedKeys<'g>(NonNull<AbbreviatedKey>, PhantomData<&'g AbbreviatedKey>);

impl AbbreviatedKeys<'_> {
    /// # Safety
    ///
    /// `start` meets the invariant.
    #[inline(always)]
    pub(super) unsafe fn new(start: NonNull<u8>) -> Self {
        Self(start.cast(), PhantomData)
    }

    /// # Safety
    ///
    /// That cell of the keys has been written, and is no padding.
    #[inline(always)]
    pub(super) unsafe fn get(self, index: usize) -> AbbreviatedKey {
        // SAFETY: by our contract and the invariant.
        unsafe { self.0.add(index).read() }
    }

    /// # Safety
    ///
    /// The node has such a cell, which is out of other threads' reach.
    #[inline(always)]
    pub(super) unsafe fn set(self, index: usize, abbreviated_key: Option<AbbreviatedKey>) {
        // SAFETY: by our contract and the invariant.
        unsafe { self.0.add(index).write(abbreviated_key.unwrap_or_default()) }
    }
}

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
        fn bytes_of<T: ?Sized>(item: &T) -> Option<&[u8]> {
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
