//! The macro that lists the suite's tests.

/// Defines a module that holds the conformance suite for one configuration of a map.
///
/// ```ignore
/// #[global_allocator]
/// static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();
///
/// rp_testkit::map_conformance! {
///     mod memb;
///     map = rp_hash::HashMap<Key, Value, Hashing, Memb>;
///     domain = Memb;
///     new = |hashing| rp_hash::HashMap::with_hasher_in(hashing, Memb);
///     // The rest are optional, in this order.
///     entries = Plain;
///     validate = |map| map.validate();
///     after_write = |map, guard| map.shrink_to_fit(guard);
///     scaling = Shrinks;
/// }
/// ```
///
/// - The module sees its parent's names, and [`Key`](crate::Key), [`Value`](crate::Value) and
///   [`Hashing`](crate::Hashing). The suite tries good and bad hashings itself; a tree ignores them.
/// - `entries` says that the map holds [`Plain`](crate::Plain) keys and values, which have no destructors.
/// - `validate` checks the structure's invariants while nobody writes.
/// - `after_write` runs after most writes, on any thread, to force resizes.
/// - `scaling`, either `Shrinks` or `KeepsBuckets`, adds the tests of work and memory on large
///   maps. Give it to one configuration of each map.
///
/// Configurations with the same `map` type share its compiled code; another domain compiles it
/// again, so the other flavours are left to the smoke test and the torture. `RP_TEST_SEED` changes the random tests' seeds.
#[macro_export]
macro_rules! map_conformance {
    (
        $(#[$attribute:meta])*
        mod $name:ident;
        map = $map:ty;
        domain = $domain:ty;
        new = $new:expr;
        $(entries = $Plain:ident;)?
        $(validate = $validate:expr;)?
        $(after_write = $after_write:expr;)?
        $(scaling = $scaling:ident;)?
    ) => {
        $(#[$attribute])*
        mod $name {
            #[allow(unused_imports)]
            use super::*;
            use $crate::{Hashing, Key, Value};

            type TestedMap = $map;
            type TestedDomain = $domain;
            const NEW: fn(Hashing) -> TestedMap = $new;
            const VALIDATORS: &[fn(&TestedMap)] = &[$($validate)?];
            const HOOKS: &[fn(&TestedMap, &urcu_core::Guard<TestedDomain>)] = &[$($after_write)?];

            $crate::map_entries!($($Plain)?);
            $crate::map_adapter!();

            $crate::map_tests!(sequential():
                every_operation_on_present_and_absent_keys
                random_operations_match_std
                a_large_map_grows_and_drains
                insert_replaces_the_key_and_try_insert_hands_it_back
                keys_values_retain_and_clear
                an_iterator_survives_writes_between_its_steps
                debug_and_default
                clones_are_equal_and_independent
                collect_and_extend_keep_the_last_duplicate
                into_iter_hands_over_each_entry_once
            );
            $crate::map_tests!(hostile():
                a_panic_at_any_call_leaves_an_operation_done_or_undone
                a_panic_at_any_call_while_growing_and_draining
                a_panic_at_any_call_of_a_bulk_operation
                an_iterator_goes_on_after_a_panic
                lying_keys_get_wrong_answers_at_worst
                any_call_may_read_the_same_map
                any_call_may_write_to_the_same_map_or_is_told_why_not
                a_write_from_a_closure_is_ordered_with_its_operation
                an_update_that_keeps_defeating_itself_ends
                retain_of_a_small_map_is_not_shown_what_its_closure_inserts
            );
            $crate::map_tests!(reclamation():
                lookups_neither_allocate_nor_drop
                readers_pass_a_writer_that_is_paused_at_any_call
                writes_under_a_guard_leave_its_references_valid
                dropping_a_map_leaves_the_entries_of_others_alone
                a_thread_local_destructor_may_use_the_map
            );
            $crate::map_tests!(guardless():
                a_reference_keeps_its_value_and_no_more
                a_cloning_scan_holds_no_section_and_outlasts_resizes
                a_cloning_scan_goes_on_after_a_panic
                a_cloning_scan_ends_when_keys_always_lie
                remove_and_wait_panics_in_a_section_and_changes_nothing
            );
            $crate::map_tests!(concurrent():
                a_first_value_that_loses_its_race_is_not_made_again
                stable_keys_are_found_and_yielded_once_during_writes
                each_value_raced_onto_one_key_is_handed_back_once
                no_update_is_lost
                the_length_counts_each_key_that_stays
                writers_of_different_keys_grow_and_drain_a_map_together
                retain_spares_a_value_that_replaced_the_one_it_judged
                recorded_histories_are_linearizable
            );
            $($crate::map_tests!(scaling($crate::map::scaling::Scaling::$scaling):
                filling_from_an_iterator_under_one_guard_is_linear
                retain_ends_though_its_closure_keeps_inserting
                sweeps_list_only_part_of_a_map
                a_small_map_does_not_swell_with_use
                a_clone_shrinks_as_its_entries_go
                memory_is_level_under_never_repeated_keys
                memory_is_returned_around_scattered_survivors
                #[cfg(target_os = "linux")]
                no_write_opens_a_file
                #[cfg(urcu_no_recycling)]
                a_static_map_is_no_leak
            );)?
        }
    };
}

/// Defines what the map stores for a key or a value, and adds the tests that depend on it.
#[doc(hidden)]
#[macro_export]
macro_rules! map_entries {
    (Plain) => {
        type Stored<T> = $crate::Plain<T>;

        $crate::map_tests!(reclamation(): a_stalled_reader_holds_up_no_operation);
        $crate::map_tests!(guardless(): remove_and_wait_returns_once_its_reader_has_left);
    };
    () => {
        type Stored<T> = T;

        $crate::map_tests!(hostile():
            a_panicking_destructor_does_not_stop_the_others
            a_destructor_may_use_the_same_map
        );
        $crate::map_tests!(reclamation():
            a_stalled_reader_holds_up_memory_but_no_operation
            retired_values_are_dropped_unprompted_on_another_thread
            dropping_a_map_drops_its_entries_at_once
        );
        $crate::map_tests!(guardless(): remove_and_wait_hands_the_value_over_once_its_reader_has_left);
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! map_tests {
    ($group:ident $arguments:tt: $($(#[$condition:meta])? $test:ident)*) => {$(
        #[test]
        $(#[$condition])?
        fn $test() {
            $crate::with_watchdog(|| $crate::map_tests!(@call $group $test $arguments));
        }
    )*};
    (@call $group:ident $test:ident ($($argument:expr)?)) => {
        $crate::map::$group::$test(&FIXTURE $(, $argument)?)
    };
}
