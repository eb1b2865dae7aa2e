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

// In the slow builds, a configuration that uses one of these shares the default flavour's compiled code.
#[cfg(not(urcu_few_flavours))]
use urcu_core::{Mb as MbOrMemb, Qsbr as QsbrOrMemb};
#[cfg(urcu_few_flavours)]
use urcu_core::{Memb as MbOrMemb, Memb as QsbrOrMemb};

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();
