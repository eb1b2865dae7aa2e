//! The three kinds of public iterator: those that borrow entries, those that own them, and those that clone
//! them.

/// Overrides the methods of `Iterator` that can be answered from one end, with no walk: `last`, and also
/// `min` and `max` if the items are `ascending`.
#[doc(hidden)]
#[macro_export]
macro_rules! end_methods {
    () => {
        fn last(mut self) -> Option<Self::Item> {
            self.next_back()
        }
    };
    (ascending) => {
        $crate::end_methods!();

        fn min(mut self) -> Option<Self::Item> {
            self.next()
        }

        fn max(mut self) -> Option<Self::Item> {
            self.next_back()
        }
    };
}

/// Defines an iterator that borrows a tree and a guard, and yields part of each entry.
#[doc(hidden)]
#[macro_export]
macro_rules! borrowing_iterator {
    ($(#[$doc:meta])* $name:ident<$g:lifetime, $($param:ident),+>, ($key:ty, $value:ty) -> $item:ty, $project:expr $(, $ascending:ident)?) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<$g, $($param,)+ D = urcu_core::Memb>(
            pub(crate) Scan<$g, $key, $value, D>,
        );

        impl<$g, $($param: $g,)+ D: urcu_core::Domain> Iterator for $name<$g, $($param,)+ D>
        where
            $key: Ord,
        {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                $crate::Scan::next_from(&mut self.0, Side::Left).map($project)
            }

            $crate::end_methods!($($ascending)?);
        }

        impl<$g, $($param: $g,)+ D: urcu_core::Domain> DoubleEndedIterator for $name<$g, $($param,)+ D>
        where
            $key: Ord,
        {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                $crate::Scan::next_from(&mut self.0, Side::Right).map($project)
            }
        }

        impl<$g, $($param: $g,)+ D: urcu_core::Domain> std::iter::FusedIterator
            for $name<$g, $($param,)+ D>
        where
            $key: Ord,
        {
        }

        impl<$($param,)+ D> Clone for $name<'_, $($param,)+ D> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<$($param,)+ D> std::fmt::Debug for $name<'_, $($param,)+ D> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// Defines an iterator that takes a tree apart, and yields part of each entry.
#[doc(hidden)]
#[macro_export]
macro_rules! owning_iterator {
    ($(#[$doc:meta])* $name:ident<$($param:ident),+>, ($key:ty, $value:ty) -> $item:ty, $project:expr $(, $ascending:ident)?) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<$($param,)+ D: urcu_core::Domain = urcu_core::Memb>(
            Drain<$key, $value, D>,
        );

        impl<$($param,)+ D: urcu_core::Domain> Iterator for $name<$($param,)+ D> {
            type Item = $item;

            fn next(&mut self) -> Option<$item> {
                $crate::Drain::next_from(&mut self.0, Side::Left).map($project)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                let remaining = $crate::Drain::remaining(&self.0);
                (remaining, Some(remaining))
            }

            $crate::end_methods!($($ascending)?);
        }

        impl<$($param,)+ D: urcu_core::Domain> DoubleEndedIterator for $name<$($param,)+ D> {
            fn next_back(&mut self) -> Option<$item> {
                $crate::Drain::next_from(&mut self.0, Side::Right).map($project)
            }
        }

        impl<$($param,)+ D: urcu_core::Domain> ExactSizeIterator for $name<$($param,)+ D> {}

        impl<$($param,)+ D: urcu_core::Domain> std::iter::FusedIterator for $name<$($param,)+ D> {}

        impl<$($param,)+ D: urcu_core::Domain> std::fmt::Debug for $name<$($param,)+ D> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).field("len", &self.len()).finish_non_exhaustive()
            }
        }
    };
}

/// Defines the iterator that clones entries a batch at a time, and yields part of each.
#[doc(hidden)]
#[macro_export]
macro_rules! cloning_iterator {
    ($(#[$doc:meta])* <$($param:ident),+>, ($key:ty, $value:ty) -> $item:ty, $project:expr $(, $ascending:ident)?) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct IterCloned<'m, $($param,)+ D: Domain = Memb>(
            pub(crate) ClonedScan<'m, $key, $value, D, Tree<$key, $value, D>>,
        );

        impl<$($param: Clone,)+ D: Domain> Iterator for IterCloned<'_, $($param,)+ D>
        where
            $key: Ord,
        {
            type Item = $item;

            fn next(&mut self) -> Option<$item> {
                self.0.next_from(Side::Left).map($project)
            }

            $crate::end_methods!($($ascending)?);
        }

        impl<$($param: Clone,)+ D: Domain> DoubleEndedIterator for IterCloned<'_, $($param,)+ D>
        where
            $key: Ord,
        {
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_from(Side::Right).map($project)
            }
        }

        impl<$($param: Clone,)+ D: Domain> std::iter::FusedIterator for IterCloned<'_, $($param,)+ D>
        where
            $key: Ord,
        {
        }

        impl<$($param,)+ D: Domain> std::fmt::Debug for IterCloned<'_, $($param,)+ D> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("IterCloned").finish_non_exhaustive()
            }
        }
    };
}
