//! Tests of the rule on simulated machines. Time is simulated too, so each seed always gives the same
//! result.

mod domain;
mod machine;

use std::num::NonZero;
use std::time::Duration;

use super::rule::{CAUTIOUS_LIMIT, DEFAULT_MAX_PENDING, DELAY};

/// How a writer behaves.
#[derive(Clone, Copy, Debug)]
struct Workload {
    /// The core's time that a value takes to make and retire.
    make: Duration,
    /// The time that it takes to drop. A destructor that outlasts a turn blocks, and uses no core.
    cost: Duration,
    /// If set, every second value takes this long to drop instead.
    other_cost: Option<Duration>,
    /// How many values each section retires.
    section: u64,
    /// The writer's own sleep after each section.
    pause: Option<Duration>,
}

/// What is simulated.
#[derive(Clone, Debug, Default)]
struct Scenario {
    cores: u64,
    writers: Vec<Workload>,
    /// Threads that do nothing but short sections.
    busy_readers: usize,
    /// One more reader sleeps in sections of this length, one after another.
    long_sections: Option<Duration>,
    max_pending: Option<NonZero<u64>>,
    length: Duration,
}

#[derive(Clone, Copy, Debug, Default)]
struct WriterStats {
    retired: u64,
    naps: u64,
    longest_delay: Duration,
}

/// What came of a simulation.
#[derive(Debug)]
struct Outcome {
    most_pending: u64,
    writers: Vec<WriterStats>,
}

impl Outcome {
    fn retired(&self) -> u64 {
        self.writers.iter().map(|stats| stats.retired).sum()
    }

    fn longest_delay(&self) -> Duration {
        let delays = self.writers.iter().map(|stats| stats.longest_delay);
        delays.max().unwrap_or_default()
    }
}

const fn workload(make_ns: u64, cost_ns: u64) -> Workload {
    Workload {
        make: Duration::from_nanos(make_ns),
        cost: Duration::from_nanos(cost_ns),
        other_cost: None,
        section: 1,
        pause: None,
    }
}

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// An integer in a map.
const LIGHT: Workload = workload(50, 15);
/// The same, a million times a second.
const PACED: Workload = workload(1000, 15);
/// A buffer of 64 KiB.
const HEAVY: Workload = workload(20_000, 300);
/// An open file.
const SCARCE: Workload = workload(3000, 1000);
const SLOW_TO_DROP: Workload = workload(50, 100_000);
const BLOCKING: Workload = workload(50, 5_000_000);

/// Cores and writers.
const FEW: [(u64, u64); 4] = [(2, 1), (16, 4), (16, 12), (128, 100)];
const BUSY: [(u64, u64); 2] = [(2, 2), (2, 4)];
const OVERSUBSCRIBED: [(u64, u64); 5] = [(2, 16), (2, 64), (2, 1000), (16, 256), (128, 1000)];

fn all_sizes() -> impl Iterator<Item = (u64, u64)> {
    FEW.into_iter().chain(BUSY).chain(OVERSUBSCRIBED)
}

fn scenario((cores, writers): (u64, u64), workload: Workload) -> Scenario {
    Scenario {
        cores,
        writers: vec![workload; writers as usize],
        // A large machine has as many events in less time.
        length: ms(if cores > 16 { 120 } else { 400 }),
        ..Scenario::default()
    }
}

/// Small machines are quick to simulate, and are where the order of the run queue matters.
fn outcomes(scenario: &Scenario) -> impl Iterator<Item = Outcome> {
    (0..if scenario.cores > 2 { 1 } else { 3 }).map(|seed| scenario.simulate(seed))
}

#[track_caller]
fn assert_at_most_pending(bound: u64, scenario: &Scenario) {
    let most = outcomes(scenario).map(|outcome| outcome.most_pending).max();
    let (cores, writers, workload) = (scenario.cores, scenario.writers.len(), scenario.writers[0]);
    assert!(
        most <= Some(bound),
        "{most:?} > {bound} with {writers} writers of {workload:?} on {cores} cores"
    );
}

#[test]
fn light_values_stay_near_the_count() {
    for size in all_sizes() {
        assert_at_most_pending(3 * DEFAULT_MAX_PENDING, &scenario(size, LIGHT));
    }
}

#[test]
fn heavy_values_are_bounded_by_the_cores_and_a_few_for_each_writer() {
    for (size @ (cores, writers), busy_readers) in all_sizes().flat_map(|s| [(s, 0), (s, 2)]) {
        let mut scenario = scenario(size, HEAVY);
        scenario.busy_readers = busy_readers;
        // What the cores make in 20 ms.
        assert_at_most_pending(1000 * cores.min(writers) + 5 * writers, &scenario);
    }
}

#[test]
fn values_that_are_slow_to_drop_stay_few() {
    for size @ (_, writers) in all_sizes() {
        for workload in [SLOW_TO_DROP, BLOCKING] {
            assert_at_most_pending(5 * CAUTIOUS_LIMIT + 4 * writers, &scenario(size, workload));
        }
    }
}

