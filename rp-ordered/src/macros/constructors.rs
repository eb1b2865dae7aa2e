//! Making a map, counting it, and taking it apart.

#[doc(hidden)]
#[macro_export]
macro_rules! map_constructors {
    ($Map:ident) => {
        impl<K, V> $Map<K, V> {
            urcu_core::const_unless_loom! {
                /// An empty map in the default domain. It allocates nothing.
                ///
                /// ```
                #[doc = $crate::text!("static NAMES: ", crate $Map, "<u32, String> = ", crate $Map, "::new();")]
                /// assert!(NAMES.is_empty());
                /// ```
                #[must_use]
                pub const fn new() -> Self {
                    Self { tree: Tree::new() }
                }
            }
        }

        impl<K, V, D: Domain> $Map<K, V, D> {
            urcu_core::const_unless_loom! {
                /// An empty map that is read and written with guards of `domain`.
                ///
                /// ```
                #[doc = $crate::text!("use ", crate, "::urcu_core::{Mb, prelude::*};")]
                ///
                #[doc = $crate::text!("let map = ", crate $Map, "::new_in(Mb);")]
                /// map.insert(1, "one", &Mb::start_read());
                /// ```
                #[must_use]
                pub const fn new_in(domain: D) -> Self {
                    let _ = domain;
                    Self { tree: Tree::new() }
                }
            }

            /// The number of entries. A write that is under way may or may not be counted.
            ///
            /// ```
            #[doc = $crate::text!("assert_eq!(", crate $Map, "::from([(1, \"one\"), (2, \"two\")]).len(), 2);")]
            /// ```
            pub fn len(&self) -> usize {
                self.tree.len()
            }

            /// Whether [`len`](Self::len) is zero.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }
        }

        impl<K: Ord, V> $Map<K, V> {
            /// Builds a map in linear time from entries whose keys ascend strictly.
            ///
            /// The tree is as low and as compact as it can be, so a large map is also faster to read than
            /// one filled by `insert`. `collect` gives the same tree, and sorts first.
            ///
            /// # Errors
            ///
            /// If a key is not greater than the one before it. The error hands all the entries back.
            ///
            /// ```
            #[doc = $crate::text!("let squares = ", crate $Map, "::from_sorted((0..100).map(|n| (n, n * n))).unwrap();")]
            #[doc = $crate::text!("assert_eq!(squares.get(&9, &", crate, "::start_read()), Some(&81));")]
            ///
            #[doc = $crate::text!("let error = ", crate $Map, "::from_sorted([(1, 'a'), (3, 'c'), (2, 'b')]).unwrap_err();")]
            /// assert_eq!((error.index, error.items.len()), (2, 3));
            /// ```
            pub fn from_sorted(
                entries: impl IntoIterator<Item = (K, V)>,
            ) -> Result<Self, NotSortedError<(K, V)>> {
                Self::from_sorted_in(entries, Memb)
            }
        }

        impl<K: Ord, V, D: Domain> $Map<K, V, D> {
            /// [`from_sorted`](Self::from_sorted) for another domain.
            ///
            /// # Errors
            ///
            /// If a key is not greater than the one before it.
            pub fn from_sorted_in(
                entries: impl IntoIterator<Item = (K, V)>,
                domain: D,
            ) -> Result<Self, NotSortedError<(K, V)>> {
                let _ = domain;
                let tree = sorted::build(Vec::from_iter(entries), Tree::from_ascending)?;
                Ok(Self { tree })
            }
        }

        impl<K, V, D: Domain> IntoIterator for $Map<K, V, D> {
            type Item = (K, V);
            type IntoIter = IntoIter<K, V, D>;

            fn into_iter(self) -> Self::IntoIter {
                IntoIter(self.tree.into_drain())
            }
        }

        impl<K, V, D: Domain> $Map<K, V, D> {
            /// Takes the map apart for its keys, in order.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\"), (3, \"three\")]);")]
            /// assert!(map.into_keys().eq([1, 2, 3]));
            /// ```
            pub fn into_keys(self) -> IntoKeys<K, V, D> {
                IntoKeys(self.tree.into_drain())
            }

            /// Takes the map apart for its values, in the order of their keys.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\"), (3, \"three\")]);")]
            /// assert!(map.into_values().eq(["one", "two", "three"]));
            /// ```
            pub fn into_values(self) -> IntoValues<K, V, D> {
                IntoValues(self.tree.into_drain())
            }
        }
    };
}
