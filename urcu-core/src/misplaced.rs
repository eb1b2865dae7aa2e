//! Words the error for `HashMap<K, V, Qsbr>`, where a domain stands in the hasher's place.
//!
//! [`domain!`](crate::domain) does not do the same, as that would clash with a user's own impl.

use std::hash::{BuildHasher, DefaultHasher};

use crate::{Mb, Memb, Qsbr};

/// Nothing implements it. An error about a missing method shows only its name.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is an RCU domain, but stands in the hasher's place: write `RandomState, {Self}`",
    label = "the hasher was left out of this type",
    note = "the hasher comes before the domain, as in `HashMap<K, V, std::hash::RandomState, {Self}>`"
)]
pub trait NeedsRandomStateBeforeIt {}

macro_rules! is_no_hasher {
    ($($Domain:ty),*) => {$(
        // It never applies. Without `for`, a bound that does not hold would itself be an error.
        #[doc(hidden)]
        impl BuildHasher for $Domain
        where
            for<'never> Self: NeedsRandomStateBeforeIt,
        {
            type Hasher = DefaultHasher;

            fn build_hasher(&self) -> DefaultHasher {
                DefaultHasher::new()
            }
        }
    )*};
}

is_no_hasher!(Memb, Mb, Qsbr);
