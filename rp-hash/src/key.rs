//! How a key is passed to a write ([`KeyArg`]) and how a node stores it ([`KeyRepr`]).
//!
//! A sized key is moved into its node whole. A [`Name`] is passed by reference, and its bytes are copied to
//! the end of the node's allocation.

use std::ffi::{CStr, OsStr};
use std::hash::Hash;
use std::path::Path;

/// A key of a [`NameMap`](crate::NameMap): `str`, `[u8]`, `OsStr`, `Path` or `CStr`.
///
/// Use it as a bound in code that works with any of those. It cannot be implemented for other types.
///
/// ```
/// use rp_hash::{Name, NameMap};
///
/// fn count<K: Name + ?Sized>(counts: &NameMap<K, u32>, name: &K) -> u32 {
///     let guard = rp_hash::start_read();
///     counts.get_or_insert_with(name, || 0, &guard);
///     *counts.update(name, |count| count + 1, &guard).unwrap()
/// }
/// assert_eq!(count(&NameMap::new(), "text"), 1);
/// assert_eq!(count(&NameMap::new(), std::path::Path::new("/tmp")), 1);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a `NameMap`",
    label = "name the borrowed form: `str`, `[u8]`, `OsStr`, `Path` or `CStr`",
    note = "for any other key, use `HashMap`"
)]
pub trait Name:
    Hash
    + Eq
    + AsRef<Self>
    + ToOwned<Owned: AsRef<Self>>
    + Send
    + Sync
    + 'static
    + KeyRepr<Fixed = usize, OwnedKey = <Self as ToOwned>::Owned>
{
}

/// How a node stores a key: as a *fixed part*, which is a field of the node, and *trailing bytes*, which
/// follow the node in its allocation. A sized key is all fixed part, and a name's fixed part is its length.
/// No other crate can name this trait, which seals [`Name`].
///
/// Invariant, for this trait and [`KeyArg`]: only this file implements them. A key always gives the same
/// trailing bytes, and `trailing_len` of its fixed part is their number. There are none unless
/// `HAS_TRAILING_BYTES`.
pub trait KeyRepr {
    #[doc(hidden)]
    type Fixed;
    /// The type in which a map's owning iterators yield the key.
    #[doc(hidden)]
    type OwnedKey;
    #[doc(hidden)]
    const HAS_TRAILING_BYTES: bool;

    #[doc(hidden)]
    fn trailing_len(fixed: &Self::Fixed) -> usize;

    #[doc(hidden)]
    fn trailing_bytes(key: &Self) -> &[u8];

    /// # Safety
    ///
    /// `fixed` is the fixed part of a key, and `bytes` is a copy of the same key's trailing bytes.
    #[doc(hidden)]
    unsafe fn ref_from_parts<'a>(fixed: &'a Self::Fixed, bytes: &'a [u8]) -> &'a Self;

    /// # Safety
    ///
    /// As for [`ref_from_parts`](Self::ref_from_parts).
    #[doc(hidden)]
    unsafe fn owned_from_parts(fixed: Self::Fixed, bytes: &[u8]) -> Self::OwnedKey;
}

/// A key that any thread may read, and drop at any later time. Writes need this, since they retire keys.
pub(crate) trait RetirableKey: KeyRepr<Fixed: Send + Sync> + Send + Sync + 'static {}

impl<K: KeyRepr<Fixed: Send + Sync> + Send + Sync + ?Sized + 'static> RetirableKey for K {}

/// A key as a write receives it: `K` itself, or a reference if `K` is a [`Name`].
pub(crate) trait KeyArg<K: KeyRepr + ?Sized> {
    fn as_key(&self) -> &K;

    fn into_fixed(self) -> K::Fixed;
}

impl<K> KeyRepr for K {
    type Fixed = K;
    type OwnedKey = K;
    const HAS_TRAILING_BYTES: bool = false;

    #[inline]
    fn trailing_len(_: &K) -> usize {
        0
    }

    #[inline]
    fn trailing_bytes(_: &K) -> &[u8] {
        &[]
    }

    #[inline]
    unsafe fn ref_from_parts<'a>(key: &'a K, _: &'a [u8]) -> &'a K {
        key
    }

    #[inline]
    unsafe fn owned_from_parts(key: K, _: &[u8]) -> K {
        key
    }
}

impl<K> KeyArg<K> for K {
    #[inline]
    fn as_key(&self) -> &K {
        self
    }

    #[inline]
    fn into_fixed(self) -> K {
        self
    }
}

impl<K: Name + ?Sized> KeyArg<K> for &K {
    #[inline]
    fn as_key(&self) -> &K {
        self
    }

    #[inline]
    fn into_fixed(self) -> usize {
        K::trailing_bytes(self).len()
    }
}

/// Implements [`Name`] for each type, given its conversions to and from bytes. `$from` is given only bytes
/// that `$into` has returned in this process.
macro_rules! names {
    ($($Name:ty: $into:expr, $from:expr;)*) => {$(
        impl Name for $Name {}

        impl KeyRepr for $Name {
            type Fixed = usize;
            type OwnedKey = <Self as ToOwned>::Owned;
            const HAS_TRAILING_BYTES: bool = true;

            #[inline]
            fn trailing_len(len: &usize) -> usize {
                *len
            }

            #[inline]
            fn trailing_bytes(name: &Self) -> &[u8] {
                $into(name)
            }

            #[inline]
            #[allow(unused_unsafe, reason = "any bytes are a `[u8]`")]
            unsafe fn ref_from_parts<'a>(_: &'a usize, bytes: &'a [u8]) -> &'a Self {
                // SAFETY: by our contract these are the bytes of a name of this type.
                unsafe { $from(bytes) }
            }

            unsafe fn owned_from_parts(len: usize, bytes: &[u8]) -> Self::OwnedKey {
                // SAFETY: passed on from the caller.
                unsafe { Self::ref_from_parts(&len, bytes) }.to_owned()
            }
        }
    )*};
}

names! {
    str: str::as_bytes, str::from_utf8_unchecked;
    [u8]: std::convert::identity, std::convert::identity;
    OsStr: OsStr::as_encoded_bytes, OsStr::from_encoded_bytes_unchecked;
    Path: path_bytes, |bytes| Path::new(OsStr::from_encoded_bytes_unchecked(bytes));
    CStr: CStr::to_bytes_with_nul, CStr::from_bytes_with_nul_unchecked;
}

#[inline]
fn path_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}
