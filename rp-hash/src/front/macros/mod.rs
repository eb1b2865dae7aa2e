//! The macros that define each map. They hold signatures and docs, and their methods only forward to the
//! logic on [`Front`](super::Front).
//!
//! Macros give each map a type of its own, which keeps the tables' traits out of the public API and out of
//! users' errors.
//!
//! A map's keys are either of any sized type or [`Name`](crate::Name)s. The arguments of the macros spell out
//! the differences:
//!
//! | Argument | Keys of any sized type | Names | Says |
//! |---|---|---|---|
//! | after the map's name | nothing | `<K: Name, 'k>` | the bound on `K`, and that writes take `&'k K` |
//! | `seeks` | `Q for any Q` | `K` | what a lookup takes a reference to |
//! | `owns` | `K` | `K::Owned` | what taking the map apart gives, and serde reads |
//! | `collects` | `K` | `Q for any Q` | the keys of `extend` and `collect`; a `Q` is `AsRef<K>` |
//! | `copies` | `K` | left out | that a key must be cloned to go into another map |
//!
//! A map whose writes need `Clone` keys and values also passes the argument `each Clone`.

mod constructors;
mod features;
mod iterators;
mod reads;
mod std_traits;
mod writes;

pub(crate) use constructors::constructors;
pub(crate) use features::features;
pub(crate) use iterators::{iterator, iterators};
pub(crate) use reads::{get_many, reads};
pub(crate) use std_traits::std_traits;
pub(crate) use writes::writes;

/// Defines the map type `$Map<K, V, S, D>` over `$Table<K, V, D>`, and its iterator types. The table's own
/// module reaches the table and the hasher through the map's field `front`.
macro_rules! hash_map {
    ($(#[$attribute:meta])* pub struct $Map:ident $(<K: $Clone:ident, V: Clone>)? ($Table:ident);) => {
        $crate::front::hash_map!(@type $(#[$attribute])* $Map, $Table, "u32" {
            $crate::front::constructors!($Map, $Table);
            $crate::front::reads!($Map, seeks Q for any Q);
            $crate::front::writes!($Map, seeks Q for any Q $(; each $Clone)?);
            $crate::front::std_traits!($Map, owns K, collects K, copies K $(; each $Clone)?);
            $crate::front::features!($Map, owns K, collects K $(; each $Clone)?);
        });
        $crate::front::iterators!($Map, $Table, owns K);

        ::static_assertions::assert_impl_all!($Map<u8, u8>: Send, Sync, Unpin);
        ::static_assertions::assert_impl_all!(IntoIter<u8, u8>: Send, Sync);
        ::static_assertions::assert_not_impl_any!($Map<u8, ::std::cell::Cell<u8>>: Send, Sync);
    };
    ($(#[$attribute:meta])* pub struct $Map:ident<K: Name>($Table:ident);) => {
        $crate::front::hash_map!(@type $(#[$attribute])* $Map<K: Name>, $Table, "str" {
            $crate::front::constructors!($Map<K: Name>, $Table);
            $crate::front::reads!($Map<K: Name>, seeks K);
            $crate::front::writes!($Map<K: Name, 'k>, seeks K);
            $crate::front::std_traits!($Map<K: Name, 'k>, owns K::Owned, collects Q for any Q);
            $crate::front::features!($Map<K: Name>, owns K::Owned, collects Q for any Q);
        });
        $crate::front::iterators!($Map<K: Name>, $Table, owns K::Owned);

        ::static_assertions::assert_impl_all!($Map<str, u8>: Send, Sync, Unpin);
        ::static_assertions::assert_impl_all!(IntoIter<str, u8>: Send, Sync);
        ::static_assertions::assert_not_impl_any!($Map<str, ::std::cell::Cell<u8>>: Send, Sync);
    };
    (@type $(#[$attribute:meta])* $Map:ident $(<K: $Name:ident>)?, $Table:ident, $example_key:literal { $($impls:tt)* }) => {
        $(#[$attribute])*
        ///
        /// # Naming the type in another domain
        ///
        /// The hasher is the third type parameter, as in std, and the domain is the fourth. If the compiler
        /// says that a domain is not a `BuildHasher`, or that a guard's domain is not `Memb`, one of the two
        /// was left out.
        ///
        /// ```
        /// use std::hash::RandomState;
        #[doc = concat!("use rp_hash::{", stringify!($Map), ", urcu_core::Qsbr};\n")]
        #[doc = concat!("let map: ", stringify!($Map), "<", $example_key, ", u32, RandomState, Qsbr> = Default::default();")]
        /// ```
        pub struct $Map<
            K $(: $Name + ?Sized)?,
            V,
            S = ::std::hash::RandomState,
            D: ::urcu_core::Domain = ::urcu_core::Memb,
        > {
            pub(crate) front: $crate::front::Front<K, V, S, D, $Table<K, V, D>>,
        }

        // A scope, so that these names do not clash with the caller's.
        const _: () = {
            use ::std::hash::{BuildHasher, Hash, RandomState};

            use ::urcu_core::map::{Computed, OccupiedError, Operation};
            use ::urcu_core::{Domain, Guard, Memb, Ref};
            use $crate::front::Front;
            use $crate::table::{Entry, Table};

            $($impls)*
        };
    };
}
pub(crate) use hash_map;

/// A doc example for `$Map`, whose lines can use a `map` that holds `"a" => 1`, and a `guard`.
macro_rules! example {
    ($Map:ident: $($line:literal)+) => {
        concat!(
            "\n```\n",
            "let map = rp_hash::", stringify!($Map), "::from([(\"a\", 1)]);\n",
            "let guard = rp_hash::start_read();\n",
            $($line, "\n",)+
            "```"
        )
    };
}
pub(crate) use example;
