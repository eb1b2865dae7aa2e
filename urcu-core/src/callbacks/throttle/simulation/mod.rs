//! The rule on simulated machines. Time is simulated too, so each seed always gives the same result.

mod domain;
mod machine;
mod scene;

use std::num::NonZero;
use std::time::Duration;

use self::scene::{Load, Outcome, Scene};
use super::rule::{CAUTIOUS_LIMIT, DEFAULT_MAX_PENDING, DELAY};

const fn load(make_ns: u64, cost_ns: u64) -> Load {
    Load {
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
const LIGHT: Load = load(50, 15);
/// The same, a million times a second.
const PACED: Load = load(1000, 15);
/// A buffer of 64 KiB.
const HEAVY: Load = load(20_000, 300);
/// An open file.
const SCARCE: Load = load(3000, 1000);
const SLOW_TO_DROP: Load = load(50, 100_000);
const BLOCKING: Load = load(50, 5_000_000);

/// Cores and writers.
const FEW: [(u64, u64); 4] = [(2, 1), (16, 4), (16, 12), (128, 100)];
const BUSY: [(u64, u64); 2] = [(2, 2), (2, 4)];
const CROWDS: [(u64, u64); 5] = [(2, 16), (2, 64), (2, 1000), (16, 256), (128, 1000)];

fn all_sizes() -> impl Iterator<Item = (u64, u64)> {
    FEW.into_iter().chain(BUSY).chain(CROWDS)
}

fn scene((cores, writers): (u64, u64), load: Load) -> Scene {
    Scene {
        cores,
        writers: vec![load; writers as usize],
        // A large machine has as many events in less time.
        length: ms(if cores > 16 { 120 } else { 400 }),
        ..Scene::default()
    }
}

/// Small machines are quick to simulate, and are where the order of the run queue matters.
fn outcomes(scene: &Scene) -> impl Iterator<Item = Outcome> {
    (0..if scene.cores > 2 { 1 } else { 3 }).map(|seed| scene.play(seed))
}

#[track_caller]
fn assert_at_most_pending(bound: u64, scene: &Scene) {
    let most = outcomes(scene).map(|outcome| outcome.most_pending).max();
    let (cores, writers, load) = (scene.cores, scene.writers.len(), scene.writers[0]);
    assert!(
        most <= Some(bound),
        "{most:?} > {bound} with {writers} writers of {load:?} on {cores} cores"
    );
}

#[test]
fn light_values_stay_near_the_count() {
    for size in all_sizes() {
        assert_at_most_pending(3 * DEFAULT_MAX_PENDING, &scene(size, LIGHT));
    }
}

#[test]
fn heavy_values_are_bounded_by_the_cores_and_a_few_for_each_writer() {
    for (size @ (cores, writers), busy_readers) in all_sizes().flat_map(|s| [(s, 0), (s, 2)]) {
        let mut scene = scene(size, HEAVY);
        scene.busy_readers = busy_readers;
        // What the cores make in 20 ms.
        assert_at_most_pending(1000 * cores.min(writers) + 5 * writers, &scene);
    }
}

#[test]
fn values_that_are_slow_to_drop_stay_few() {
    for size @ (_, writers) in all_sizes() {
        for load in [SLOW_TO_DROP, BLOCKING] {
            assert_at_most_pending(5 * CAUTIOUS_LIMIT + 4 * writers, &scene(size, load));
        }
    }
}

#[test]
fn sections_that_each_retire_many_slow_values_level_off() {
    for size @ (_, writers) in [(2, 1), (2, 4), (16, 12)] {
        let mut load = SLOW_TO_DROP;
        load.section = 40;
        assert_at_most_pending(2 * CAUTIOUS_LIMIT + 4 * 40 * writers, &scene(size, load));
    }
}

#[test]
fn garbage_levels_off_though_its_cost_is_underestimated() {
    let mut scene = scene((2, 1), load(50, 250_000));
    scene.writers[0].other_cost = Some(ms(10));
    let [early, late] = [20_000, 40_000].map(|length| {
        scene.length = ms(length);
        scene.play(0).most_pending
    });
    assert!(late < early + early / 10, "{early}, then {late}");
}

#[test]
fn a_chosen_limit_holds_beside_a_reader() {
    for (size @ (_, writers), reader) in all_sizes().flat_map(|s| [(s, None), (s, Some(ms(60)))]) {
        let mut scene = scene(size, SCARCE);
        (scene.max_pending, scene.long_sections) = (NonZero::new(256), reader);
        assert_at_most_pending(2 * 256 + 3 * writers, &scene);
    }
}

/// The book's estimate for large machines rests on this.
#[test]
fn writers_get_the_rate_of_their_cores_or_else_of_the_runner() {
    for (size @ (cores, writers), load) in FEW
        .into_iter()
        .flat_map(|size| [LIGHT, PACED, HEAVY, SCARCE, SLOW_TO_DROP].map(|load| (size, load)))
    {
        let scene = scene(size, load);
        let can_make = scene.length.div_duration_f64(load.make) * writers as f64;
        let can_drop = scene.length.div_duration_f64(load.cost);
        let outcome = scene.play(0);
        let dropped = outcome.retired().saturating_sub(outcome.most_pending);
        let (most, least) = (dropped as f64, outcome.retired() as f64);
        let expected = can_make.min(can_drop);
        assert!(
            least > 0.9 * expected && most < 1.05 * expected,
            "{least} for {expected} with {writers} writers of {load:?} on {cores} cores"
        );
    }
}

#[test]
fn a_delay_is_short_while_each_writer_has_a_core_and_in_proportion_beyond() {
    for size @ (cores, writers) in FEW.into_iter().chain(CROWDS) {
        let longest = scene(size, LIGHT).play(0).longest_delay();
        // In a crowd it includes the wait for a core.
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
        let mut scene = scene(size, LIGHT);
        let alone = scene.play(0).retired() as f64;
        for length in [5, 50, 1000] {
            scene.long_sections = Some(ms(length));
            let part = scene.play(0).retired() as f64 / alone;
            let least = if writers > 2 * cores { 0.75 } else { 0.85 };
            assert!(part > least, "{part} for {size:?} beside {length} ms");
        }
    }
}

#[test]
fn writers_that_are_mostly_idle_leave_a_busy_one_its_rate_beside_a_slow_reader() {
    let mut scene = scene((2, 1), LIGHT);
    let alone = scene.play(0).retired();
    let seldom = Load {
        pause: Some(ms(100)),
        ..LIGHT
    };
    scene.writers.extend([seldom; 500]);
    scene.long_sections = Some(ms(150));
    let retired = scene.play(0).retired();
    assert!(retired > alone * 3 / 4, "{retired} of {alone}");
}

#[test]
fn a_bystander_does_not_sleep_for_anothers_slow_destructors() {
    let one_at_a_time = [1, 20, 80, 200].map(|length| Load {
        cost: ms(length),
        pause: Some(ms(length) * 9 / 8),
        ..LIGHT
    });
    for other in one_at_a_time.into_iter().chain([SLOW_TO_DROP, BLOCKING]) {
        for size in [(2, 1), (16, 4)] {
            let mut scene = scene(size, PACED);
            scene.writers.push(other);
            scene.length = ms(1000);
            // It may nap before the first of its values has been dropped.
            let naps = scene.play(0).writers[0].naps;
            assert!(naps <= 2, "{naps} naps for {size:?} beside {other:?}");
        }
    }
}

#[test]
fn a_writer_whose_own_destructor_is_blocked_is_slowed_but_not_stopped() {
    for size in [(2, 1), (2, 64), (16, 12)] {
        let mut scene = scene(size, load(50, u64::MAX));
        scene.length = ms(1000);
        let limits = scene.play(0).retired() / DEFAULT_MAX_PENDING;
        assert!((9..=13).contains(&limits), "{limits} for {size:?}");
    }
}
