//! Single-threaded timings of the read section, the grace period and each structure's lookup.
//! They suit tuning one call; `rp-bench` has the contended comparisons.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, Throughput};
use foldhash::fast::FixedState;
use rp_hash::{FlatMap, HashMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_list::{HList, Link, List, SortedList};
use rp_rbtree::TreeMap;
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb, Qsbr, RcuCell, start_read};

type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// Lookups in one iteration, so that criterion's own loop does not count.
const BATCH: usize = 256;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(30)
        .configure_from_args();
    read_sections(&mut criterion.benchmark_group("read_section"));
    grace_periods(&mut criterion.benchmark_group("grace_period"));
    hash_lookups(&mut criterion.benchmark_group("hash_lookup"));
    tree_lookups(&mut criterion.benchmark_group("tree_lookup"));
    list_lookups(&mut criterion.benchmark_group("list_lookup"));
    criterion.final_summary();
}

fn read_sections(group: &mut Group<'_>) {
    let memb = RcuCell::new(1u64);
    group.bench_function("Memb", |b| b.iter(|| *memb.rp_read(&start_read())));
    group.bench_function("Memb, nested", |b| {
        let _outer = start_read();
        b.iter(|| *memb.rp_read(&start_read()));
    });
    let mb = RcuCell::new_in(1u64, Mb);
    group.bench_function("Mb", |b| b.iter(|| *mb.rp_read(&Mb::start_read())));
    let qsbr = RcuCell::new_in(1u64, Qsbr);
    group.bench_function("Qsbr", |b| {
        let reader = Qsbr::register();
        b.iter(|| *qsbr.rp_read(reader.guard()));
    });
    let swap = arc_swap::ArcSwap::from_pointee(1u64);
    group.bench_function("arc-swap", |b| b.iter(|| **swap.load()));
    group.bench_function("crossbeam-epoch, pin only", |b| {
        b.iter(|| drop(crossbeam_epoch::pin()))
    });
    let collector = seize::Collector::new();
    group.bench_function("seize, enter only", |b| b.iter(|| drop(collector.enter())));
}

fn grace_periods(group: &mut Group<'_>) {
    grace_period::<Memb>(group, "Memb", |busy| {
        while busy() {
            drop(Memb::start_read())
        }
    });
    grace_period::<Mb>(group, "Mb", |busy| {
        while busy() {
            drop(Mb::start_read())
        }
    });
    grace_period::<Qsbr>(group, "Qsbr", |busy| {
        let mut reader = Qsbr::register();
        while busy() {
            reader.quiescent_state();
        }
    });
}

fn grace_period<D: Domain>(group: &mut Group<'_>, name: &str, read: fn(&dyn Fn() -> bool)) {
    group.bench_function(BenchmarkId::new(name, "alone"), |b| {
        b.iter(D::wait_for_readers)
    });
    group.bench_function(BenchmarkId::new(name, "busy reader"), |b| {
        let busy = AtomicBool::new(true);
        thread::scope(|scope| {
            scope.spawn(|| read(&|| busy.load(Ordering::Relaxed)));
            b.iter(D::wait_for_readers);
            busy.store(false, Ordering::Relaxed);
        });
    });
}

/// Times `finds` on random keys, half of them present. The structure is built only if it is to run.
fn lookups<M>(
    group: &mut Group<'_>,
    name: &str,
    entries: usize,
    build: impl Fn(&[u64]) -> M,
    finds: impl Fn(&M, &u64) -> bool,
) {
    let mut built = None;
    group.throughput(Throughput::Elements(BATCH as u64));
    group.bench_function(BenchmarkId::new(name, entries), |b| {
        let (structure, tape, batches_done) = built.get_or_insert_with(|| {
            let mut rng = fastrand::Rng::with_seed(1);
            let keys: Vec<u64> = (0..2 * entries).map(|_| rng.u64(..)).collect();
            let structure = build(&keys[..entries]);
            assert!(finds(&structure, &keys[0]) && !finds(&structure, &keys[entries]));
            let length = (4 * entries).next_power_of_two().max(1 << 18);
            let tape: Vec<u64> = (0..length).map(|_| keys[rng.usize(..keys.len())]).collect();
            (structure, tape, 0)
        });
        b.iter(|| {
            *batches_done += 1;
            let batch = &tape[*batches_done % (tape.len() / BATCH) * BATCH..][..BATCH];
            batch
                .iter()
                .filter(|key| finds(black_box(structure), key))
                .count()
        });
    });
}

