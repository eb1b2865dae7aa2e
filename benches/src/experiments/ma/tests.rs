//! The transactional tables must be working tables for their figures to mean anything.

use std::collections::HashSet;
use std::sync::Barrier;
use std::thread;

use super::*;

fn agrees_with_a_model<S: Set>() {
    for (seed, profile) in (0..).zip(PROFILES) {
        let (set, mut model, mut rng) = (S::new(), HashSet::new(), fastrand::Rng::with_seed(seed));
        for step in 0..600 {
            // Few keys at first, so that a transaction meets its own writes; then growth.
            let (keys, size) = (4 + step, rng.usize(1..=10));
            let ops: Vec<_> = (0..size)
                .map(|_| (profile.draw(&mut rng), rng.u64(..keys)))
                .collect();
            let expected = ops.iter().map(|(op, key)| match op {
                Op::Add => model.insert(*key),
                Op::Remove => model.remove(key),
                Op::Contains => model.contains(key),
            });
            let mut answers = vec![false; size];
            assert_eq!(
                set.transact(&ops, &mut answers),
                0,
                "nothing to conflict with"
            );
            assert_eq!(
                answers,
                expected.collect::<Vec<_>>(),
                "seed {seed}: {ops:?}"
            );
        }
        assert_eq!(set.count_keys(), model.len());
    }
}

#[test]
fn each_table_agrees_with_a_model() {
    agrees_with_a_model::<StmTable<VersionA>>();
    agrees_with_a_model::<StmTable<VersionB>>();
    agrees_with_a_model::<SplitOrderedMap<_, _, _>>();
}

/// Threads add, remove or look up ten keys together. Returns how often only some were present.
fn torn_transactions<S: Set>() -> usize {
    let (set, start) = (S::new(), Barrier::new(3));
    let work = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        start.wait();
        let is_torn = |_: &u32| {
            let (op, mut answers) = (PROFILES[1].draw(&mut rng), [false; 10]);
            let ops: Vec<_> = (0..10).map(|key| (op, key)).collect();
            set.transact(&ops, &mut answers);
            answers != [answers[0]; 10]
        };
        (0..2000).filter(is_torn).count()
    };
    thread::scope(|scope| {
        let threads = [1, 2, 3].map(|seed| scope.spawn(move || work(seed)));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .sum()
    })
}

#[test]
fn a_transaction_of_many_operations_is_atomic() {
    assert_eq!(torn_transactions::<StmTable<VersionA>>(), 0);
    assert_eq!(torn_transactions::<StmTable<VersionB>>(), 0);
}

/// A table that commits each operation by itself.
struct OneByOne(StmTable<VersionB>);

impl Set for OneByOne {
    fn new() -> Self {
        Self(Set::new())
    }

    fn transact(&self, ops: &[(Op, u64)], answers: &mut [bool]) -> u64 {
        let steps = ops.chunks(1).zip(answers.chunks_mut(1));
        steps.map(|(op, answer)| self.0.transact(op, answer)).sum()
    }

    fn count_keys(&self) -> usize {
        self.0.count_keys()
    }
}

#[test]
fn the_atomicity_test_catches_separate_commits() {
    rp_testkit::eventually("a torn transaction", || torn_transactions::<OneByOne>() > 0);
}
