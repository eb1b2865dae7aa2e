//! Each map's iterator types.

macro_rules! iterators {
    ($Map:ident $(<K: $Name:ident>)?, $Table:ident, owns $Owned:ty) => {
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::iter`].")]
            Iter<'g, K: [Eq + 'g $(+ $Name + ?Sized)?]>($crate::front::Pairs<'g, K, V, D, $Table<K, V, D>>)
            yields (&'g K, &'g V) = |pair| pair
        }
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::keys`].")]
            Keys<'g, K: [Eq + 'g $(+ $Name + ?Sized)?]>(Iter<'g, K, V, D>) yields &'g K = |pair| pair.0
        }
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::values`].")]
            Values<'g, K: [Eq + 'g $(+ $Name + ?Sized)?]>(Iter<'g, K, V, D>) yields &'g V = |pair| pair.1
        }
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::iter_cloned`].")]
            IterCloned<'m, K: [Eq + ToOwned + 'm $(+ $Name + ?Sized)?], V: Clone>(
                $crate::front::ClonedPairs<'m, K, V, D, $Table<K, V, D>>
            ) yields (K::Owned, V) = |pair| pair
        }
        $crate::front::iterator! {
            #[doc = concat!("Hands over the entries of a [`", stringify!($Map), "`] that is no longer shared.")]
            IntoIter<K: [$($Name + ?Sized)?]>($crate::front::IntoPairs<K, V, D, $Table<K, V, D>>)
            yields ($Owned, V) = |pair| pair
        }
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::into_keys`].")]
            IntoKeys<K: [$($Name + ?Sized)?]>(IntoIter<K, V, D>) yields $Owned = |pair| pair.0
        }
        $crate::front::iterator! {
            #[doc = concat!("The iterator of [`", stringify!($Map), "::into_values`].")]
            IntoValues<K: [$($Name + ?Sized)?]>(IntoIter<K, V, D>) yields V = |pair| pair.1
        }
    };
}
pub(crate) use iterators;

/// Defines a public iterator over `K, V, D` that wraps a fused `$Inner`, and applies `$part` to each item.
macro_rules! iterator {
    (
        $(#[$attribute:meta])*
        $Iter:ident<$($g:lifetime,)? K: [$($bounds:tt)*] $(, V: $Bound:ident)?>($Inner:ty) yields $Item:ty = $part:expr
    ) => {
        $(#[$attribute])*
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct $Iter<$($g,)? K: $($bounds)*, V $(: $g)?, D: ::urcu_core::Domain = ::urcu_core::Memb>($Inner);

        impl<$($g,)? K: $($bounds)*, V $(: $Bound)?, D: ::urcu_core::Domain> Iterator for $Iter<$($g,)? K, V, D> {
            type Item = $Item;

            #[inline]
            fn next(&mut self) -> Option<$Item> {
                self.0.next().map($part)
            }
        }

        impl<$($g,)? K: $($bounds)*, V $(: $Bound)?, D: ::urcu_core::Domain> ::std::iter::FusedIterator
            for $Iter<$($g,)? K, V, D>
        {
        }

        impl<$($g,)? K: $($bounds)*, V, D: ::urcu_core::Domain> ::std::fmt::Debug for $Iter<$($g,)? K, V, D> {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($Iter)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use iterator;
