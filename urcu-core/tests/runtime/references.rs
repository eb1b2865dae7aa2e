//! References that carry their section, and values that are taken back.

use std::thread;

use rp_testkit::{DropCounter, drops_on_this_thread, eventually, panic_message};
use urcu_core::{Domain, RcuCell, Ref, Unlinked};

use crate::support::is_held_up;

in_private_domains! {
    a_reference_holds_its_section_however_it_is_narrowed,
    replace_and_wait_hands_the_value_over_once_its_reader_has_left,
    replace_and_wait_panics_in_a_section_and_changes_nothing,
    an_unlinked_value_that_nobody_waits_for_is_retired,
}

fn a_reference_holds_its_section_however_it_is_narrowed<D: Domain>() {
    let cell = RcuCell::new_in(vec![String::from("old")], D::default());
    let whole = Ref::filter_map(cell.read(), |all| all.get(1)).unwrap_err();
    let first = Ref::map(
        Ref::filter_map(whole, |all| all.first()).unwrap(),
        String::as_str,
    );
    cell.rp_publish(Vec::new());
    assert!(is_held_up::<D>());
    assert_eq!(format!("{first} {first:?}"), r#"old "old""#);
    drop(first);
    assert!(Ref::try_new(&cell, |cell, guard| cell.rp_read(guard).first()).is_none());
    assert!(!is_held_up::<D>());
}

#[test]
fn a_reference_to_its_own_guard_is_refused() {
    let message = panic_message(|| Ref::<urcu_core::Guard>::try_new(&(), |(), guard| Some(guard)));
    assert!(message.contains("its own guard"), "{message}");
}

fn replace_and_wait_hands_the_value_over_once_its_reader_has_left<D: Domain>() {
    let drops = DropCounter::new();
    let cell = RcuCell::new_in((1, drops.track(())), D::default());
    let held = cell.read();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let (number, _) = cell.replace_and_wait((2, drops.track(())));
            (number, drops_on_this_thread())
        });
        eventually("it is replaced", || cell.read().0 == 2);
        assert!(!writer.is_finished() && held.0 == 1 && drops.live() == 2);
        drop(held);
        assert_eq!(writer.join().unwrap(), (1, 1));
    });
}

fn replace_and_wait_panics_in_a_section_and_changes_nothing<D: Domain>() {
    let cell = RcuCell::new_in(1, D::default());
    let _held = cell.read();
    let message = panic_message(|| cell.replace_and_wait(2));
    assert!(message.contains("replace_and_wait") && message.contains("drop the guard"));
    assert_eq!(*cell.read(), 1);
}

fn an_unlinked_value_that_nobody_waits_for_is_retired<D: Domain>() {
    let (drops, section) = (DropCounter::new(), D::start_read());
    let value = drops.track(());
    panic_message(|| Unlinked::<_, D>::new(|| value).wait());
    assert_eq!(drops.live(), 1);
    drop(section);
    D::barrier();
    drops.assert_all_dropped();
}
