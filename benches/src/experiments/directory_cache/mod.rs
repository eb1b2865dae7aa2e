//! The main job, and Triplett's motivating case: paths are looked up while others are renamed.

mod cache;
mod directories;
pub(crate) mod names;
mod verdict;

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::RwLock;
use std::time::Duration;

use self::cache::{Cache, Calls, Counts, Files, SAVED_ONE_IN};
use self::directories::{Directory, Order, PeerKey};
use super::Experiment;
use crate::Result;
use crate::harness::{Case, Contender, Label, Rival, Settings, Target, check, run_workers};
use crate::maps::{Hasher, kinds};
use crate::results::{Role, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "directory-cache",
    title: "A directory cache",
    about: "Threads look real paths up while others rename them in the map. Readers check the \
        three guarantees of a move: who finds the new name can no longer find the old (else \
        \"both names\"), who misses the old name finds the new (else \"neither name\"), and no \
        other file goes missing (else \"bystander lost\"). Some renames are saves, which move a \
        new version over a file that must stay in sight (else \"target missing\"). A map with no \
        rename removes and then inserts, and runs again with the insert first. Any breach by ours \
        fails the run.",
    cases,
};

const MOST_NAMES: usize = 200_000;

const REMOVE_FIRST: Calls = Calls {
    order: Order::RemoveFirst,
    are_batched: false,
};
const INSERT_FIRST: Calls = Calls {
    order: Order::InsertFirst,
    ..REMOVE_FIRST
};
const BATCHED: Calls = Calls {
    are_batched: true,
    ..REMOVE_FIRST
};

type Names = rp_hash::NameMap<str, u64, Hasher>;
type Locked = RwLock<HashMap<PeerKey, u64, Hasher>>;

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

    macro_rules! in_both_orders {
        ($name:literal: $Map:ty) => {
            [
                team.enter::<$Map>(Label::peer($name), REMOVE_FIRST),
                team.enter::<$Map>(Label::peer(concat!($name, ", insert first")), INSERT_FIRST),
            ]
        };
    }

    let schedule = settings.by_mode(
        (9, Duration::from_millis(120)),
        (10, Duration::from_secs(2)),
    );
    let title = format!("{} looking up, {renamers} renaming", threads - renamers);
    let case = Case::new("directory-cache", title, threads, schedule)
        .metric("lookups", Unit::PerSecond)
        .metric("renames", Unit::PerSecond)
        .metric("neither name", Unit::Percent)
        .metric("both names", Unit::Percent)
        .metric("bystander lost", Unit::Percent)
        .metric("target missing", Unit::Percent)
        .note(found.description)
        .note(format!(
            "One rename in {SAVED_ONE_IN} is a save, which inserts its draft first. \
            HashMap's keys are String, and the peers' are Box<str>, their fastest."
        ))
        .note("Breaches are a share of the checks, which readers aim at the rename in progress.")
        .target(Target::new(kinds::NAME_MAP, Rival::BestPeer, 1.2))
        .target(Target::new(kinds::NAME_MAP, Rival::BestPeer, 1.0).in_metric(1))
        .target(Target::reported(kinds::HASH_MAP, Rival::BestPeer))
        .target(Target::reported(kinds::HASH_MAP, Rival::BestPeer).in_metric(1))
        .target(Target::reported(kinds::NAME_GET_MANY, Rival::BestPeer))
        .note("get_many takes 32 names at a time, which the other maps cannot, so the last line leaves it out.")
        .concluding(verdict::who_won)
        .contenders([
            team.enter::<Names>(kinds::NAME_MAP, REMOVE_FIRST),
            team.enter::<rp_hash::HashMap<String, _, Hasher>>(kinds::HASH_MAP, REMOVE_FIRST),
            team.enter::<Names>(kinds::NAME_GET_MANY, BATCHED),
        ])
        .contenders(in_both_orders!("papaya": papaya::HashMap<PeerKey, _, Hasher>))
        .contenders(in_both_orders!("dashmap": dashmap::DashMap<PeerKey, _, Hasher>))
        .contenders(in_both_orders!("scc::HashIndex": scc::HashIndex<PeerKey, _, Hasher>))
        .contenders(in_both_orders!("scc::HashMap": scc::HashMap<PeerKey, _, Hasher>))
        .contenders([team.enter::<Locked>(kinds::LOCKED_HASH, REMOVE_FIRST)]);
    Ok(vec![case])
}

#[derive(Clone)]
struct Team {
    files: Rc<Files>,
    threads: usize,
    renamers: usize,
}

impl Team {
    fn enter<M: Directory>(&self, label: Label, calls: Calls) -> Contender {
        let Self {
            files,
            threads,
            renamers,
        } = self.clone();
        Contender::new(label, move || {
            let cache = Cache::<M>::new(&files, renamers, calls);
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
                    percent(counts.targets_missing, counts.targets),
                ])
            }))
        })
    }
}

/// Every map must keep its files and their values; ours must also keep the guarantees.
fn judge(counts: &Counts, role: Role) -> Result<()> {
    let Counts {
        wrong,
        neither,
        both,
        bystanders_lost,
        targets_missing,
        ..
    } = *counts;
    check!(
        wrong == 0,
        "{wrong} renames failed or lookups found another file"
    );
    check!(
        role != Role::Ours || neither + both + bystanders_lost + targets_missing == 0,
        "a move broke its guarantees: neither name {neither} times, both names {both} times, \
        a bystander lost {bystanders_lost} times, a target missing {targets_missing} times"
    );
    Ok(())
}