fn collect<M: FromIterator<(u64, u64)>>(keys: &[u64]) -> M {
    keys.iter().map(|&key| (key, key)).collect()
}

fn hash_lookups(group: &mut Group<'_>) {
    type S = FixedState;
    for entries in [4096, 1_000_000] {
        lookups(
            group,
            "HashMap",
            entries,
            collect::<HashMap<_, _, S>>,
            |map, key| map.get(key, &start_read()).is_some(),
        );
        lookups(
            group,
            "FlatMap",
            entries,
            collect::<FlatMap<_, _, S>>,
            |map, key| map.get(key, &start_read()).is_some(),
        );
        lookups(
            group,
            "SplitOrderedMap",
            entries,
            collect::<SplitOrderedMap<_, _, S>>,
            |map, key| map.get(key, &start_read()).is_some(),
        );
        lookups(
            group,
            "NonBlockingMap",
            entries,
            collect::<NonBlockingMap<_, _, S>>,
            |map, key| map.get(key, &start_read()).is_some(),
        );
        lookups(
            group,
            "ObjectTable, lock",
            entries,
            collect::<ObjectTable<_, _, S>>,
            |map, key| map.lock(key).is_some(),
        );
        lookups(
            group,
            "papaya",
            entries,
            collect::<papaya::HashMap<_, _, S>>,
            |map, key| map.get(key, &map.guard()).is_some(),
        );
    }
}

fn tree_lookups(group: &mut Group<'_>) {
    for entries in [1024, 65_536, 1_000_000] {
        // Inserted one by one, as the skip list's are: collecting could lay the nodes out in order.
        let tree = |keys: &[u64]| {
            let tree = TreeMap::new();
            keys.iter()
                .for_each(|&key| _ = tree.insert(key, key, &start_read()));
            tree
        };
        lookups(group, "TreeMap", entries, tree, |tree, key| {
            tree.get(key, &start_read()).is_some()
        });
        let skiplist = collect::<crossbeam_skiplist::SkipMap<_, _>>;
        lookups(
            group,
            "crossbeam-skiplist",
            entries,
            skiplist,
            |list, key| list.contains_key(key),
        );
    }
}

struct Item {
    key: u64,
    link: Link,
}

rp_list::adapter!(Linked = Item { link });

fn list_lookups(group: &mut Group<'_>) {
    const LENGTH: usize = 1000;
    let item = |&key: &u64| {
        Arc::new(Item {
            key,
            link: Link::new(),
        })
    };
    let list = |keys: &[u64]| {
        let list = List::<Linked>::new();
        assert!(
            keys.iter()
                .all(|key| list.push_front(item(key), &start_read()).is_ok())
        );
        list
    };
    lookups(group, "List", LENGTH, list, |list, key| {
        list.iter(&start_read()).any(|item| item.key == *key)
    });
    let hlist = |keys: &[u64]| {
        let list = HList::<Linked>::new();
        assert!(
            keys.iter()
                .all(|key| list.push_front(item(key), &start_read()).is_ok())
        );
        list
    };
    lookups(group, "HList", LENGTH, hlist, |list, key| {
        list.iter(&start_read()).any(|item| item.key == *key)
    });
    let sorted = |keys: &[u64]| keys.iter().copied().collect::<SortedList<u64>>();
    lookups(group, "SortedList", LENGTH, sorted, |list, key| {
        list.contains(key, &start_read())
    });
}
