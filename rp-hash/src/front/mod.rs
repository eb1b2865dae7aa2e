//! The public face that the three hash maps share, written once over [`Table`](crate::table::Table).
//!
//! The logic is in [`Front`]. The macros only give each map a type of its own with inherent,
//! documented methods, which keeps the tables' traits out of the public API.

mod constructors;
mod ecosystem;
mod iterators;
mod operations;
mod reads;
mod std_traits;
mod writes;

pub(crate) use constructors::constructors;
pub(crate) use ecosystem::ecosystem;
pub(crate) use iterators::{fused_and_debug, iterators};
pub(crate) use operations::Front;
pub(crate) use reads::reads;
pub(crate) use std_traits::std_traits;
pub(crate) use writes::writes;

/// Defines `$Map<K, V, S, D>` on `$Table<K, V, D>`, with its iterators beside it.
/// Its private field `front` gives its own module the table and the hasher.
macro_rules! hash_map {
    ($(#[$attribute:meta])* pub struct $Map:ident($Table:ident);) => {
        $(#[$attribute])*
        ///
        /// # Naming the type in another domain
        ///
        /// The hasher comes third, as in std, and the domain fourth. An error that says that a domain
        /// is not a `BuildHasher` means that the hasher was left out.
        ///
        /// ```
        /// use std::hash::RandomState;
        #[doc = concat!("use rp_hash::{", stringify!($Map), ", urcu_core::Qsbr};\n")]
        #[doc = concat!("let map: ", stringify!($Map), "<u32, u32, RandomState, Qsbr> = Default::default();")]
        /// ```
        pub struct $Map<K, V, S = ::std::hash::RandomState, D: ::urcu_core::Domain = ::urcu_core::Memb> {
            front: $crate::front::Front<K, V, S, D, $Table<K, V, D>>,
        }

        ::static_assertions::assert_impl_all!($Map<u8, u8>: Send, Sync, Unpin);
        ::static_assertions::assert_not_impl_any!($Map<u8, ::std::cell::Cell<u8>>: Send, Sync);

        // A scope, so that these names do not clash with the caller's.
        const _: () = {
            use ::std::hash::{BuildHasher, Hash, RandomState};

            use ::equivalent::Equivalent;
            use ::urcu_core::map::{Computed, OccupiedError, Operation};
            use ::urcu_core::{Domain, Guard, Memb};
            use $crate::front::Front;
            use $crate::table::{Entry, Table, TableWrite};

            $crate::front::constructors!($Map, $Table);
            $crate::front::reads!($Map);
            $crate::front::writes!($Map);
            $crate::front::std_traits!($Map);
            $crate::front::ecosystem!($Map);
        };
        $crate::front::iterators!($Map, $Table);
    };
}
pub(crate) use hash_map;

/// A doc example in which `Map` is the map being documented, `map` holds `"a" => 1`, and there is a
/// `guard`.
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
