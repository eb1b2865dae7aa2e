//! What a uniform throughput figure hides: tail latency, memory, and skewed keys.

use super::{Experiment, SIZE_1M, SIZE_4K, SIZE_64K, mix_names};
use crate::Result;
use crate::harness::{Case, Settings};
use crate::maps::fresh_process::Job;
use crate::maps::{Lookups, Mix, Popularity, Recipe, Timing, kinds};
use crate::output::numbers::count;

pub(crate) const LATENCY: Experiment = Experiment {
    id: "latency",
    title: "Tail latency",
    about: "Single operations are timed within a mix of 10% writes. Each figure includes one \
        reading of the clock, and the worst also any time for which the thread was preempted, \
        as by a call_rcu thread when no core is spare.",
    cases: latency,
};

pub(crate) const MEMORY: Experiment = Experiment {
    id: "memory",
    title: "Memory",
    about: "A map is filled from empty with u64 keys and values, 16 bytes an entry. Its peak is \
        the most that it held at any time: while growing, or during a later round of 50% \
        writes, with garbage waiting to be freed.",
    cases: memory,
};

pub(crate) const ZIPF: Experiment = Experiment {
    id: "zipf",
    title: "Zipfian keys",
    about: "Keys are drawn by Zipf's law with exponent 0.99, so a few are hot. That spares cache \
        misses, and makes threads meet on the same entries.",
    cases: zipf,
};

fn latency(settings: &Settings) -> Result<Vec<Case>> {
    let (threads, entries) = (settings.fixed_threads(), settings.entries(SIZE_64K.1));
    let mut cases = Vec::new();
    for (family, name, kinds) in [
        ("hash", "Hash maps", kinds::every_hash_map()),
        ("tree", "Ordered maps", kinds::trees::<u64>()),
    ] {
        for (ops, timing) in [("lookups", Timing::Lookups), ("writes", Timing::Writes)] {
            let title = format!("{name}, {} entries: the latency of {ops}", count(entries));
            let case = Case::new(
                format!("latency/{family}/{ops}"),
                title,
                threads,
                settings.schedule(),
            );
            let mix = Mix {
                recipe: Recipe::new(entries, 10.0),
                threads,
                kinds: kinds.clone(),
            };
            cases.push(mix.latency(case, timing));
        }
    }
    Ok(cases)
}

fn memory(settings: &Settings) -> Result<Vec<Case>> {
    let threads = settings.fixed_threads();
    let families = [
        ("hash", "Hash maps", SIZE_1M.1, kinds::every_hash_map()),
        ("tree", "Ordered maps", 250_000, kinds::trees::<u64>()),
    ];
    let cases = families.map(|(family, name, entries, kinds)| {
        let entries = settings.entries(entries);
        let title = format!("{name}, {} entries", count(entries));
        let case = Case::new(
            format!("memory/{family}"),
            title,
            threads,
            settings.fixed_work_schedule(),
        );
        Job::Churn.enter(case, &kinds, entries, threads)
    });
    Ok(cases.into())
}

fn zipf(settings: &Settings) -> Result<Vec<Case>> {
    let threads = settings.fixed_threads();
    let families = [
        ("hash", "Hash maps", SIZE_4K, kinds::every_hash_map()),
        (
            "hash",
            "Hash maps",
            SIZE_1M,
            kinds::leading_hash_maps::<u64, u64>(),
        ),
        ("tree", "Ordered maps", SIZE_64K, kinds::trees::<u64>()),
    ];
    let mut cases = Vec::new();
    for (family, name, size, kinds) in families {
        cases.extend([0.0, 10.0].map(|writes| {
            let (entries, (mix_id, mix)) = (settings.entries(size.1), mix_names(writes));
            let id = format!("zipf/{family}-{}/{mix_id}", size.0);
            let title = format!("{name}, {} entries, Zipfian keys, {mix}", count(entries));
            let case = Case::new(id, title, threads, settings.schedule());
            let recipe = Recipe {
                popularity: Popularity::Zipfian,
                ..Recipe::new(entries, writes)
            };
            Mix {
                recipe,
                threads,
                kinds: kinds.clone(),
            }
            .throughput(case, Lookups::Independent)
        }));
    }
    Ok(cases)
}
