//! The inner loops. They are compiled for each map; all else reaches them through [`Driver`].

use std::marker::PhantomData;
use std::ops::AddAssign;

use urcu_core::Guard;

use super::{Key, Map, Names, Value};
use crate::harness::{BATCH, Label};

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
pub(crate) enum Op {
    Lookup,
    Insert,
    Remove,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub(crate) struct Tally {
    pub(crate) hits: u64,
    pub(crate) removed: u64,
    /// Zero unless a lookup returned another key's value.
    pub(crate) wrong: u64,
}

impl Tally {
    #[inline(always)]
    fn saw<V: Value>(&mut self, token: u64, found: Option<u64>) {
        if let Some(digest) = found {
            self.hits += 1;
            self.wrong |= digest ^ V::digest_of(token);
        }
    }

    /// Returns `token`, unless an answer was wrong. The processor must have the answers to know that.
    #[inline(always)]
    fn after_last_answer(&self, token: u64) -> u64 {
        token ^ self.wrong
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.hits += other.hits;
        self.removed += other.removed;
        self.wrong |= other.wrong;
    }
}

/// A filled map that takes its work in batches of at most [`BATCH`] tokens.
pub(crate) trait Driver: Sync {
    /// Does `ops[i]` to the key of `tokens[i]`, with a guard for each.
    fn apply(&self, tokens: &[u64], ops: &[Op]) -> Tally;

    /// Looks the keys up with a guard for each.
    fn look_up(&self, tokens: &[u64]) -> Tally {
        self.apply(tokens, &[Op::Lookup; BATCH][..tokens.len()])
    }

    /// Like [`look_up`](Self::look_up), but no lookup can start before the last has its answer.
    fn look_up_one_at_a_time(&self, _tokens: &[u64]) -> Tally {
        unreachable!("only maps that are driven from Rust are entered in such rows")
    }

    /// Looks the keys up under one guard.
    fn look_up_held(&self, tokens: &[u64]) -> Tally {
        self.look_up(tokens)
    }

    /// Scans from each key with a guard for each, and adds up the results of [`Map::scan`].
    fn scan(&self, _tokens: &[u64]) -> u64 {
        unreachable!("only ordered maps are entered in rows of scans")
    }

    /// Frees what writes have left for later.
    fn settle(&self) {}

    /// Inserts any number of keys.
    fn insert_all(&self, tokens: &[u64]) {
        static INSERTS: [Op; BATCH] = [Op::Insert; BATCH];
        for batch in tokens.chunks(BATCH) {
            self.apply(batch, &INSERTS[..batch.len()]);
        }
    }
}

/// What a new map is sized for and filled with.
#[derive(Default)]
pub(crate) struct Contents<'a> {
    pub(crate) tokens: &'a [u64],
    pub(crate) names: Names,
}

