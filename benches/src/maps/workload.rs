//! Keys and operations, drawn beforehand so that the timed loops only read them off a tape.

use std::sync::OnceLock;

use fastrand::Rng;

use super::{Contents, Names, Op, scans};
use crate::harness::BATCH;

/// Too long for a branch predictor to learn.
const SHORTEST_TAPE: usize = 1 << 18;
const LONGEST_TAPE: usize = 1 << 24;
const OP_TAPE: usize = 200_000;
/// The skew of the YCSB benchmark.
const ZIPF_EXPONENT: f64 = 0.99;

#[derive(Clone)]
pub(crate) enum Keys {
    Integers,
    /// Integers that are spread over 56 bits.
    NarrowIntegers,
    /// Made-up strings of 20 bytes.
    Strings,
    /// These paths, each with an absent twin that ends in a slash. There must be one for each entry.
    Named(Names),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Popularity {
    Uniform,
    Zipfian,
}

/// A map's size and what is done to it.
#[derive(Clone)]
pub(crate) struct Recipe {
    pub(crate) entries: usize,
    pub(crate) keys: Keys,
    pub(crate) popularity: Popularity,
    /// Whether there are twice as many keys as entries, or just as many.
    pub(crate) has_absent_keys: bool,
    /// The shares of all operations that are inserts and removes.
    pub(crate) inserts: f64,
    pub(crate) removes: f64,
}

impl Recipe {
    /// Uniform integer keys, and writes that are half inserts and half removes.
    pub(crate) fn new(entries: usize, percent_writes: f64) -> Self {
        let share = percent_writes / 200.0;
        let (keys, popularity) = (Keys::Integers, Popularity::Uniform);
        Self {
            entries,
            keys,
            popularity,
            has_absent_keys: true,
            inserts: share,
            removes: share,
        }
    }

    /// Lookups of uniform integer keys that are all present.
    pub(crate) fn hits(entries: usize) -> Self {
        Self {
            has_absent_keys: false,
            ..Self::new(entries, 0.0)
        }
    }

    pub(crate) fn has_writes(&self) -> bool {
        self.inserts + self.removes > 0.0
    }

    /// The share of keys that is present once inserts and removes are in balance.
    pub(super) fn occupancy(&self) -> f64 {
        match self.has_writes() {
            true => self.inserts / (self.inserts + self.removes),
            false if self.has_absent_keys => 0.5,
            false => 1.0,
        }
    }
}

pub(super) struct Workload {
    pub(super) recipe: Recipe,
    names: Names,
    present: Vec<u64>,
    tape: Vec<u64>,
    /// For each batch of the tape, how many of its keys are present at first.
    hits: Vec<u64>,
    ops: Vec<Op>,
    known_scans: OnceLock<Vec<(u64, u64)>>,
}

impl Workload {
    pub(super) fn new(recipe: Recipe) -> Self {
        let mut rng = Rng::with_seed(1);
        let keys = recipe.entries * (1 + usize::from(recipe.has_absent_keys));
        let token = |index: usize| match recipe.keys {
            Keys::Integers => scatter(index),
            Keys::NarrowIntegers => scatter(index) >> 8,
            _ => index as u64,
        };
        // Present keys are spread evenly over the indices, and so over the ranks of popularity.
        let occupancy = recipe.occupancy();
        let present_below = |index: usize| (index as f64 * occupancy).ceil();
        let is_present = |index: &usize| present_below(index + 1) > present_below(*index);

        let length = (2 * keys)
            .next_power_of_two()
            .clamp(SHORTEST_TAPE, LONGEST_TAPE);
        let indices = match recipe.popularity {
            Popularity::Uniform => (0..length).map(|_| rng.usize(..keys)).collect(),
            Popularity::Zipfian => zipfian(keys, length, &mut rng),
        };
        let hits_in = |batch: &[usize]| batch.iter().filter(|i| is_present(i)).count() as u64;

        let mut ops = vec![Op::Insert; (OP_TAPE as f64 * recipe.inserts) as usize];
        ops.resize(
            ops.len() + (OP_TAPE as f64 * recipe.removes) as usize,
            Op::Remove,
        );
        ops.resize(OP_TAPE, Op::Lookup);
        rng.shuffle(&mut ops);

        Self {
            names: match &recipe.keys {
                Keys::Integers | Keys::NarrowIntegers => Names::default(),
                Keys::Strings => (0..keys)
                    .map(|i| format!("key-{:016x}", scatter(i)))
                    .collect(),
                Keys::Named(names) => (names[..recipe.entries].iter())
                    .flat_map(|name| [name.clone(), format!("{name}/")])
                    .collect(),
            },
            present: (0..keys).filter(is_present).map(token).collect(),
            hits: indices.chunks(BATCH).map(hits_in).collect(),
            tape: indices.into_iter().map(token).collect(),
            ops,
            known_scans: OnceLock::new(),
            recipe,
        }
    }

