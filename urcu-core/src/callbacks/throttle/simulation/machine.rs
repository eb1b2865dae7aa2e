//! A simulated machine: threads that share cores in time slices.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Duration;

/// How long a thread keeps its core while others wait, as on Linux.
const SLICE: Duration = Duration::from_millis(3);
/// The core's time that it takes to put a thread to sleep and to wake it.
const SWITCH: Duration = Duration::from_micros(5);
/// By how much a sleep outlasts what was asked for.
const TIMER_SLACK: Duration = Duration::from_micros(50);

/// An index into the machine's threads.
pub(super) type Thread = usize;

pub(super) enum Event {
    /// The thread has a core, and has finished what it was last told to do.
    Ready(Thread),
    /// The thread has lost its core in the middle of its work.
    Preempted(Thread),
    /// A preempted thread has a core again.
    Resumed(Thread),
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Asleep,
    Queued,
    Running { slice_end: Duration },
}

struct Task {
    state: State,
    /// What is left of its work.
    work: Duration,
    /// When its sleep or its stretch on a core ends. Timers for any other time are out of date.
    due: Option<Duration>,
    was_preempted: bool,
    cpu_time: Duration,
}

pub(super) struct Machine {
    pub(super) now: Duration,
    pub(super) rng: fastrand::Rng,
    idle_cores: u64,
    tasks: Vec<Task>,
    run_queue: VecDeque<Thread>,
    timers: BinaryHeap<Reverse<(Duration, Thread)>>,
}

impl Machine {
    /// Each thread sleeps until it is woken.
    pub(super) fn new(cores: u64, threads: usize, seed: u64) -> Self {
        let task = |_| Task {
            state: State::Asleep,
            work: Duration::ZERO,
            due: None,
            was_preempted: false,
            cpu_time: Duration::ZERO,
        };
        Self {
            now: Duration::ZERO,
            rng: fastrand::Rng::with_seed(seed),
            idle_cores: cores,
            tasks: (0..threads).map(task).collect(),
            run_queue: VecDeque::new(),
            timers: BinaryHeap::new(),
        }
    }

    pub(super) fn cpu_time(&self, thread: Thread) -> Duration {
        self.tasks[thread].cpu_time
    }

    /// Has a ready thread compute for about `time`.
    pub(super) fn work(&mut self, thread: Thread, time: Duration) {
        self.tasks[thread].work = time.mul_f64(0.9 + 0.2 * self.rng.f64());
        self.run(thread);
    }

    /// Has a ready thread sleep for `time`, or else until it is woken.
    pub(super) fn sleep(&mut self, thread: Thread, time: Option<Duration>) {
        self.tasks[thread].state = State::Asleep;
        self.idle_cores += 1;
        if let Some(time) = time {
            self.set_timer(thread, self.now + time + TIMER_SLACK);
        }
    }

    /// The thread gets any place in the run queue: nothing promises a woken thread the first place.
    pub(super) fn wake(&mut self, thread: Thread) {
        let task = &mut self.tasks[thread];
        if task.state == State::Asleep {
            (task.state, task.work, task.due) = (State::Queued, SWITCH, None);
            let place = self.rng.usize(..=self.run_queue.len());
            self.run_queue.insert(place, thread);
        }
    }

    /// The caller answers [`Event::Ready`] with [`work`](Self::work) or [`sleep`](Self::sleep).
    pub(super) fn next_event(&mut self) -> Event {
        loop {
            if self.idle_cores > 0
                && let Some(thread) = self.run_queue.pop_front()
            {
                self.idle_cores -= 1;
                self.begin_slice(thread);
                if std::mem::take(&mut self.tasks[thread].was_preempted) {
                    return Event::Resumed(thread);
                }
                continue;
            }
            let Reverse((due, thread)) = self.timers.pop().expect("the watcher always has a timer");
            let task = &mut self.tasks[thread];
            if task.due.take_if(|current| *current == due).is_none() {
                continue;
            }
            self.now = due;
            if task.state == State::Asleep {
                self.wake(thread);
            } else if task.work.is_zero() {
                return Event::Ready(thread);
            } else if self.run_queue.is_empty() {
                self.begin_slice(thread);
            } else {
                (task.state, task.was_preempted) = (State::Queued, true);
                self.idle_cores += 1;
                self.run_queue.push_back(thread);
                return Event::Preempted(thread);
            }
        }
    }

    fn begin_slice(&mut self, thread: Thread) {
        let slice_end = self.now + SLICE;
        self.tasks[thread].state = State::Running { slice_end };
        self.run(thread);
    }

    /// Runs the thread until its work or its slice ends.
    fn run(&mut self, thread: Thread) {
        let task = &mut self.tasks[thread];
        let State::Running { slice_end } = task.state else {
            panic!("thread {thread} has no core");
        };
        let stretch = task.work.min(slice_end - self.now);
        task.work -= stretch;
        task.cpu_time += stretch;
        self.set_timer(thread, self.now + stretch);
    }

    fn set_timer(&mut self, thread: Thread, due: Duration) {
        self.tasks[thread].due = Some(due);
        self.timers.push(Reverse((due, thread)));
    }
}
