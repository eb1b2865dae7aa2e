//! A simulated domain: writers that obey the real rule, readers, a watcher and a runner.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use super::machine::{Event, Machine, Thread};
use super::{Outcome, Scenario, Workload, WriterStats};
use crate::callbacks::throttle::ThrottleState;
use crate::callbacks::throttle::rule::{Decision, Snapshot, WriterHistory};

const WATCHER: Thread = 0;
const RUNNER: Thread = 1;
const FIRST_WRITER: Thread = 2;

const WATCHER_NAP: Duration = Duration::from_millis(1);
/// The heavy barrier, and the watcher's scan of each writer.
const BARRIER: Duration = Duration::from_micros(10);
const SCAN_PER_WRITER: Duration = Duration::from_nanos(50);
const TURN: Duration = Duration::from_micros(200);
/// The most work between two rises of a queue's count of dropped values.
const PART_OF_A_TURN: Duration = Duration::from_micros(25);

struct Writer {
    workload: Workload,
    throttle: ThrottleState,
    history: WriterHistory,
    stats: WriterStats,
    /// How many values the work in hand will retire.
    in_progress: u64,
    /// Retirements until the next check.
    stride: u64,
    delayed_since: Option<Duration>,
    gathered: u64,
    dropped: u64,
    /// How long the runner has spent on this queue. It serves the least served first.
    served: Duration,
}

struct Batch {
    began: Duration,
    ends: Vec<(usize, u64)>,
}

#[derive(Clone, Copy)]
struct Turn {
    writer: usize,
    began: Duration,
    dropped: u64,
    /// How many values the work in hand will drop.
    dropping: u64,
}

struct Domain<'s> {
    scenario: &'s Scenario,
    machine: Machine,
    writers: Vec<Writer>,
    /// When each thread's section began, if it is in one that outlasts its turn on a core.
    sections: Vec<Option<Duration>>,
    batches: VecDeque<Batch>,
    is_hurried: bool,
    has_napped: bool,
    /// The queues with values that are ready to drop, by how long they have been served.
    ready: BTreeSet<(Duration, usize)>,
    least_served: Duration,
    turn: Option<Turn>,
    /// The fields that are the same for all writers.
    gauges: Snapshot,
    is_idle: bool,
    most_pending: u64,
}

impl Scenario {
    pub(super) fn simulate(&self, seed: u64) -> Outcome {
        let mut domain = Domain::new(self, seed);
        while domain.machine.now < self.length {
            domain.step();
        }
        Outcome {
            most_pending: domain.most_pending,
            writers: domain.writers.iter().map(|writer| writer.stats).collect(),
        }
    }
}

impl<'s> Domain<'s> {
    fn new(scenario: &'s Scenario, seed: u64) -> Self {
        let readers = scenario.busy_readers + usize::from(scenario.long_sections.is_some());
        let threads = FIRST_WRITER + scenario.writers.len() + readers;
        let mut machine = Machine::new(scenario.cores, threads, seed);
        (0..threads).for_each(|thread| machine.wake(thread));
        let writer = |&workload| Writer {
            workload,
            throttle: ThrottleState::new(),
            history: WriterHistory::default(),
            stats: WriterStats::default(),
            in_progress: 0,
            stride: 1,
            delayed_since: None,
            gathered: 0,
            dropped: 0,
            served: Duration::ZERO,
        };
        Self {
            scenario,
            machine,
            writers: scenario.writers.iter().map(writer).collect(),
            sections: vec![None; threads],
            batches: VecDeque::new(),
            is_hurried: false,
            has_napped: false,
            ready: BTreeSet::new(),
            least_served: Duration::ZERO,
            turn: None,
            gauges: Snapshot {
                max_pending: scenario.max_pending,
                cores: scenario.cores,
                ..Snapshot::default()
            },
            is_idle: true,
            most_pending: 0,
        }
    }

    fn step(&mut self) {
        let first_reader = FIRST_WRITER + self.writers.len();
        let long_reader = first_reader + self.scenario.busy_readers;
        match self.machine.next_event() {
            Event::Ready(WATCHER) => self.watch(),
            Event::Ready(RUNNER) => self.run_callbacks(),
            Event::Ready(thread) if thread < first_reader => self.write(thread),
            Event::Ready(thread) if thread < long_reader => self.machine.work(thread, TURN * 50),
            Event::Ready(thread) => {
                self.sections[thread] = Some(self.machine.now);
                self.machine.sleep(thread, self.scenario.long_sections);
            }
            // Half of the writers and busy readers that lose their cores are in a section.
            Event::Preempted(thread) if (FIRST_WRITER..long_reader).contains(&thread) => {
                self.sections[thread] = self.machine.rng.bool().then_some(self.machine.now);
            }
            Event::Resumed(thread) if thread < long_reader => self.sections[thread] = None,
            Event::Preempted(_) | Event::Resumed(_) => {}
        }
    }

    fn write(&mut self, thread: Thread) {
        let (index, now) = (thread - FIRST_WRITER, self.machine.now);
        let writer = &mut self.writers[index];
        let made = std::mem::take(&mut writer.in_progress);
        writer.stats.retired += made;
        writer.stride = writer.stride.saturating_sub(made);
        self.gauges.all_pending += made;
        self.most_pending = self.most_pending.max(self.gauges.all_pending);
        let has_written = made > 0 || writer.delayed_since.is_some();

        if writer.stride == 0 {
            match self.check(index) {
                Decision::Nap(nap) => return self.nap(index, nap),
                Decision::Go(stride) => self.writers[index].stride = stride,
            }
        }
        let writer = &mut self.writers[index];
        if let Some(since) = writer.delayed_since.take() {
            self.gauges.sleepers -= 1;
            writer.stats.longest_delay = writer.stats.longest_delay.max(now - since);
        }
        let workload = writer.workload;
        if has_written && workload.pause.is_some() {
            return self.machine.sleep(thread, workload.pause);
        }
        // Nothing happens between two checks, so those sections are one piece of work.
        writer.in_progress = workload
            .section
            .max(workload.pause.map_or(writer.stride, |_| 1));
        self.machine
            .work(thread, workload.make * writer.in_progress as u32);
    }

