//! Grace periods as futures.

use std::pin::Pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use rp_testkit::{PATIENCE, eventually, quiet_panic};
use urcu_core::{Domain, GracePeriod, StallCause};

use crate::support::{BlockedCallback, Reader, Tally, give_it_a_chance, start_threads};

in_private_domains! {
    a_period_with_no_reader_is_ready_at_once,
    the_latest_waker_is_woken_when_the_reader_leaves,
    each_task_is_woken_for_its_own_period,
    a_dropped_future_lets_go_of_its_waker,
    a_panicking_waker_stops_no_other,
    a_callback_may_block_on_a_period,
    a_stall_handler_may_block_on_a_period,
    a_blocked_callback_keeps_no_task_waiting,
}

#[derive(Default)]
struct Task {
    wakes: Tally,
    panics: bool,
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wakes.add();
        if self.panics {
            quiet_panic();
        }
    }
}

fn is_ready<D: Domain>(period: &mut GracePeriod<D>, task: &Arc<Task>) -> bool {
    let waker = Waker::from(Arc::clone(task));
    Pin::new(period)
        .poll(&mut Context::from_waker(&waker))
        .is_ready()
}

/// Starts a period that a reader holds up, and polls it once.
fn pending<D: Domain>(task: &Arc<Task>) -> GracePeriod<D> {
    let mut period = D::grace_period();
    assert!(!is_ready(&mut period, task));
    period
}

fn a_period_with_no_reader_is_ready_at_once<D: Domain>() {
    assert!(is_ready(&mut D::grace_period(), &Arc::default()));
}

fn the_latest_waker_is_woken_when_the_reader_leaves<D: Domain>() {
    let reader = Reader::enter::<D>();
    let (earlier, latest) = (Arc::default(), Arc::<Task>::default());
    let mut period = pending::<D>(&earlier);
    // Polls as an executor would, for as long as the future asks for it.
    let mut wakes = 0;
    eventually("the future settles down", || {
        assert!(!is_ready(&mut period, &latest));
        std::mem::replace(&mut wakes, latest.wakes.get()) == wakes
    });
    give_it_a_chance();
    assert_eq!(latest.wakes.get(), wakes, "it was woken early");
    assert_eq!(Arc::strong_count(&earlier), 1);

    drop(reader);
    eventually("the task is woken", || latest.wakes.get() > wakes);
    assert!(is_ready(&mut period, &latest));
}

fn each_task_is_woken_for_its_own_period<D: Domain>() {
    start_threads::<D>();
    give_it_a_chance();
    let [first, second] = [(); 2].map(|()| {
        let (reader, task) = (Reader::enter::<D>(), Arc::<Task>::default());
        (reader, pending::<D>(&task), task)
    });
    drop(first.0);
    eventually("the first task is woken", || first.2.wakes.get() == 1);
    assert_eq!(second.2.wakes.get(), 0);
    drop(second.0);
    eventually("the second task is woken", || second.2.wakes.get() == 1);
}

fn a_dropped_future_lets_go_of_its_waker<D: Domain>() {
    let (_reader, task) = (Reader::enter::<D>(), Arc::default());
    drop(pending::<D>(&task));
    assert_eq!(Arc::strong_count(&task), 1);
}

fn a_panicking_waker_stops_no_other<D: Domain>() {
    start_threads::<D>();
    let reader = Reader::enter::<D>();
    let tasks = [true, false].map(|panics| {
        Arc::new(Task {
            panics,
            ..Task::default()
        })
    });
    let _periods = tasks.each_ref().map(pending::<D>);
    drop(reader);
    eventually("both are woken", || {
        tasks.iter().all(|task| task.wakes.get() == 1)
    });
    start_threads::<D>();
}

/// What `block_on` relies on.
fn wait_to_be_woken<D: Domain>() {
    let (reader, task) = (Reader::enter::<D>(), Arc::<Task>::default());
    let _period = pending::<D>(&task);
    drop(reader);
    eventually("the task is woken", || task.wakes.get() > 0);
}

fn a_callback_may_block_on_a_period<D: Domain>() {
    D::call_rcu(wait_to_be_woken::<D>);
    D::barrier();
    assert_eq!(D::stats().panicked_callbacks, 0);
}

/// The handler runs on the very thread that wakes tasks.
fn a_stall_handler_may_block_on_a_period<D: Domain>() {
    let (report, outcome) = mpsc::channel();
    D::set_stall_threshold(Duration::from_millis(1));
    D::set_stall_handler(move |stall| {
        if stall.cause == StallCause::Callback {
            wait_to_be_woken::<D>();
            let _ = report.send(());
        }
    });
    let _blocked = BlockedCallback::start::<D>();
    outcome.recv_timeout(PATIENCE).unwrap();
}

fn a_blocked_callback_keeps_no_task_waiting<D: Domain>() {
    let _blocked = BlockedCallback::start::<D>();
    let (reader, task) = (Reader::enter::<D>(), Arc::<Task>::default());
    let mut period = pending::<D>(&task);
    assert_eq!(task.wakes.get(), 0);
    drop(reader);
    eventually("the task is woken", || task.wakes.get() == 1);
    assert!(is_ready(&mut period, &task));
}
