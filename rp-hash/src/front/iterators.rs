//! Each map's iterator types.

macro_rules! iterators {
    ($Map:ident $(<K: $Name:ident>)?, $Table:ident, owns $Owned:ty) => {
        #[doc = concat!("The iterator of [`", stringify!($Map), "::iter`].")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct Iter<'g, K: Eq + 'g $(+ $Name + ?Sized)?, V: 'g, D: ::urcu_core::Domain = ::urcu_core::Memb> {
            entries: ::std::iter::Fuse<<$Table<K, V, D> as $crate::table::Table<K, V, D>>::Iter<'g>>,
            guard: ::std::marker::PhantomData<&'g ::urcu_core::Guard<D>>,
        }

        #[doc = concat!("The iterator of [`", stringify!($Map), "::keys`].")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct Keys<'g, K: Eq $(+ $Name + ?Sized)?, V, D: ::urcu_core::Domain = ::urcu_core::Memb>(Iter<'g, K, V, D>);

        #[doc = concat!("The iterator of [`", stringify!($Map), "::values`].")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct Values<'g, K: Eq $(+ $Name + ?Sized)?, V, D: ::urcu_core::Domain = ::urcu_core::Memb>(Iter<'g, K, V, D>);

        #[doc = concat!("Hands over the entries of a [`", stringify!($Map), "`] that is no longer shared.")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct IntoIter<K $(: $Name + ?Sized)?, V, D: ::urcu_core::Domain = ::urcu_core::Memb> {
            entries: ::std::iter::Fuse<<$Table<K, V, D> as $crate::table::Table<K, V, D>>::IntoIter>,
            /// The map's auto traits, whatever the table is made of.
            marker: ::std::marker::PhantomData<::urcu_core::RpPtr<(<K as $crate::key::Stored>::Fixed, V), D>>,
        }

        #[doc = concat!("The iterator of [`", stringify!($Map), "::into_keys`].")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct IntoKeys<K $(: $Name + ?Sized)?, V, D: ::urcu_core::Domain = ::urcu_core::Memb>(IntoIter<K, V, D>);

        #[doc = concat!("The iterator of [`", stringify!($Map), "::into_values`].")]
        #[must_use = "an iterator does nothing until it is advanced"]
        pub struct IntoValues<K $(: $Name + ?Sized)?, V, D: ::urcu_core::Domain = ::urcu_core::Memb>(IntoIter<K, V, D>);

        const _: () = {
            use ::std::marker::PhantomData;

            use ::urcu_core::Domain;
            use $crate::table::{Entry, Table};

            impl<'g, K: Eq $(+ $Name + ?Sized)?, V, D: Domain> Iter<'g, K, V, D> {
                fn new(entries: <$Table<K, V, D> as Table<K, V, D>>::Iter<'g>) -> Self {
                    Self { entries: entries.fuse(), guard: PhantomData }
                }
            }

            impl<K $(: $Name + ?Sized)?, V, D: Domain> IntoIter<K, V, D> {
                fn new(entries: <$Table<K, V, D> as Table<K, V, D>>::IntoIter) -> Self {
                    Self { entries: entries.fuse(), marker: PhantomData }
                }
            }

            impl<'g, K: Eq $(+ $Name + ?Sized)?, V, D: Domain> Iterator for Iter<'g, K, V, D> {
                type Item = (&'g K, &'g V);

                #[inline]
                fn next(&mut self) -> Option<Self::Item> {
                    self.entries.next().map(|entry| (entry.key(), entry.value()))
                }
            }

            impl<'g, K: Eq $(+ $Name + ?Sized)?, V, D: Domain> Iterator for Keys<'g, K, V, D> {
                type Item = &'g K;

                #[inline]
                fn next(&mut self) -> Option<&'g K> {
                    self.0.next().map(|(key, _)| key)
                }
            }

            impl<'g, K: Eq $(+ $Name + ?Sized)?, V, D: Domain> Iterator for Values<'g, K, V, D> {
                type Item = &'g V;

                #[inline]
                fn next(&mut self) -> Option<&'g V> {
                    self.0.next().map(|(_, value)| value)
                }
            }

            impl<K $(: $Name + ?Sized)?, V, D: Domain> Iterator for IntoIter<K, V, D> {
                type Item = ($Owned, V);

                #[inline]
                fn next(&mut self) -> Option<Self::Item> {
                    self.entries.next()
                }
            }

            impl<K $(: $Name + ?Sized)?, V, D: Domain> Iterator for IntoKeys<K, V, D> {
                type Item = $Owned;

                #[inline]
                fn next(&mut self) -> Option<$Owned> {
                    self.0.next().map(|(key, _)| key)
                }
            }

            impl<K $(: $Name + ?Sized)?, V, D: Domain> Iterator for IntoValues<K, V, D> {
                type Item = V;

                #[inline]
                fn next(&mut self) -> Option<V> {
                    self.0.next().map(|(_, value)| value)
                }
            }

            $crate::front::fused_and_debug!(Iter<'_> where K: Eq $(+ $Name + ?Sized)?);
            $crate::front::fused_and_debug!(Keys<'_> where K: Eq $(+ $Name + ?Sized)?);
            $crate::front::fused_and_debug!(Values<'_> where K: Eq $(+ $Name + ?Sized)?);
            $crate::front::fused_and_debug!(IntoIter $(where K: $Name + ?Sized)?);
            $crate::front::fused_and_debug!(IntoKeys $(where K: $Name + ?Sized)?);
            $crate::front::fused_and_debug!(IntoValues $(where K: $Name + ?Sized)?);
        };
    };
}
pub(crate) use iterators;

/// The two traits that every iterator over `K, V, D` implements alike.
macro_rules! fused_and_debug {
    ($Iter:ident $(<$life:lifetime>)? $(where K: $($bounds:tt)+)?) => {
        impl<K $(: $($bounds)+)?, V, D: ::urcu_core::Domain> ::std::iter::FusedIterator
            for $Iter<$($life,)? K, V, D>
        {
        }

        impl<K $(: $($bounds)+)?, V, D: ::urcu_core::Domain> ::std::fmt::Debug
            for $Iter<$($life,)? K, V, D>
        {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($Iter)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use fused_and_debug;