    fn check(&mut self, index: usize) -> Decision {
        let (writer, now) = (&mut self.writers[index], self.machine.now);
        self.gauges.writers += u64::from(!writer.throttle.set_counted(true));
        if std::mem::take(&mut self.is_idle) {
            (self.gauges.grace_began, self.gauges.runner_moved) = (now, now);
        }
        let snapshot = Snapshot {
            now,
            retired: writer.stats.retired,
            dropped: writer.dropped,
            cost: writer.throttle.cost(),
            sleepers: self.gauges.sleepers - u64::from(writer.delayed_since.is_some()),
            is_other_queue_running: self.turn.is_some_and(|turn| turn.writer != index),
            ..self.gauges
        };
        let cpu_time = || self.machine.cpu_time(FIRST_WRITER + index);
        let decision = writer.history.check(&snapshot, cpu_time);
        if matches!(decision, Decision::Nap(_))
            && snapshot.waits_for_the_watcher(writer.throttle.ready())
        {
            self.is_hurried = true;
            self.machine.wake(WATCHER);
        }
        decision
    }

    fn nap(&mut self, index: usize, nap: Duration) {
        let writer = &mut self.writers[index];
        writer.stats.naps += 1;
        self.gauges.sleepers += u64::from(writer.delayed_since.is_none());
        writer.delayed_since.get_or_insert(self.machine.now);
        self.machine.sleep(FIRST_WRITER + index, Some(nap));
    }

    fn watch(&mut self) {
        if !std::mem::replace(&mut self.has_napped, false) {
            self.hand_over_ready();
            self.gather();
            self.has_napped = true;
            if !std::mem::take(&mut self.is_hurried) {
                return self.machine.sleep(WATCHER, Some(WATCHER_NAP));
            }
            self.has_napped = false;
        }
        let scan = SCAN_PER_WRITER * self.writers.len() as u32;
        self.machine.work(WATCHER, BARRIER + scan);
    }

    fn gather(&mut self) {
        let (mut ends, mut busy) = (Vec::new(), 0);
        for (index, writer) in self.writers.iter_mut().enumerate() {
            let retired = writer.stats.retired;
            writer.throttle.set_counted(retired > writer.dropped);
            busy += u64::from(retired > writer.dropped);
            if std::mem::replace(&mut writer.gathered, retired) < retired {
                ends.push((index, retired));
            }
        }
        (self.gauges.writers, self.is_idle) = (busy, busy == 0);
        if !ends.is_empty() {
            let began = self.machine.now;
            self.batches.push_back(Batch { began, ends });
        }
    }

    fn hand_over_ready(&mut self) {
        let oldest_section = self.sections.iter().flatten().min().copied();
        let has_passed = |batch: &Batch| oldest_section.is_none_or(|since| since > batch.began);
        while self.batches.front().is_some_and(has_passed) {
            for (index, end) in self.batches.pop_front().unwrap().ends {
                let writer = &mut self.writers[index];
                if writer.throttle.ready() == writer.dropped {
                    writer.served = self.least_served;
                    self.ready.insert((writer.served, index));
                }
                writer.throttle.note_ready(end);
            }
            if self.turn.is_none() {
                self.machine.wake(RUNNER);
            }
        }
        let awaited = self.batches.front().map(|batch| batch.began);
        self.gauges.grace_began = awaited.unwrap_or(self.machine.now);
        self.gauges.is_reader_in_the_way = awaited.is_some();
    }

    fn run_callbacks(&mut self) {
        let now = self.machine.now;
        let Some(mut turn) = self.finish_callbacks().or_else(|| {
            let (served, writer) = self.ready.pop_first()?;
            (self.least_served, self.gauges.runner_moved) = (served, now);
            Some(Turn {
                writer,
                began: now,
                dropped: 0,
                dropping: 0,
            })
        }) else {
            return self.machine.sleep(RUNNER, None);
        };
        let writer = &self.writers[turn.writer];
        let other_cost = writer
            .workload
            .other_cost
            .filter(|_| writer.dropped % 2 == 1);
        let cost = other_cost.unwrap_or(writer.workload.cost);
        let ready = writer.throttle.ready() - writer.dropped;
        turn.dropping = (PART_OF_A_TURN.div_duration_f64(cost) as u64).clamp(1, ready);
        self.turn = Some(turn);
        if cost > TURN {
            self.machine.sleep(RUNNER, Some(cost));
        } else {
            self.machine.work(RUNNER, cost * turn.dropping as u32);
        }
    }

    /// Counts what the runner has just dropped, and returns the turn if it goes on.
    fn finish_callbacks(&mut self) -> Option<Turn> {
        let mut turn = self.turn.take()?;
        let writer = &mut self.writers[turn.writer];
        writer.dropped += turn.dropping;
        turn.dropped += turn.dropping;
        self.gauges.all_pending -= turn.dropping;
        let (took, has_more) = (
            self.machine.now - turn.began,
            writer.throttle.ready() > writer.dropped,
        );
        if took < TURN && has_more {
            return Some(turn);
        }
        writer.throttle.note_cost(took, turn.dropped);
        writer.served += took;
        self.gauges.runner_moved = self.machine.now;
        if has_more {
            self.ready.insert((writer.served, turn.writer));
        }
        None
    }
}
