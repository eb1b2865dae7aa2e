//! The main job, and Triplett's motivating case: paths are looked up while others are renamed.

mod cache;
pub(crate) mod names;

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::RwLock;
use std::time::Duration;

use self::cache::{Cache, Counts, Files};
use super::Experiment;
use crate::Result;
use crate::harness::{Case, Contender, Label, Rival, Settings, Target, check, run_workers};
use crate::maps::kinds::{self, Sharded};
use crate::maps::{Hasher, Map};
use crate::results::{Role, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "directory-cache",
    title: "A directory cache",
    about: "Threads look real paths up while others rename them in the map. Readers check the \
        three guarantees of a move: who finds the new name can no longer find the old (else \
        \"both names\"), who misses the old name finds the new (else \"neither name\"), and no \
        other file goes missing (else \"bystander lost\"). A map with no rename removes and then \
        inserts. Any breach by ours fails the run.",
    cases,
};

const MOST_NAMES: usize = 200_000;

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let found = names::read(settings.dir.as_deref(), settings.entries(MOST_NAMES))?;
    let files = Rc::new(Files::new(&found.names));
    let threads = settings.all_threads();
    let renamers = (threads / 4).clamp(1, files.movable());
    let team = Team {
        files,
        threads,
        renamers,
    };

    let schedule = settings.by_mode(
        (5, Duration::from_millis(150)),
        (10, Duration::from_secs(2)),
    );
    let title = format!("{} looking up, {renamers} renaming", threads - renamers);
    let case = Case::new("directory-cache", title, threads, schedule)
        .metric("lookups", Unit::PerSecond)
        .metric("renames", Unit::PerSecond)
        .metric("neither name", Unit::Percent)
        .metric("both names", Unit::Percent)
        .metric("bystander lost", Unit::Percent)
        .note(found.description)
        .note("Breaches are a share of the checks, which readers aim at the rename in progress.")
        .target(Target::reported(kinds::HASH_MAP, Rival::BestPeer))
        .target(Target::reported(kinds::HASH_MAP, Rival::BestPeer).in_metric(1))
        .contenders([
            team.enter::<rp_hash::HashMap<_, _, Hasher>>(kinds::HASH_MAP),
            team.enter::<papaya::HashMap<_, _, Hasher>>(kinds::PAPAYA),
            team.enter::<Sharded<_, _>>(kinds::DASHMAP),
            team.enter::<scc::HashIndex<_, _, Hasher>>(kinds::SCC_INDEX),
            team.enter::<scc::HashMap<_, _, Hasher>>(kinds::SCC_MAP),
            team.enter::<RwLock<HashMap<_, _, Hasher>>>(kinds::LOCKED_HASH),
        ]);
    Ok(vec![case])
}

#[derive(Clone)]
struct Team {
    files: Rc<Files>,
    threads: usize,
    renamers: usize,
}

impl Team {
    fn enter<M: Map<String, u64>>(&self, label: Label) -> Contender {
        let Self {
            files,
            threads,
            renamers,
        } = self.clone();
        Contender::new(label, move || {
            let cache = Cache::<M>::new(&files, renamers);
            Ok(Box::new(move |length| {
                let files = &*files;
                let timed = run_workers(
                    threads,
                    length,
                    || cache.settle(),
                    |worker| match worker.index < renamers {
                        true => cache.rename_files(files, worker),
                        false => cache.look_files_up(files, worker),
                    },
                )?;
                let counts: Counts = timed.outputs.iter().sum();
                judge(&counts, label.role)?;
                let percent =
                    |breaches: u64, checks: u64| 100.0 * breaches as f64 / checks.max(1) as f64;
                Ok(vec![
                    timed.per_second(|counts| counts.lookups),
                    timed.per_second(|counts| counts.renames),
                    percent(counts.neither, counts.probes),
                    percent(counts.both, counts.probes),
                    percent(counts.bystanders_lost, counts.bystanders),
                ])
            }))
        })
    }
}

/// Every map must keep its files and their values; ours must also keep the three guarantees.
fn judge(counts: &Counts, role: Role) -> Result<()> {
    let Counts {
        wrong,
        neither,
        both,
        bystanders_lost,
        ..
    } = *counts;
    check!(
        wrong == 0,
        "{wrong} renames failed or lookups found another file"
    );
    check!(
        role != Role::Ours || neither + both + bystanders_lost == 0,
        "a move broke its guarantees: neither name {neither} times, both names {both} times, \
        a bystander lost {bystanders_lost} times"
    );
    Ok(())
}
