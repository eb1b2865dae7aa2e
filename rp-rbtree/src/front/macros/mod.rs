//! Signatures and docs, as macros that another crate can call.

mod iterators;
mod puts;
mod rayon_impls;
mod reads;
mod removals;
mod serde_impls;
mod set;
mod set_traits;
mod std_traits;
mod whole;

/// Defines a map and its iterators, on the `Tree`, `Scan` and `Drain` that the caller has in scope.
/// Beside the traits, a `Tree` has a constant `new`, `len` and `into_drain`.
#[doc(hidden)]
#[macro_export]
macro_rules! __ordered_map {
    ($(#[$attribute:meta])* pub struct $Map:ident;) => {
        use urcu_core::{Domain, Guard, Memb};
        use $crate::__front::{ClonedScan, Entry, Side};

        $(#[$attribute])*
        pub struct $Map<K, V, D: Domain = Memb> {
            pub(crate) tree: Tree<K, V, D>,
        }

        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A map's entries in key order, from [`", $Map, "::iter`].")]
            Iter<'g, K, V>, (K, V) -> (&'g K, &'g V), Entry::pair
        }
        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A map's entries within a range of keys, from [`", $Map, "::range`].")]
            Range<'g, K, V>, (K, V) -> (&'g K, &'g V), Entry::pair
        }
        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A map's keys in order, from [`", $Map, "::keys`].")]
            Keys<'g, K, V>, (K, V) -> &'g K, Entry::key
        }
        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A map's values in the order of their keys, from [`", $Map, "::values`].")]
            Values<'g, K, V>, (K, V) -> &'g V, Entry::value
        }
        $crate::__cloning_iterator! {
            #[doc = $crate::__text!("Clones of a map's entries, from [`", $Map, "::iter_cloned`] or `range_cloned`.")]
            <K, V>, (K, V) -> (K, V), |entry| entry
        }
        $crate::__owning_iterator! {
            /// A map's entries by value, in key order.
            IntoIter<K, V>, (K, V) -> (K, V), |entry| entry
        }
        $crate::__owning_iterator! {
            #[doc = $crate::__text!("A map's keys by value, from [`", $Map, "::into_keys`].")]
            IntoKeys<K, V>, (K, V) -> K, |(key, _)| key
        }
        $crate::__owning_iterator! {
            #[doc = $crate::__text!("A map's values by value, from [`", $Map, "::into_values`].")]
            IntoValues<K, V>, (K, V) -> V, |(_, value)| value
        }

        const _: () = {
            use std::borrow::Borrow;
            use std::fmt;
            use std::ops::{Bound, RangeBounds};

            use urcu_core::Ref;
            use urcu_core::map::{Computed, OccupiedError, Operation};
            use $crate::__front::{Tree as _, TreeWrite as _, sorted, writes};
            use $crate::{Comparable, NotSortedError};

            $crate::__map_whole!($Map);
            $crate::__map_reads!($Map);
            $crate::__map_puts!($Map);
            $crate::__map_removals!($Map);
            $crate::__map_traits!($Map);
        };
    };
}

/// Defines a set and its iterators, on the map, `Tree`, `Scan` and `Drain` that the caller has in scope. It
/// also gives both collections the caller's `serde` and `rayon` features.
#[doc(hidden)]
#[macro_export]
macro_rules! __ordered_set {
    ($(#[$attribute:meta])* pub struct $Set:ident($Map:ident);) => {
        use urcu_core::{Domain, Guard, Memb};
        use $crate::__front::{ClonedScan, Entry, Side};

        $(#[$attribute])*
        pub struct $Set<K, D: Domain = Memb> {
            pub(crate) map: $Map<K, (), D>,
        }

        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A set's keys in order, from [`", $Set, "::iter`].")]
            Iter<'g, K>, (K, ()) -> &'g K, Entry::key
        }
        $crate::__borrowing_iterator! {
            #[doc = $crate::__text!("A set's keys within a range, from [`", $Set, "::range`].")]
            Range<'g, K>, (K, ()) -> &'g K, Entry::key
        }
        $crate::__cloning_iterator! {
            #[doc = $crate::__text!("Clones of a set's keys, from [`", $Set, "::iter_cloned`] or `range_cloned`.")]
            <K>, (K, ()) -> K, |(key, ())| key
        }
        $crate::__owning_iterator! {
            /// A set's keys by value, in order.
            IntoIter<K>, (K, ()) -> K, |(key, ())| key
        }

        const _: () = {
            use std::borrow::Borrow;
            use std::fmt;
            use std::ops::RangeBounds;

            use $crate::__front::sorted;
            use $crate::{Comparable, NotSortedError};

            $crate::__set_methods!($Map, $Set);
            $crate::__set_traits!($Set);
        };

        #[cfg(feature = "serde")]
        const _: () = {
            $crate::__serde!($Map, $Set);
        };

        #[cfg(feature = "rayon")]
        const _: () = {
            use $crate::__front::{Scan as _, Tree as _};

            $crate::__rayon!($Map, $Set);
        };
    };
}

/// Joins a line of docs from strings and types' names. `crate` is the name of the calling crate, and
/// `crate Name` a path into it.
#[doc(hidden)]
#[macro_export]
macro_rules! __text {
    (@ $text:literal) => { $text };
    (@ crate) => { env!("CARGO_CRATE_NAME") };
    (@ crate $Name:ident) => { concat!(env!("CARGO_CRATE_NAME"), "::", stringify!($Name)) };
    (@ $Name:ident) => { stringify!($Name) };
    ($($($text:literal)? $($word:ident)*),+) => { concat!($($crate::__text!(@ $($text)? $($word)*)),+) };
}

/// The first lines of most examples.
#[doc(hidden)]
#[macro_export]
macro_rules! __example {
    (map $Map:ident) => {
        $crate::__text!(
            "let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\"), (3, \"three\")]);\n",
            "let guard = ", crate, "::start_read();"
        )
    };
    (set $Set:ident) => {
        $crate::__text!(
            "let set = ", crate $Set, "::from([10, 20, 30]);\n",
            "let guard = ", crate, "::start_read();"
        )
    };
}
