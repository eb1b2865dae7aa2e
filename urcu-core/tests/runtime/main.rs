//! The runtime's behaviour, through its public API.

#![cfg(not(loom))]

#[macro_use]
mod support;

mod arc_cell;
mod awaiting;
mod back_pressure;
mod blocks;
#[cfg(target_os = "linux")]
mod c_threads;
mod callbacks;
mod cell;
#[cfg(target_os = "linux")]
mod delays;
#[cfg(target_os = "linux")]
mod fork;
mod grace;
#[cfg(target_os = "linux")]
mod idle;
#[cfg(target_os = "linux")]
mod inheritance;
mod misuse;
mod ordered;
mod qsbr;
mod references;
mod rejected;
#[cfg(target_os = "linux")]
mod sandbox;
mod stalls;
mod store_buffering;
mod threads;

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();
