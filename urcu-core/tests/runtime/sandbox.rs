//! System calls that fail, by a seccomp filter that a test's own child process puts on itself.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};
use std::thread;

use rp_testkit::{Child, DropCounter, Filter, eventually, panic_message, sandboxed, without_files};
use urcu_core::{ArcCell, Domain, Fault, Mb, Memb, Qsbr};

use crate::grace::no_reader_sees_a_node_after_its_grace_period;
use crate::support::{Reader, Tally, give_it_a_chance};

fn assert_works_with_fences<D: Domain>() {
    assert!(!D::stats().uses_membarrier);
    assert_works::<D>();
}

fn assert_works<D: Domain>() {
    no_reader_sees_a_node_after_its_grace_period::<D>();
    let ran = Tally::default();
    for round in 1..=2 {
        D::call_rcu(ran.adder());
        eventually("the callback runs", || ran.get() == round);
        give_it_a_chance();
    }
    assert_eq!(D::stats().fault, None);
}

#[test]
fn membarrier_missing_at_start_falls_back_to_fences() {
    sandboxed(Child::new(), || {
        Filter::fail(libc::SYS_membarrier, libc::ENOSYS).on_the_process();
        assert_works_with_fences::<Memb>();
    });
}

#[test]
fn membarrier_denied_at_start_falls_back_to_fences() {
    urcu_core::domain!(Private: Memb);
    sandboxed(Child::new(), || {
        Filter::fail(libc::SYS_membarrier, libc::EPERM).on_the_process();
        assert_works_with_fences::<Private>();
    });
}

#[test]
fn a_sandbox_that_allows_only_the_query_falls_back_to_fences() {
    sandboxed(Child::new(), || {
        let denied = Filter::fail(libc::SYS_membarrier, libc::EPERM);
        denied.except_command_zero().on_the_process();
        assert_works_with_fences::<Memb>();
    });
}

#[test]
fn the_environment_can_forbid_a_call_that_would_kill() {
    sandboxed(Child::new().env("URCU_NO_MEMBARRIER", "1"), || {
        Filter::kill(libc::SYS_membarrier).on_the_process();
        assert_works_with_fences::<Memb>();
    });
}

#[test]
fn the_other_flavours_never_call_membarrier() {
    sandboxed(Child::new(), || {
        Filter::kill(libc::SYS_membarrier).on_the_process();
        assert_works_with_fences::<Mb>();
        assert_works_with_fences::<Qsbr>();
    });
}

/// Whether there is a working `membarrier` to take away.
fn has_membarrier() -> bool {
    Memb::stats().uses_membarrier
}

#[test]
fn membarrier_denied_later_stops_reclaiming_and_says_so() {
    if !has_membarrier() {
        return;
    }
    let output = sandboxed(Child::new(), || {
        let ran = Tally::default();
        Memb::call_rcu(ran.adder());
        Memb::barrier();
        Filter::fail(libc::SYS_membarrier, libc::EPERM).on_the_process();

        Memb::call_rcu(ran.adder());
        let waits: [fn(); 4] = [
            Memb::wait_for_readers,
            Memb::barrier,
            || _ = Memb::grace_period().has_passed(),
            || _ = pin!(Memb::grace_period()).poll(&mut Context::from_waker(Waker::noop())),
        ];
        for wait in waits {
            let message = panic_message(wait);
            assert!(message.contains("URCU_NO_MEMBARRIER=1"), "{message}");
        }
        give_it_a_chance();
        let stats = Memb::stats();
        let fault = stats.fault;
        assert!(matches!(
            fault,
            Some(Fault::Membarrier {
                os_error: Some(libc::EPERM),
                ..
            })
        ));
        assert_eq!((ran.get(), stats.pending_callbacks), (1, 1));
    });
    if let Some(output) = output {
        assert_eq!(
            output.matches("Memb has stopped reclaiming").count(),
            1,
            "{output}"
        );
    }
}