#[test]
fn sections_that_each_retire_many_slow_values_level_off() {
    for size @ (_, writers) in [(2, 1), (2, 4), (16, 12)] {
        let mut workload = SLOW_TO_DROP;
        workload.section = 40;
        assert_at_most_pending(
            2 * CAUTIOUS_LIMIT + 4 * 40 * writers,
            &scenario(size, workload),
        );
    }
}

#[test]
fn garbage_levels_off_though_its_cost_is_underestimated() {
    let mut scenario = scenario((2, 1), workload(50, 250_000));
    scenario.writers[0].other_cost = Some(ms(10));
    let [early, late] = [20_000, 40_000].map(|length| {
        scenario.length = ms(length);
        scenario.simulate(0).most_pending
    });
    assert!(late < early + early / 10, "{early}, then {late}");
}

#[test]
fn a_chosen_limit_holds_beside_a_reader() {
    for (size @ (_, writers), reader) in all_sizes().flat_map(|s| [(s, None), (s, Some(ms(60)))]) {
        let mut scenario = scenario(size, SCARCE);
        (scenario.max_pending, scenario.long_sections) = (NonZero::new(256), reader);
        assert_at_most_pending(2 * 256 + 3 * writers, &scenario);
    }
}

/// The book's estimate for large machines rests on this.
#[test]
fn writers_get_the_rate_of_their_cores_or_else_of_the_runner() {
    for (size @ (cores, writers), workload) in FEW.into_iter().flat_map(|size| {
        [LIGHT, PACED, HEAVY, SCARCE, SLOW_TO_DROP].map(|workload| (size, workload))
    }) {
        let scenario = scenario(size, workload);
        let can_make = scenario.length.div_duration_f64(workload.make) * writers as f64;
        let can_drop = scenario.length.div_duration_f64(workload.cost);
        let outcome = scenario.simulate(0);
        let dropped = outcome.retired().saturating_sub(outcome.most_pending);
        let (most, least) = (dropped as f64, outcome.retired() as f64);
        let expected = can_make.min(can_drop);
        assert!(
            least > 0.9 * expected && most < 1.05 * expected,
            "{least} for {expected} with {writers} writers of {workload:?} on {cores} cores"
        );
    }
}

#[test]
fn a_delay_is_short_while_each_writer_has_a_core_and_in_proportion_beyond() {
    for size @ (cores, writers) in FEW.into_iter().chain(OVERSUBSCRIBED) {
        let longest = scenario(size, LIGHT).simulate(0).longest_delay();
        // With more writers than cores, a delay includes the wait for a core.
        let each = if writers > cores {
            4 * DELAY
        } else {
            2 * DELAY
        };
        let bound = each * writers.div_ceil(cores) as u32;
        assert!(longest <= bound, "{longest:?} for {size:?}");
    }
}

#[test]
fn writers_of_light_values_keep_their_rate_beside_a_slow_reader() {
    for size @ (cores, writers) in all_sizes().filter(|&(cores, _)| cores <= 16) {
        let mut scenario = scenario(size, LIGHT);
        let alone = scenario.simulate(0).retired() as f64;
        for length in [5, 50, 1000] {
            scenario.long_sections = Some(ms(length));
            let part = scenario.simulate(0).retired() as f64 / alone;
            let least = if writers > 2 * cores { 0.75 } else { 0.85 };
            assert!(part > least, "{part} for {size:?} beside {length} ms");
        }
    }
}

#[test]
fn writers_that_are_mostly_idle_leave_a_busy_one_its_rate_beside_a_slow_reader() {
    let mut scenario = scenario((2, 1), LIGHT);
    let alone = scenario.simulate(0).retired();
    let seldom = Workload {
        pause: Some(ms(100)),
        ..LIGHT
    };
    scenario.writers.extend([seldom; 500]);
    scenario.long_sections = Some(ms(150));
    let retired = scenario.simulate(0).retired();
    assert!(retired > alone * 3 / 4, "{retired} of {alone}");
}

#[test]
fn a_bystander_does_not_sleep_for_anothers_slow_destructors() {
    let one_at_a_time = [1, 20, 80, 200].map(|length| Workload {
        cost: ms(length),
        pause: Some(ms(length) * 9 / 8),
        ..LIGHT
    });
    for other in one_at_a_time.into_iter().chain([SLOW_TO_DROP, BLOCKING]) {
        for size in [(2, 1), (16, 4)] {
            let mut scenario = scenario(size, PACED);
            scenario.writers.push(other);
            scenario.length = ms(1000);
            // It may nap before the first of its values has been dropped.
            let naps = scenario.simulate(0).writers[0].naps;
            assert!(naps <= 2, "{naps} naps for {size:?} beside {other:?}");
        }
    }
}

#[test]
fn a_writer_whose_own_destructor_is_blocked_is_slowed_but_not_stopped() {
    for size in [(2, 1), (2, 64), (16, 12)] {
        let mut scenario = scenario(size, workload(50, u64::MAX));
        scenario.length = ms(1000);
        let limits = scenario.simulate(0).retired() / DEFAULT_MAX_PENDING;
        assert!((9..=13).contains(&limits), "{limits} for {size:?}");
    }
}
