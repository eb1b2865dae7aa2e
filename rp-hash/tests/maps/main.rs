//! The tables, tested through their public API. Their tests with many types are in `testkit/types`.
#![cfg(not(loom))]

mod cross_link;
mod flat;
mod flat_destructors;
mod growth;
mod move_key;
mod move_over;
mod name_map;
mod non_blocking;
mod object_table;
mod rejected;
#[cfg(all(target_os = "linux", not(urcu_no_recycling)))]
mod resident;
mod scan_order;
mod split_ordered;
mod sweeps;

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();
