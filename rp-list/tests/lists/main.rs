//! The lists, through their public API.

#![cfg(not(loom))]
#![forbid(unsafe_code)]

use rp_testkit::CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();

mod intrusive;
mod rejected;
mod sorted;
