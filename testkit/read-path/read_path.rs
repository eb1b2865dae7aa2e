//! One function for each read path. `scripts/read-path` reads their machine code.

use std::hint::black_box;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Acquire;

use foldhash::fast::RandomState;
use rp_hash::{FlatMap, NameMap};
use urcu_core::prelude::*;
use urcu_core::{ArcCell, Guard, Mb, Memb, Qsbr, RcuCell};

type Map<D> = rp_hash::HashMap<u64, u64, RandomState, D>;

#[inline(never)]
fn memb_cell(cell: &RcuCell<u64>) -> u64 {
    *cell.rp_read(&Memb::start_read())
}

#[inline(never)]
fn arc_cell(cell: &ArcCell<u64>) -> u64 {
    **cell.load()
}

#[inline(never)]
fn memb_map(map: &Map<Memb>, key: u64) -> Option<u64> {
    map.get(&key, &Memb::start_read()).copied()
}

#[inline(never)]
fn memb_flat(map: &FlatMap<u64, u64, RandomState>, key: u64) -> Option<u64> {
    map.get(&key, &Memb::start_read()).copied()
}

#[inline(never)]
fn memb_names(map: &NameMap<str, u64, RandomState>, name: &str) -> Option<u64> {
    map.get(name, &Memb::start_read()).copied()
}

/// It also shows that asking whether a type is `Copy` leaves no code behind.
#[inline(never)]
fn memb_btree(map: &rp_btree::BTreeMap<u64, u64>, key: u64) -> Option<u64> {
    map.get(&key, &urcu_core::start_read()).copied()
}

#[inline(never)]
fn qsbr_cell(cell: &RcuCell<u64, Qsbr>, guard: &Guard<Qsbr>) -> u64 {
    *cell.rp_read(guard)
}

#[inline(never)]
fn qsbr_map(map: &Map<Qsbr>, key: u64, guard: &Guard<Qsbr>) -> Option<u64> {
    map.get(&key, guard).copied()
}

/// What `qsbr_cell` must equal. The types differ so that the compiler does not merge the two.
#[inline(never)]
fn bare_load(pointer: &AtomicPtr<u32>) -> u32 {
    // SAFETY: `main` passes a pointer to a live number.
    unsafe { *pointer.load(Acquire) }
}

/// The control: it has a fence, which the check must find.
#[inline(never)]
fn mb_cell(cell: &RcuCell<u64, Mb>) -> u64 {
    *cell.rp_read(&Mb::start_read())
}

fn main() {
    let reader = Qsbr::register();
    black_box((
        memb_cell(black_box(&RcuCell::default())),
        arc_cell(black_box(&ArcCell::default())),
        memb_map(black_box(&Map::default()), black_box(1)),
        memb_flat(black_box(&FlatMap::default()), black_box(1)),
        memb_names(black_box(&NameMap::default()), black_box("name")),
        memb_btree(black_box(&Default::default()), black_box(1)),
        qsbr_cell(black_box(&RcuCell::default()), black_box(reader.guard())),
        qsbr_map(
            black_box(&Map::default()),
            black_box(1),
            black_box(reader.guard()),
        ),
        bare_load(black_box(&AtomicPtr::new(&mut 1))),
        mb_cell(black_box(&RcuCell::default())),
    ));
}
