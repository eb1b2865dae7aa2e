//! Calls that would wait for their own thread.

use std::sync::mpsc;

use rp_testkit::{catch_panic, panic_message};
use urcu_core::Domain;

use crate::support::is_held_up;

in_private_domains! {
    waiting_inside_a_section_panics_with_the_remedy,
    barrier_in_a_callback_panics_with_the_remedy,
    unwinding_ends_the_section,
}

fn waiting_inside_a_section_panics_with_the_remedy<D: Domain>() {
    let (outer, inner) = (D::start_read(), D::start_read());
    drop(outer);
    let calls: [(&str, fn()); 2] = [
        ("wait_for_readers", D::wait_for_readers),
        ("barrier", D::barrier),
    ];
    for (name, call) in calls {
        let message = panic_message(call);
        let parts = [name, "Private", "drop the guard", "call_rcu"];
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
    drop(inner);
    calls.iter().for_each(|(_, call)| call());
}

fn barrier_in_a_callback_panics_with_the_remedy<D: Domain>() {
    let (sender, receiver) = mpsc::channel();
    D::call_rcu(move || sender.send(panic_message(D::barrier)).unwrap());
    let message = receiver.recv().unwrap();
    assert!(
        message.contains("from a callback") && message.contains("call_rcu"),
        "{message}"
    );
    D::barrier();
}

fn unwinding_ends_the_section<D: Domain>() {
    let unwound = catch_panic(|| {
        let _guards = (D::start_read(), D::start_read());
        rp_testkit::quiet_panic()
    });
    assert!(unwound.is_err() && !is_held_up::<D>());
}