    pub(super) fn contents(&self) -> Contents<'_> {
        Contents {
            tokens: &self.present,
            names: self.names.clone(),
        }
    }

    /// See [`scans::work_out`].
    pub(super) fn known_scans(&self) -> &[(u64, u64)] {
        (self.known_scans).get_or_init(|| scans::work_out(&self.contents(), &self.tape))
    }

    /// Endless batches of tokens from a random place on, each with its hits in an unchanged map.
    pub(super) fn batches(&self, rng: &mut Rng) -> impl Iterator<Item = (&[u64], u64)> + use<'_> {
        let first = rng.usize(..self.hits.len());
        (first..).map(|batch| {
            let batch = batch % self.hits.len();
            (&self.tape[batch * BATCH..][..BATCH], self.hits[batch])
        })
    }

    /// A batch of operations from a random place, so that a key meets another one on each lap.
    pub(super) fn ops(&self, rng: &mut Rng) -> &[Op] {
        &self.ops[rng.usize(..=OP_TAPE - BATCH)..][..BATCH]
    }
}

/// A different, random-looking integer for each index: SplitMix64's output function.
pub(super) fn scatter(index: usize) -> u64 {
    let bits = (index as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// `length` ranks below `keys`, each as often as Zipf's law has it, in random order.
fn zipfian(keys: usize, length: usize, rng: &mut Rng) -> Vec<usize> {
    let weight = |rank: usize| (rank as f64 + 1.0).powf(-ZIPF_EXPONENT);
    let scale = length as f64 / (0..keys).map(weight).sum::<f64>();
    let (mut ranks, mut due) = (Vec::with_capacity(length), 0.0);
    for rank in 0..keys {
        due += weight(rank) * scale;
        ranks.resize(due as usize, rank);
    }
    ranks.resize(length, keys - 1);
    rng.shuffle(&mut ranks);
    ranks
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn half_the_lookups_hit_and_the_expected_hits_are_true() {
        let workload = Workload::new(Recipe::new(1000, 0.0));
        let present: HashSet<_> = workload.present.iter().collect();
        assert_eq!(present.len(), 1000);
        let mut total = 0;
        for (tokens, hits) in workload.batches(&mut Rng::with_seed(0)).take(100) {
            assert_eq!(
                tokens
                    .iter()
                    .filter(|token| present.contains(token))
                    .count() as u64,
                hits
            );
            total += hits;
        }
        assert!(
            (50_000..52_400).contains(&total),
            "{total} hits in 102,400 lookups"
        );
    }

    #[test]
    fn a_row_of_hits_asks_for_each_entry_and_for_nothing_else() {
        let workload = Workload::new(Recipe::hits(1000));
        let present: HashSet<_> = workload.present.iter().collect();
        assert_eq!(
            (present.len(), &present),
            (1000, &workload.tape.iter().collect())
        );
        assert!(workload.hits.iter().all(|&hits| hits == BATCH as u64));
    }

    #[test]
    fn a_rank_ten_times_lower_is_ten_times_rarer() {
        let ranks = zipfian(1000, 100_000, &mut Rng::with_seed(0));
        let count = |rank| ranks.iter().filter(|&&drawn| drawn == rank).count() as f64;
        assert!((count(0) / count(9) - 10f64.powf(ZIPF_EXPONENT)).abs() < 0.1);
    }
}
