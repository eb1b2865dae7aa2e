//! What every map that takes a guard does with entries of any layout, and with its capacity.

/// `hashed` adds the tests of the hasher and the capacity. `clone` is for a map that takes only
/// `Clone` keys and values.
macro_rules! tests {
    (mod $name:ident, $($path:ident)::+ $(, $hashed:ident $(, $clone:ident)?)?) => {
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
                        assert!(std::ptr::from_ref(std::hint::black_box(value)).is_aligned());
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
                (&map).extend(&std::collections::BTreeMap::from([(1, 2), (3, 4)]));
                assert_eq!(map, Map::from([(1, 2), (3, 4)]));
            }

            #[test]
            fn an_empty_map_allocates_nothing() {
                let guard = urcu_core::start_read();
                let allocations = rp_testkit::allocations_in(|| {
                    let map = Map::<u8, u8>::new();
                    assert_eq!((map.get(&0, &guard), map.len()), (None, 0));
                });
                assert_eq!(allocations, 0);
            }

            #[test]
            fn dropping_moves_no_entry_onto_the_stack() {
                const STACK: usize = 128 << 10;
                let mut maps = [Map::new(), Map::new()];
                rp_testkit::on_a_stack_of(256 * STACK, Box::new(|| {
                    for (map, n) in maps.iter_mut().flat_map(|map| std::iter::repeat(&*map).zip(0..20_u8)) {
                        map.insert(n, (Box::new(n), [n; 2 * STACK]), &urcu_core::start_read());
                    }
                }));
                let [whole, taken_apart] = maps;
                rp_testkit::on_a_stack_of(STACK, Box::new(|| drop((whole, taken_apart.into_iter()))));
            }

            #[test]
            fn string_keys_are_found_by_str() {
                let (map, guard) = (Map::new(), urcu_core::start_read());
                map.insert(String::from("key"), 1_u8, &guard);
                assert!(map.contains_key("key", &guard) && !map.contains_key("", &guard));
                assert_eq!(map.remove("key", &guard), Some(&1));
            }

            tests!(@entries $($($clone)?)?);
            $(tests!(@$hashed);)?
        }
    };
    (@entries clone) => {
        #[test]
        fn padded_and_over_aligned_entries() {
            #[derive(Clone, Copy, Debug, PartialEq)]
            #[repr(align(256))]
            struct Aligned(u8);
            exercise!(200_u8, |n| n, Aligned);
            exercise!(200_u8, |n| n, |n| (Box::new(n), Aligned(n)));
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
                let made = rp_testkit::panic_message(|| Map::<u8, u8>::with_capacity(absurd));
                let reserved = rp_testkit::panic_message(|| map.reserve(absurd, &guard));
                assert!(made.contains("capacity overflow"), "{made}");
                assert!(reserved.contains("capacity overflow"), "{reserved}");
            }
            assert_eq!(map.insert(1, 3, &guard), Some(&2));
        }

        #[test]
        fn the_hasher_is_the_one_given() {
            let hashing = rp_testkit::Hashing::Constant(7);
            assert_eq!(*Map::<u8, u8, _>::with_hasher(hashing).hasher(), hashing);
            assert_eq!(*Map::<u8, u8, _>::with_capacity_and_hasher(9, hashing).hasher(), hashing);
        }
    };
}

tests!(mod hash_map, rp_hash::HashMap, hashed);
tests!(mod flat_map, rp_hash::FlatMap, hashed, clone);
tests!(mod non_blocking_map, rp_hash::NonBlockingMap, hashed);
tests!(mod split_ordered_map, rp_hash::SplitOrderedMap, hashed);
tests!(mod tree_map, rp_rbtree::TreeMap);
tests!(mod btree_map, rp_btree::BTreeMap);
