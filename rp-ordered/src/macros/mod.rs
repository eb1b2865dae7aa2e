//! The macros that define each map and set. They hold signatures and docs, and their methods only forward to
//! the logic in the rest of this crate.
//!
//! Macros give each map a type of its own, which keeps the trees' traits out of the public API and out of
//! users' errors.

mod constructors;
mod features;
mod iterators;
mod reads;
mod set_methods;
mod set_traits;
mod std_traits;
mod writes;

/// Defines a map and its iterators, on the types `Tree`, `Scan` and `Drain` that the caller has in scope.
/// Besides implementing this crate's traits, `Tree` must have the methods `new` (a `const fn`), `len` and
/// `into_drain`.
#[doc(hidden)]
#[macro_export]
macro_rules! ordered_map {
    ($(#[$attribute:meta])* pub struct $Map:ident; $(writes need $Clone:ident keys;)?) => {
        use urcu_core::{Domain, Guard, Memb};
        use $crate::{ClonedScan, Entry, Side};

        $(#[$attribute])*
        pub struct $Map<K, V, D: Domain = Memb> {
            pub(crate) tree: Tree<K, V, D>,
        }

        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A map's entries in key order, from [`", $Map, "::iter`].")]
            Iter<'g, K, V>, (K, V) -> (&'g K, &'g V), Entry::pair, ascending
        }
        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A map's entries within a range of keys, from [`", $Map, "::range`].")]
            Range<'g, K, V>, (K, V) -> (&'g K, &'g V), Entry::pair, ascending
        }
        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A map's keys in order, from [`", $Map, "::keys`].")]
            Keys<'g, K, V>, (K, V) -> &'g K, Entry::key, ascending
        }
        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A map's values in the order of their keys, from [`", $Map, "::values`].")]
            Values<'g, K, V>, (K, V) -> &'g V, Entry::value
        }
        $crate::cloning_iterator! {
            #[doc = $crate::text!("Clones of a map's entries, from [`", $Map, "::iter_cloned`] or `range_cloned`.")]
            <K, V>, (K, V) -> (K, V), |entry| entry, ascending
        }
        $crate::owning_iterator! {
            /// A map's entries by value, in key order.
            IntoIter<K, V>, (K, V) -> (K, V), |entry| entry, ascending
        }
        $crate::owning_iterator! {
            #[doc = $crate::text!("A map's keys by value, from [`", $Map, "::into_keys`].")]
            IntoKeys<K, V>, (K, V) -> K, |(key, _)| key, ascending
        }
        $crate::owning_iterator! {
            #[doc = $crate::text!("A map's values by value, from [`", $Map, "::into_values`].")]
            IntoValues<K, V>, (K, V) -> V, |(_, value)| value
        }

        const _: () = {
            use std::borrow::Borrow;
            use std::fmt;
            use std::ops::{Bound, RangeBounds};

            use urcu_core::Ref;
            use urcu_core::map::{Computed, OccupiedError, Operation};
            use $crate::{Tree as _, TreeWrite as _, puts, removals, sorted};
            use $crate::{Comparable, NotSortedError};

            $crate::map_constructors!($Map);
            $crate::map_reads!($Map);
            $crate::map_writes!($Map $(; keys $Clone)?);
            $crate::map_traits!($Map $(; keys $Clone)?);
        };
    };
}

/// Defines a set and its iterators, on the map and the types `Tree`, `Scan` and `Drain` that the caller has
/// in scope. It also adds the `serde` and `rayon` impls of both the map and the set, if the calling crate has
/// those features on.
#[doc(hidden)]
#[macro_export]
macro_rules! ordered_set {
    ($(#[$attribute:meta])* pub struct $Set:ident($Map:ident); $(writes need $Clone:ident keys;)?) => {
        use urcu_core::{Domain, Guard, Memb};
        use $crate::{ClonedScan, Entry, Side};

        $(#[$attribute])*
        pub struct $Set<K, D: Domain = Memb> {
            pub(crate) map: $Map<K, (), D>,
        }

        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A set's keys in order, from [`", $Set, "::iter`].")]
            Iter<'g, K>, (K, ()) -> &'g K, Entry::key, ascending
        }
        $crate::borrowing_iterator! {
            #[doc = $crate::text!("A set's keys within a range, from [`", $Set, "::range`].")]
            Range<'g, K>, (K, ()) -> &'g K, Entry::key, ascending
        }
        $crate::cloning_iterator! {
            #[doc = $crate::text!("Clones of a set's keys, from [`", $Set, "::iter_cloned`] or `range_cloned`.")]
            <K>, (K, ()) -> K, |(key, ())| key, ascending
        }
        $crate::owning_iterator! {
            /// A set's keys by value, in order.
            IntoIter<K>, (K, ()) -> K, |(key, ())| key, ascending
        }

        const _: () = {
            use std::borrow::Borrow;
            use std::fmt;
            use std::ops::{Bound, RangeBounds};

            use $crate::sorted;
            use $crate::{Comparable, NotSortedError};

            $crate::set_methods!($Map, $Set $(; keys $Clone)?);
            $crate::set_traits!($Set $(; keys $Clone)?);
        };

        #[cfg(feature = "serde")]
        const _: () = {
            $crate::serde_impls!($Map, $Set);
        };

        #[cfg(feature = "rayon")]
        const _: () = {
            use $crate::{Scan as _, Tree as _};

            $crate::rayon_impls!($Map, $Set $(; keys $Clone)?);
        };
    };
}

/// Joins strings and names of types into one line of docs. `crate` stands for the name of the calling crate,
/// and `crate Name` for the path of `Name` in that crate.
#[doc(hidden)]
#[macro_export]
macro_rules! text {
    (@ $text:literal) => { $text };
    (@ crate) => { env!("CARGO_CRATE_NAME") };
    (@ crate $Name:ident) => { concat!(env!("CARGO_CRATE_NAME"), "::", stringify!($Name)) };
    (@ $Name:ident) => { stringify!($Name) };
    ($($($text:literal)? $($word:ident)*),+) => { concat!($($crate::text!(@ $($text)? $($word)*)),+) };
}

/// The first lines of most examples.
#[doc(hidden)]
#[macro_export]
macro_rules! example {
    (map $Map:ident) => {
        $crate::text!(
            "let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\"), (3, \"three\")]);\n",
            "let guard = ", crate, "::start_read();"
        )
    };
    (set $Set:ident) => {
        $crate::text!(
            "let set = ", crate $Set, "::from([10, 20, 30]);\n",
            "let guard = ", crate, "::start_read();"
        )
    };
}
