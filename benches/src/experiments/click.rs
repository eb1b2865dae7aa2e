//! The microbenchmark of Cliff Click's talk on a lock-free hash table.

use super::{Experiment, SIZE_1K, SIZE_1M, mix_names};
use crate::Result;
use crate::harness::{Case, Settings};
use crate::maps::{Keys, Lookups, Mix, Recipe, kinds};
use crate::output::numbers::count;

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "click",
    title: "Click: a non-blocking table against lock striping",
    about: "Threads look up, insert and remove String keys. dashmap stands for the lock-striped \
        table, with its default shards and with the talk's 4,096. Click finds the two level at \
        few CPUs and 1% writes, and the non-blocking table ahead as either grows.",
    cases,
};

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let kinds = [
        kinds::non_blocking::<String>(),
        kinds::dashmap::<String, u64>(),
        kinds::dashmap_4096(),
    ];
    let mut cases = Vec::new();
    for size in [SIZE_1K, SIZE_1M] {
        for writes in [1.0, 25.0] {
            let (entries, (mix_id, mix)) = (settings.entries(size.1), mix_names(writes));
            let id = format!("click/{}/{mix_id}", size.0);
            let title = format!("{} String keys, {mix}", count(entries));
            cases.extend(settings.thread_sweep().into_iter().map(|threads| {
                let case = Case::new(&id, &title, threads, settings.schedule()).in_thread_sweep();
                let recipe = Recipe {
                    keys: Keys::Strings,
                    ..Recipe::new(entries, writes)
                };
                Mix {
                    recipe,
                    threads,
                    kinds: kinds.into(),
                }
                .throughput(case, Lookups::Independent)
            }));
        }
    }
    Ok(cases)
}
