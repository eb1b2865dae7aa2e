//! Tests that need a map's generic type rather than one instance of it. Each map runs them once.

/// Defines a module that tests a map with other keys and values than the suite's own, and that
/// holds its compile-fail cases.
///
/// ```ignore
/// rp_testkit::map_type_conformance!(mod tree_types, rp_rbtree::TreeMap);
/// rp_testkit::map_type_conformance!(mod chained_types, rp_hash::HashMap, hashed);
/// ```
///
/// The path starts at the crate's name. `hashed` adds the hasher's and the capacity's tests.
/// `hashed, copy` is for a map that takes only `Copy` keys and values.
#[macro_export]
macro_rules! map_type_conformance {
    (mod $name:ident, $($path:ident)::+ $(, $hashed:ident $(, $copy:ident)?)?) => {
        mod $name {
            use $($path)::+ as Map;

            /// Inserts, replaces, finds and removes `$count` entries of some layout.
            macro_rules! exercise {
                ($count:expr, $key:expr, $value:expr) => {{
                    let (map, guard) = (Map::new(), urcu_core::start_read());
                    for n in 0..$count {
                        assert_eq!(map.insert($key(n), $value(n + 1), &guard), None);
                        assert_eq!(map.insert($key(n), $value(n), &guard), Some(&$value(n + 1)));
                    }
                    for n in 0..$count {
                        let value = map.get(&$key(n), &guard).unwrap();
                        assert!(::std::ptr::from_ref(::std::hint::black_box(value)).is_aligned());
                        assert_eq!(map.remove(&$key(n), &guard), Some(&$value(n)));
                    }
                    assert!(map.is_empty());
                }};
            }

            #[test]
            fn entries_of_one_byte_and_of_none() {
                exercise!(200_u8, |n| n, |n| n);
                exercise!(1_u8, |_| (), |_| ());
            }

            #[test]
            fn a_shared_map_is_extended_by_values_and_by_references() {
                let map = Map::<u8, u8>::new();
                (&map).extend([(1, 1)]);
                (&map).extend(&::std::collections::BTreeMap::from([(1, 2), (3, 4)]));
                assert_eq!(map, Map::from([(1, 2), (3, 4)]));
            }

            #[test]
            fn an_empty_map_allocates_nothing() {
                let guard = urcu_core::start_read();
                let allocations = $crate::allocations_in(|| {
                    let map = Map::<u8, u8>::new();
                    assert_eq!((map.get(&0, &guard), map.len()), (None, 0));
                });
                assert_eq!(allocations, 0);
            }

            #[test]
            fn misuse_does_not_compile() {
                let suite = $crate::compile_fail!(module_path!());
                let keys = match stringify!($($hashed)?) {
                    "" => $crate::map::Keys::Ordered,
                    _ => $crate::map::Keys::Hashed,
                };
                $crate::map::add_compile_fail_cases(suite, stringify!($($path)::+), keys).run();
            }

            $crate::map_type_conformance!(@entries $($($copy)?)?);
            $($crate::map_type_conformance!(@$hashed);)?
        }
    };
    (@entries copy) => {
        #[test]
        fn padded_and_over_aligned_entries() {
            #[derive(Clone, Copy, Debug, PartialEq)]
            #[repr(align(256))]
            struct Aligned(u8);
            exercise!(200_u8, |n| n, Aligned);
            exercise!(200_u8, |n| (n, u64::from(n)), |n| (u32::from(n), n));
        }
    };
    (@entries) => {
        #[test]
        fn over_aligned_values_that_cannot_be_cloned() {
            #[derive(Debug, PartialEq)]
            #[repr(align(256))]
            struct Aligned(u8);
            exercise!(200_u8, |n| n, Aligned);
        }

        #[test]
        fn dropping_moves_no_entry_onto_the_stack() {
            const STACK: usize = 128 << 10;
            let mut maps = [Map::new(), Map::new()];
            $crate::on_a_stack_of(256 * STACK, Box::new(|| {
                for (map, n) in maps.iter_mut().flat_map(|map| ::std::iter::repeat(&*map).zip(0..20_u8)) {
                    map.insert(n, (Box::new(n), [n; 2 * STACK]), &urcu_core::start_read());
                }
            }));
            let [whole, taken_apart] = maps;
            $crate::on_a_stack_of(STACK, Box::new(|| drop((whole, taken_apart.into_iter()))));
        }

        #[test]
        fn the_conditional_writes_need_no_clone() {
            #[derive(Debug, PartialEq)]
            struct Unique(u8);
            let (map, guard) = (Map::new(), urcu_core::start_read());
            let next = |old: &Unique| Unique(old.0 + 1);
            assert_eq!(map.get_or_insert(0_u8, Unique(1), &guard).0, 1);
            assert_eq!(map.get_or_insert(0, Unique(9), &guard).0, 1);
            assert_eq!(map.update_or_insert(0, next, Unique(9), &guard).0, 2);
            assert_eq!(map.update_or_insert(1, next, Unique(9), &guard).0, 9);
            let refused = map.insert_if(1, Unique(5), |old| old.0 < 5, &guard).unwrap_err();
            assert_eq!((refused.current.0, refused.key, refused.value), (9, 1, Unique(5)));
        }

        #[test]
        fn string_keys_are_found_by_str() {
            let (map, guard) = (Map::new(), urcu_core::start_read());
            map.insert(String::from("key"), 1_u8, &guard);
            assert!(map.contains_key("key", &guard) && !map.contains_key("", &guard));
            assert_eq!(map.remove("key", &guard), Some(&1));
        }
    };
    (@hashed) => {
        #[test]
        fn capacity_follows_requests() {
            let (map, guard) = (Map::<u8, u8>::with_capacity(1000), urcu_core::start_read());
            assert!(map.capacity(&guard) >= 1000);
            (0..100).for_each(|n| _ = map.insert(n, n, &guard));
            map.reserve(10_000, &guard);
            let reserved = map.capacity(&guard);
            assert!(reserved >= 10_100);
            map.shrink_to_fit(&guard);
            assert!((100..=reserved).contains(&map.capacity(&guard)));
            assert!((0..100).all(|n| map.get(&n, &guard) == Some(&n)));
        }

        #[test]
        fn an_absurd_capacity_panics_at_once() {
            let (map, guard) = (Map::<u8, u8>::new(), urcu_core::start_read());
            map.insert(1, 2, &guard);
            for absurd in [usize::MAX, usize::MAX / 2] {
                let made = $crate::panic_message(|| Map::<u8, u8>::with_capacity(absurd));
                let reserved = $crate::panic_message(|| map.reserve(absurd, &guard));
                assert!(made.contains("capacity overflow"), "{made}");
                assert!(reserved.contains("capacity overflow"), "{reserved}");
            }
            assert_eq!(map.insert(1, 3, &guard), Some(&2));
        }

        #[test]
        fn the_hasher_is_the_one_given() {
            let hashing = $crate::Hashing::Constant(7);
            assert_eq!(*Map::<u8, u8, _>::with_hasher(hashing).hasher(), hashing);
            assert_eq!(*Map::<u8, u8, _>::with_capacity_and_hasher(9, hashing).hasher(), hashing);
        }
    };
}

