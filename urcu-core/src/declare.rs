//! The macros that declare a domain.

/// Declares a private [`Domain`](crate::Domain) with the flavour of another, so that slow readers
/// elsewhere in the process do not hold up its grace periods.
///
/// ```
/// use urcu_core::{Memb, RcuCell, prelude::*};
///
/// urcu_core::domain!(pub Routes: Memb);
///
/// let routes = RcuCell::new_in(vec!["10.0.0.0/8"], Routes);
/// let _unrelated = Memb::start_read();
/// routes.rp_publish(vec![]);
/// Routes::barrier();
/// ```
#[doc(alias = "srcu")]
#[macro_export]
macro_rules! domain {
    ($(#[$attr:meta])* $vis:vis $name:ident: $flavour:ty $(;)?) => {
        $crate::__declare_domain!(
            $(#[$attr])* $vis $name,
            <$flavour as $crate::__private::Storage>::__Flavour,
            <$flavour as $crate::__private::Storage>::__ASYMMETRIC
        );
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __declare_domain {
    ($(#[$attr:meta])* $vis:vis $name:ident, $flavour:ty, $asymmetric:expr) => {
        $(#[$attr])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        $vis struct $name;

        impl $crate::Domain for $name {}

        // SAFETY: the engine and the thread-local are each declared inside one function of this one type,
        // so no other type shares them.
        unsafe impl $crate::__private::Storage for $name {
            type __Flavour = $flavour;
            const __ASYMMETRIC: bool = $asymmetric;

            #[inline]
            fn __engine() -> &'static $crate::__private::Engine {
                $crate::__static_engine!($crate::__private::Engine::new(
                    ::core::stringify!($name),
                    <$name as $crate::__private::Storage>::__ASYMMETRIC,
                ))
            }

            #[inline]
            fn __with_local<__R>(
                action: impl ::core::ops::FnOnce(&$crate::__private::Local) -> __R,
            ) -> __R {
                $crate::__thread_local! {
                    static __LOCAL: $crate::__private::Local = $crate::__private::Local::new();
                }
                __LOCAL.with(action)
            }
        }
    };
}

#[cfg(not(loom))]
#[doc(hidden)]
#[macro_export]
macro_rules! __static_engine {
    ($engine:expr) => {{
        static __ENGINE: $crate::__private::Engine = $engine;
        &__ENGINE
    }};
}

/// Each execution of a model gets a new engine.
#[cfg(loom)]
#[doc(hidden)]
#[macro_export]
macro_rules! __static_engine {
    ($engine:expr) => {{
        $crate::__private::loom::lazy_static! {
            static ref __ENGINE: $crate::__private::Engine = $engine;
        }
        &__ENGINE
    }};
}
