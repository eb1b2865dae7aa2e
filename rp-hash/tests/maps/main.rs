//! The tables, tested through their public API.
#![cfg(not(loom))]

mod cross_link;
mod flat;
mod general_maps;
mod growth;
#[cfg(all(target_os = "linux", not(urcu_no_recycling)))]
mod huge_pages;
mod move_key;
mod move_over;
mod name_map;
mod non_blocking;
mod object_table;
mod scan_order;
mod set;
mod split_ordered;

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();
