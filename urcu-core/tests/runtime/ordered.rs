//! `TotallyOrdered`, by section 5 of Howard and others: a reader that overlaps two writes.

use std::thread;

use rp_testkit::{catch_panic, eventually, on_another_thread, panic_message, quiet_panic};
use urcu_core::{Domain, RcuCell, TotallyOrdered};

use crate::support::{Tally, give_it_a_chance};

in_private_domains! {
    without_it_a_reader_sees_the_second_write_and_misses_the_first,
    with_it_the_second_write_waits_for_that_reader,
    the_order_holds_after_a_write_that_panics,
    the_order_holds_after_a_write_that_could_not_wait,
    writing_inside_a_section_panics_before_any_change,
}

type Flag<D> = RcuCell<bool, D>;
type Flags<D> = TotallyOrdered<[Flag<D>; 2], D>;

fn without_it_a_reader_sees_the_second_write_and_misses_the_first<D: Domain>() {
    let flags = <[Flag<D>; 2]>::default();
    let guard = D::start_read();
    let first = *flags[0].rp_read(&guard);
    on_another_thread(|| flags.iter().for_each(|flag| flag.rp_publish(true)));
    assert_eq!((first, *flags[1].rp_read(&guard)), (false, true));
}

/// The same reader as above, with `first_write` and then a second write on different threads.
fn assert_second_write_waits<D: Domain>(first_write: fn(&Flags<D>)) {
    let flags = Flags::<D>::default();
    let is_set = |index: usize| *flags[index].rp_read(&D::start_read());
    let second_started = Tally::default();
    thread::scope(|scope| {
        let guard = D::start_read();
        assert!(!is_set(0));
        scope.spawn(|| first_write(&flags));
        eventually("the first write is made", || is_set(0));
        scope.spawn(|| {
            second_started.add();
            flags.write(|flags, _| flags[1].rp_publish(true));
        });
        eventually("the second writer starts", || second_started.get() == 1);
        give_it_a_chance();
        assert!(
            !is_set(1),
            "the reader missed the first write and sees the second"
        );
        drop(guard);
    });
    assert!(is_set(1));
}

fn with_it_the_second_write_waits_for_that_reader<D: Domain>() {
    assert_second_write_waits::<D>(|flags| flags.write(|flags, _| flags[0].rp_publish(true)));
}

fn the_order_holds_after_a_write_that_panics<D: Domain>() {
    assert_second_write_waits::<D>(|flags| {
        let change = |flags: &[Flag<D>; 2], _: &_| {
            flags[0].rp_publish(true);
            quiet_panic()
        };
        assert!(catch_panic(|| flags.write(change)).is_err());
    });
}

fn the_order_holds_after_a_write_that_could_not_wait<D: Domain>() {
    assert_second_write_waits::<D>(|flags| {
        let returns_a_guard = |flags: &[Flag<D>; 2], _: &_| {
            flags[0].rp_publish(true);
            D::start_read()
        };
        assert!(panic_message(|| flags.write(returns_a_guard)).contains("inside a read section"));
    });
}

fn writing_inside_a_section_panics_before_any_change<D: Domain>() {
    let flags = Flags::<D>::default();
    let write = || flags.write(|flags, _| flags[0].rp_publish(true));
    let guard = D::start_read();
    assert!(panic_message(write).contains("TotallyOrdered::write"));
    drop(guard);
    assert!(panic_message(|| flags.write(|_, _| write())).contains("TotallyOrdered::write"));
    assert!(!flags.write(|flags, guard| *flags[0].rp_read(guard)));
}