#[test]
fn a_failed_membarrier_does_not_count_for_other_threads() {
    if !has_membarrier() {
        return;
    }
    sandboxed(Child::new(), || {
        let period = Memb::grace_period();
        let denied = || {
            Filter::fail(libc::SYS_membarrier, libc::EPERM).on_this_thread();
            panic_message(|| period.has_passed());
            panic_message(|| period.has_passed());
        };
        thread::scope(|scope| _ = scope.spawn(denied));
        assert!(period.has_passed());
    });
}

#[test]
fn a_callback_thread_that_cannot_start_loses_nothing_and_is_tried_again() {
    fn check<D: Domain>() {
        let (reader, ran) = (Reader::enter::<D>(), Tally::default());
        let unable_to_start_threads = || {
            Filter::fail(libc::SYS_clone3, libc::EAGAIN).on_this_thread();
            Filter::fail(libc::SYS_clone, libc::EAGAIN).on_this_thread();
            (0..3).for_each(|_| D::call_rcu(ran.adder()));
            let message = panic_message(D::barrier);
            assert!(message.contains("thread could not be started"), "{message}");
        };
        thread::scope(|scope| _ = scope.spawn(unable_to_start_threads));
        drop(reader);
        assert!(matches!(
            D::stats().fault,
            Some(Fault::CallbackThread { .. })
        ));
        assert_eq!((ran.get(), D::stats().pending_callbacks), (0, 3));

        D::call_rcu(ran.adder());
        eventually("all of them run", || ran.get() == 4);
        assert_eq!(D::stats().fault, None);
    }
    let output = sandboxed(Child::new(), || {
        check::<Memb>();
        check::<Mb>();
        check::<Qsbr>();
    });
    if let Some(output) = output {
        let warning = "is not reclaiming: the callback thread could not be started";
        assert_eq!(output.matches(warning).count(), 3, "{output}");
    }
}

/// Registering takes milliseconds in a process with several threads.
#[test]
fn a_first_read_among_threads_leaves_registering_for_membarrier_to_init() {
    const PRIVATE_EXPEDITED: i32 = 1 << 3;
    // SAFETY: the call takes three integers and touches none of our memory.
    let is_registered =
        || unsafe { libc::syscall(libc::SYS_membarrier, PRIVATE_EXPEDITED, 0, 0) == 0 };
    sandboxed(Child::new(), || {
        let _reader = Reader::enter::<Memb>();
        assert!(!is_registered());
        Memb::init();
        assert_eq!(is_registered(), has_membarrier());
    });
}

#[test]
fn nothing_opens_a_file_after_init() {
    without_files(urcu_core::init, || {
        assert_works::<Memb>();
        assert_works::<Mb>();
        assert_works::<Qsbr>();
    });
}

#[test]
fn an_arc_cell_falls_back_to_fences() {
    sandboxed(Child::new(), || {
        Filter::fail(libc::SYS_membarrier, libc::ENOSYS).on_the_process();
        crate::arc_cell::loads_beside_stores_see_live_values_in_order();
    });
}

#[test]
fn an_arc_cell_whose_barrier_fails_drops_nothing_and_says_so() {
    if !has_membarrier() {
        return;
    }
    let output = sandboxed(Child::new(), || {
        let drops = DropCounter::new();
        let values = [0, 1, 2].map(|number| Arc::new(drops.track(number)));
        let cell = ArcCell::new(Arc::clone(&values[0]));
        let held = cell.load();
        Filter::fail(libc::SYS_membarrier, libc::EPERM).on_the_process();
        cell.store(Arc::clone(&values[1]));
        cell.store(Arc::clone(&values[2]));
        // Dropping a cell needs only the second barrier.
        let last = cell.load();
        drop(cell);
        assert_eq!((***held, ***last), (0, 2));
        drop((held, last));
        for value in values {
            assert_eq!(Arc::strong_count(&value), 2);
            // SAFETY: that is the reference that the cell has leaked, which a leak checker would report.
            unsafe { Arc::decrement_strong_count(Arc::as_ptr(&value)) };
        }
        drops.assert_all_dropped();
    });
    if let Some(output) = output {
        assert_eq!(output.matches("ArcCell is leaking").count(), 1, "{output}");
    }
}