type Build = fn(&Contents<'_>) -> Box<dyn Driver>;

#[derive(Clone, Copy)]
pub(crate) struct MapKind {
    pub(crate) label: Label,
    /// How its writes do less than the others'.
    pub(crate) write_note: Option<&'static str>,
    /// For a peer that is not in this build, the reason.
    pub(crate) build: Result<Build, &'static str>,
}

impl MapKind {
    pub(super) const fn of<M: Map<K, V>, K: Key, V: Value>(label: Label) -> Self {
        Self::new(label, |contents| Box::new(Driven::<M, K, V>::new(contents)))
    }

    pub(crate) const fn new(label: Label, build: Build) -> Self {
        Self {
            label,
            write_note: None,
            build: Ok(build),
        }
    }

    pub(crate) const fn missing(label: Label, reason: &'static str) -> Self {
        Self {
            label,
            write_note: None,
            build: Err(reason),
        }
    }

    pub(super) const fn with_write_note(self, note: &'static str) -> Self {
        Self {
            write_note: Some(note),
            ..self
        }
    }
}

struct Driven<M, K, V> {
    map: M,
    names: Names,
    entries: PhantomData<(K, V)>,
}

impl<M: Map<K, V>, K: Key, V: Value> Driven<M, K, V> {
    fn new(contents: &Contents<'_>) -> Self {
        let driven = Self {
            map: M::with_capacity(contents.tokens.len()),
            names: contents.names.clone(),
            entries: PhantomData,
        };
        driven.insert_all(contents.tokens);
        driven
    }
}

impl<M: Map<K, V>, K: Key, V: Value> Driver for Driven<M, K, V> {
    #[inline(never)]
    fn apply(&self, tokens: &[u64], ops: &[Op]) -> Tally {
        M::run_loop(
            #[inline(always)]
            || {
                let (map, names, mut tally) = (&self.map, &*self.names, Tally::default());
                for (token, op) in tokens.iter().zip(ops) {
                    let (key, guard) = (K::of(token, names), map.guard());
                    match op {
                        Op::Lookup => tally.saw::<V>(*token, map.get::<0>(key, &guard)),
                        Op::Insert => map.insert(key.clone(), V::of(*token), &guard),
                        Op::Remove => tally.removed += u64::from(map.remove(key, &guard)),
                    }
                }
                tally
            },
        )
    }

    fn look_up(&self, tokens: &[u64]) -> Tally {
        M::run_loop(
            #[inline(always)]
            || {
                let (map, names, mut tally) = (&self.map, &*self.names, Tally::default());
                for token in tokens {
                    tally.saw::<V>(*token, map.get::<1>(K::of(token, names), &map.guard()));
                }
                tally
            },
        )
    }

    fn look_up_one_at_a_time(&self, tokens: &[u64]) -> Tally {
        M::run_loop(
            #[inline(always)]
            || {
                let (map, names, mut tally) = (&self.map, &*self.names, Tally::default());
                for &token in tokens {
                    let token = tally.after_last_answer(token);
                    tally.saw::<V>(token, map.get::<2>(K::of(&token, names), &map.guard()));
                }
                tally
            },
        )
    }

    fn look_up_held(&self, tokens: &[u64]) -> Tally {
        M::run_loop(
            #[inline(always)]
            || {
                let (map, names, mut tally) = (&self.map, &*self.names, Tally::default());
                let guard = map.guard();
                for token in tokens {
                    tally.saw::<V>(*token, map.get::<3>(K::of(token, names), &guard));
                }
                tally
            },
        )
    }

    fn scan(&self, tokens: &[u64]) -> u64 {
        let scan = |token| self.map.scan(K::of(token, &self.names), &self.map.guard());
        tokens.iter().map(scan).fold(0, u64::wrapping_add)
    }

    fn settle(&self) {
        self.map.settle();
    }
}

pub(super) const MANY: usize = 32;

pub(super) trait ManyAtOnce: Map<u64, u64> {
    fn get_many<'g>(&'g self, keys: [&u64; MANY], guard: &'g Guard) -> [Option<&'g u64>; MANY];
}

/// One of our maps, whose lookups under a held guard go through `get_many`.
pub(super) struct GetMany<M>(Driven<M, u64, u64>);

impl<M: ManyAtOnce> GetMany<M> {
    pub(super) fn build(contents: &Contents<'_>) -> Box<dyn Driver> {
        Box::new(Self(Driven::new(contents)))
    }
}

impl<M: ManyAtOnce> Driver for GetMany<M> {
    fn apply(&self, tokens: &[u64], ops: &[Op]) -> Tally {
        self.0.apply(tokens, ops)
    }

    fn look_up_held(&self, tokens: &[u64]) -> Tally {
        let (groups, rest) = tokens.as_chunks::<MANY>();
        let (guard, mut tally) = (urcu_core::start_read(), self.0.look_up_held(rest));
        for group in groups {
            for (token, found) in group
                .iter()
                .zip(self.0.map.get_many(group.each_ref(), &guard))
            {
                tally.saw::<u64>(*token, found.copied());
            }
        }
        tally
    }

    fn settle(&self) {
        self.0.settle();
    }
}

/// One of std's maps with no synchronisation, as the function that gives a token's digest.
struct ReadOnly<F, V>(F, PhantomData<V>);

impl<F: Fn(&u64) -> Option<u64> + Sync, V: Value> Driver for ReadOnly<F, V> {
    fn apply(&self, _: &[u64], _: &[Op]) -> Tally {
        unreachable!("an unsynchronised map is entered only in rows without writes")
    }

    fn look_up(&self, tokens: &[u64]) -> Tally {
        let mut tally = Tally::default();
        for token in tokens {
            tally.saw::<V>(*token, self.0(token));
        }
        tally
    }

    fn look_up_one_at_a_time(&self, tokens: &[u64]) -> Tally {
        let mut tally = Tally::default();
        for &token in tokens {
            let token = tally.after_last_answer(token);
            tally.saw::<V>(token, self.0(&token));
        }
        tally
    }
}

pub(super) fn read_only<M: FromIterator<(K, V)> + Sync + 'static, K: Key, V: Value>(
    contents: &Contents<'_>,
    get: impl for<'m> Fn(&'m M, &K) -> Option<&'m V> + Sync + 'static,
) -> Box<dyn Driver> {
    let names = contents.names.clone();
    let entry = |token| (K::of(token, &names).clone(), V::of(*token));
    let map = contents.tokens.iter().map(entry).collect();
    Box::new(ReadOnly(
        #[inline(always)]
        move |token: &u64| get(&map, K::of(token, &names)).map(V::digest),
        PhantomData::<V>,
    ))
}
