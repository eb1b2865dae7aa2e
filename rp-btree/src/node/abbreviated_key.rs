//! Abbreviated keys: a few bytes of each string key, kept in its node, so that most comparisons need not
//! fetch the key from its box.
//!
//! A *string* here is one of std's types that sort as their bytes do, which `strings!` lists below. The bytes
//! are taken from after the prefix that all keys in the node's range share. Keys of any other type have no
//! abbreviated keys, and their nodes have no room for them.

use std::marker::PhantomData;
use std::mem::{needs_drop, transmute_copy};
use std::ptr::NonNull;
use std::sync::Arc;

use urcu_core::__private::is_same;

const WIDTH: usize = size_of::<u128>();

/// The start of what follows the node's prefix in a key, as a big-endian number. The upper 15 bytes are the
/// key's, padded with zeros. The lowest byte says how many bytes follow the prefix, counting up to 16. If two
/// abbreviated keys in one node differ, they sort as their keys do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(super) struct AbbreviatedKey(u128);

impl AbbreviatedKey {
    /// Whether it holds all of its key after the prefix, so that an equal abbreviated key means an equal key.
    #[inline(always)]
    pub(super) fn is_whole(self) -> bool {
        usize::from(self.0 as u8) < WIDTH
    }
}

/// The length of a prefix that all keys in a node's range share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prefix(u16);

/// The separators to the left and to the right of a node, which bound its range of keys. There is no bound at
/// an edge of the tree.
pub(crate) type KeyBounds<'g, K> = [Option<&'g K>; 2];

impl Prefix {
    /// The prefix of a node with these bounds: as many bytes as the two bounds begin with in common.
    pub(crate) fn between<K>(key_bounds: KeyBounds<'_, K>) -> Self {
        let [low, high] = key_bounds.map(|bound| bound.and_then(bytes_of).unwrap_or_default());
        let shared = low
            .iter()
            .zip(high)
            .take_while(|(low, high)| low == high)
            .count();
        Self(shared.try_into().unwrap_or(u16::MAX))
    }

    /// Abbreviates `key` for a node with this prefix. `None` unless `key` is a string.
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

/// A node's abbreviated keys, one for each cell of its column of keys.
///
/// # Invariants
///
/// It points at the abbreviated keys of a node of string keys that is live for `'g`. Each is written along
/// with its key, except for the cells that pad an inner node.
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
    /// The key at `index` has been written, and is not padding.
    #[inline(always)]
    pub(super) unsafe fn get(self, index: usize) -> AbbreviatedKey {
        // SAFETY: by our contract and the invariant.
        unsafe { self.0.add(index).read() }
    }

    /// # Safety
    ///
    /// The node has a key cell at `index`, which no other thread can reach.
    #[inline(always)]
    pub(super) unsafe fn set(self, index: usize, abbreviated_key: Option<AbbreviatedKey>) {
        // SAFETY: by our contract and the invariant.
        unsafe { self.0.add(index).write(abbreviated_key.unwrap_or_default()) }
    }
}

/// Whether `T` is `U`. The constant part saves an unoptimised build from calling `is_same` for most types.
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
                // SAFETY: `T` is that very type, which has no lifetime that `is` could have ignored.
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
