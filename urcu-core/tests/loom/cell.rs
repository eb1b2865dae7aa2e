//! `RcuCell`, and publishing through `RpPtr`.

use std::sync::Arc;

use urcu_core::{RcuCell, RpPtr, Shared, barrier, start_read};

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
    let loads: [fn(&RpPtr<u32>); 2] = [
        |link| _ = link.rp_read(&start_read()).get(),
        |link| {
            let guard = start_read();
            _ = link
                .compare_exchange(Shared::null().with_tag(1), Shared::null(), &guard)
                .map_err(Shared::get);
        },
    ];
    for load in loads {
        explore(3, move || {
            let link = Arc::new(RpPtr::null());
            let writer = spawn(&link, |link| link.rp_publish(Shared::new(1, &start_read())));
            load(&link);
            writer.join().unwrap();
            // SAFETY: both threads have finished with it.
            unsafe { link.read_unguarded().free() };
        });
    }
}