/// Defines a module that tests a map's `Serialize` and `Deserialize`, in a format that writes
/// the length first.
///
/// ```ignore
/// #[cfg(feature = "serde")]
/// rp_testkit::map_serde_conformance!(mod tree_serde, rp_rbtree::TreeMap);
/// ```
#[macro_export]
macro_rules! map_serde_conformance {
    (mod $name:ident, $($path:ident)::+) => {
        mod $name {
            use ::std::collections::BTreeMap;
            use $($path)::+ as Map;
            use $crate::bincode::{self, Options};

            #[test]
            fn the_format_is_that_of_std() {
                let model = BTreeMap::from_iter((0..100_u8).map(|n| (n, n / 2)));
                let bytes = bincode::serialize(&model).unwrap();
                let map: Map<u8, u8> = bincode::deserialize(&bytes).unwrap();
                let bytes = bincode::serialize(&map).unwrap();
                assert_eq!(bincode::deserialize::<BTreeMap<u8, u8>>(&bytes).unwrap(), model);
            }

            #[test]
            fn a_false_length_is_an_error() {
                assert!(bincode::deserialize::<Map<u8, u8>>(&u64::from(u32::MAX).to_le_bytes()).is_err());
            }

            #[test]
            fn a_document_written_during_writes_is_valid() {
                /// Changes the map's length at each write of the serializer.
                struct Meddler<'a>(&'a Map<u8, u8>, Vec<u8>);

                impl ::std::io::Write for Meddler<'_> {
                    fn write(&mut self, bytes: &[u8]) -> ::std::io::Result<usize> {
                        let key = 100 + (self.1.len() % 100) as u8;
                        self.0.insert(key, key, &urcu_core::start_read());
                        self.1.write(bytes)
                    }
                    fn flush(&mut self) -> ::std::io::Result<()> {
                        Ok(())
                    }
                }

                let map = Map::<u8, u8>::from_iter((0..20).map(|n| (n, n)));
                let mut meddler = Meddler(&map, Vec::new());
                let format = bincode::options().reject_trailing_bytes();
                format.serialize_into(&mut meddler, &map).unwrap();
                let read: BTreeMap<u8, u8> = format.deserialize(&meddler.1).unwrap();
                assert!((0..20).all(|n| read.get(&n) == Some(&n)));
            }
        }
    };
}
