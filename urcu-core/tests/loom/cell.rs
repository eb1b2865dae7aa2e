//! `RcuCell`, and publishing through `RpPtr`.

use std::sync::Arc;

use urcu_core::{Guard, RcuCell, RpPtr, Shared, barrier, start_read};

use crate::support::{explore, spawn};

#[test]
fn a_reader_sees_the_old_value_or_the_new_and_never_goes_back() {
    explore(3, || {
        let cell = Arc::new(RcuCell::new(1));
        let writer = spawn(&cell, |cell| {
            cell.rp_publish(2);
            barrier();
        });
        let seen = [(); 2].map(|()| *cell.rp_read(&start_read()));
        assert!(matches!(seen, [1, 1] | [1, 2] | [2, 2]));
        writer.join().unwrap();
    });
}

#[test]
fn a_value_is_taken_back_only_after_its_reader() {
    explore(3, || {
        let cell = Arc::new(RcuCell::new(1));
        let writer = spawn(&cell, |cell| cell.replace_and_wait(2));
        assert!(matches!(*cell.read(), 1 | 2));
        assert_eq!(writer.join().unwrap(), 1);
    });
}

#[test]
fn updates_are_atomic() {
    explore(3, || {
        let cell = Arc::new(RcuCell::new(0));
        let increment = |cell: &RcuCell<u32>| *cell.update(|old| old + 1, &start_read());
        let other = spawn(&cell, increment);
        assert_eq!(increment(&cell) + other.join().unwrap(), 1 + 2);
        barrier();
    });
}

#[test]
fn an_update_beside_a_swap() {
    explore(3, || {
        let cell = Arc::new(RcuCell::new(1));
        let swapper = spawn(&cell, |cell| *cell.swap(10, &start_read()));
        let updated = *cell.update(|old| old + 1, &start_read());
        let outcome = (
            updated,
            swapper.join().unwrap(),
            *cell.rp_read(&start_read()),
        );
        assert!(matches!(outcome, (2, 2, 10) | (11, 1, 11)), "{outcome:?}");
        barrier();
    });
}

#[test]
fn a_published_node_is_seen_whole() {
    type Store = fn(&RpPtr<u32>, Shared<'_, u32>, &Guard);
    type Load = for<'g> fn(&RpPtr<u32>, &'g Guard) -> Shared<'g, u32>;
    let stores: [Store; 3] = [
        |link, node, _| link.rp_publish(node),
        |link, node, guard| _ = link.swap(node, guard),
        |link, node, guard| link.compare_exchange(Shared::null(), node, guard).unwrap(),
    ];
    let loads: [Load; 2] = [
        |link, guard| link.rp_read(guard),
        |link, guard| {
            let absent = Shared::null().with_tag(1);
            link.compare_exchange(absent, absent, guard).unwrap_err()
        },
    ];
    for (store, load) in stores
        .into_iter()
        .flat_map(|store| loads.map(|load| (store, load)))
    {
        explore(3, move || {
            // The first allocation sets up loom's tracking, which orders it before all else.
            drop(RcuCell::new(()));
            let (link, guard) = (Arc::new(RpPtr::null()), start_read());
            let writer = spawn(&link, move |link| {
                let guard = start_read();
                store(link, Shared::new(1, &guard), &guard);
            });
            load(&link, &guard).get();
            writer.join().unwrap();
            // SAFETY: both threads have finished with it.
            unsafe { link.rp_read(&guard).free() };
        });
    }
}
