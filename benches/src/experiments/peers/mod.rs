//! Ours against other libraries.

mod appends;
mod cells;
mod flat;
mod hits;
mod in_place;
mod list_walk;
mod sweeps;
mod trees;

use self::sweeps::Sweep;
use super::directory_cache::names;
use super::{Experiment, SIZE_1M, SIZE_4K, Size, ma, mix_names};
use crate::harness::{Case, Rival, Settings, Target};
use crate::maps::fresh_process::Job;
use crate::maps::kinds::{self, GET_MANY, HASH_MAP, NON_BLOCKING, SPLIT_ORDERED};
use crate::maps::{Keys, Lookups, MapKind, Mix, Recipe};
use crate::output::numbers::count;
use crate::results::Unit;
use crate::sections::kinds::{
    ARC_SWAP, BARE_LOAD, CALL_RCU, CROSSBEAM_EPOCH, MB, MEMB, QSBR, RW_LOCK, SEIZE,
};
use crate::{Result, liburcu};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "peers",
    title: "Against the peers",
    about: "In the rows named hits, every key is present. Their lookups are either independent, \
        so that cache misses overlap, or one at a time, each waiting for the last answer. In the \
        other rows half the lookups miss at random, which costs every map alike and pulls the \
        ratios towards 1. Unless a row says otherwise, keys and values are u64, each operation \
        takes its own guard, and writes are half inserts and half removes. All contenders have \
        the same hasher (foldhash), keys and allocator, except that we map arrays of 2 MiB or \
        more directly. None asks for huge pages. CPU time spent in the background, such as by a \
        call_rcu thread, is charged to the contender that caused it.",
    cases,
};

const PAPAYA: Rival = Rival::One(kinds::PAPAYA);
const LIBURCU: Rival = Rival::One(liburcu::SECTIONS.label);
const RUST_RECLAIMERS: Rival = Rival::BestOf(
    "best Rust peer",
    &[SEIZE.label, CROSSBEAM_EPOCH.label, ARC_SWAP.label],
);
const LOCK_BASED: Rival = Rival::BestOf(
    "best lock-based",
    &[kinds::DASHMAP, kinds::SCC_MAP, kinds::LOCKED_HASH],
);

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let rows = Rows {
        settings,
        threads: settings.fixed_threads(),
    };
    let paths = names::read(settings.dir.as_deref(), settings.entries(90_000))?;
    let mut cases = rows.runtime();
    cases.extend(cells::cases(settings));
    cases.extend(rows.hits());
    cases.extend(rows.hash_map());
    cases.extend([rows.real_paths(&paths), rows.growth()]);
    cases.extend(rows.flat_map());
    cases.extend(rows.writes_of_handles());
    cases.extend(rows.lock_free_maps());
    cases.extend(
        [(SIZE_4K, 1.0), (SIZE_1M, 0.7)].map(|(size, reach)| in_place::case(settings, size, reach)),
    );
    cases.push(in_place::one_key(settings));
    for size in [SIZE_4K, SIZE_1M] {
        cases.extend([Sweep::Scan, Sweep::Retain].map(|sweep| sweeps::case(settings, size, sweep)));
    }
    cases.extend(rows.tree_map());
    cases.extend(rows.btree_map(&paths));
    cases.push(list_walk::case(settings));
    Ok(cases)
}

struct Rows<'a> {
    settings: &'a Settings,
    threads: usize,
}

impl Rows<'_> {
    fn case(&self, id: impl Into<String>, title: impl Into<String>) -> Case {
        Case::new(id, title, self.threads, self.settings.target_schedule())
    }

    fn mix(&self, case: Case, recipe: Recipe, guards: Lookups, kinds: Vec<MapKind>) -> Case {
        Mix {
            recipe,
            threads: self.threads,
            kinds,
        }
        .throughput(case, guards)
    }

    /// A row with integer keys. `family` begins its id and its title.
    fn map(&self, family: [&str; 2], size: Size, writes: f64, kinds: Vec<MapKind>) -> Case {
        self.map_of(Keys::Integers, family, size, writes, kinds)
    }

    fn map_of(
        &self,
        keys: Keys,
        family: [&str; 2],
        size: Size,
        writes: f64,
        kinds: Vec<MapKind>,
    ) -> Case {
        let (entries, (mix_id, mix)) = (self.settings.entries(size.1), mix_names(writes));
        let case = self.case(
            format!("{}/{}/{mix_id}", family[0], size.0),
            format!("{}, {} entries, {mix}", family[1], count(entries)),
        );
        self.mix(
            case,
            Recipe {
                keys,
                ..Recipe::new(entries, writes)
            },
            Lookups::Independent,
            kinds,
        )
    }

    fn runtime(&self) -> Vec<Case> {
        let urcu = liburcu::SECTIONS;
        let readers = [
            MEMB,
            MB,
            QSBR,
            urcu,
            SEIZE,
            CROSSBEAM_EPOCH,
            ARC_SWAP,
            RW_LOCK,
            BARE_LOAD,
        ];
        let section = self
            .case(
                "rcu/read-section",
                "Enter a read section, read a pointer, leave",
            )
            .metric("sections", Unit::PerSecond)
            .contenders(readers.map(|kind| kind.reading(self.threads, 0)))
            .target(Target::new(MEMB.label, LIBURCU, 1.25))
            .target(Target::new(MEMB.label, RUST_RECLAIMERS, 5.0))
            .target(Target::new(QSBR.label, Rival::One(BARE_LOAD.label), 0.95))
            .note("Qsbr reports a quiescent state every 1,024 reads.");
        let title = "wait_for_readers beside a busy reader";
        let grace_period = Case::new(
            "rcu/grace-period",
            title,
            2,
            self.settings.target_schedule(),
        )
        .metric("grace periods", Unit::PerSecond)
        .contenders([MEMB, MB, QSBR, urcu].map(|kind| kind.waiting(0)))
        .target(Target::new(MEMB.label, LIBURCU, 1.6));
        let callbacks = self
            .case(
                "rcu/call-rcu",
                "Allocate an object and have call_rcu free it, sustained",
            )
            .metric("callbacks", Unit::PerSecond)
            .contenders([CALL_RCU, liburcu::CALLBACKS].map(|kind| kind.deferring(self.threads)))
            .target(Target::new(MEMB.label, LIBURCU, 1.5));
        vec![section, grace_period, callbacks]
    }

    fn hash_map(&self) -> Vec<Case> {
        const FAMILY: [&str; 2] = ["hash", "HashMap"];
        let maps = kinds::hash_maps::<u64>;
        let with_limit = || [maps(), vec![kinds::hash_limit::<u64, u64>()]].concat();
        let best_peer = |reach| Target::new(HASH_MAP, Rival::BestPeer, reach);
        let limit = Target::reported(HASH_MAP, Rival::One(kinds::HASH_LIMIT));
        let half_writes = |size| {
            self.map(FAMILY, size, 50.0, maps())
                .target(Target::new(HASH_MAP, PAPAYA, 2.0))
                .target(Target::new(HASH_MAP, LOCK_BASED, 1.0))
        };
        let held = |size: Size, kinds| {
            let entries = self.settings.entries(size.1);
            let title = format!(
                "HashMap, {} entries, a guard held for 1,024 lookups",
                count(entries)
            );
            let case = self.case(format!("hash/{}/held", size.0), title);
            self.mix(
                case,
                Recipe::new(entries, 0.0),
                Lookups::UnderOneGuard,
                kinds,
            )
        };

        let mut cases = vec![
            self.map(FAMILY, SIZE_4K, 0.0, with_limit())
                .target(best_peer(1.5))
                .target(limit),
            held(SIZE_4K, with_limit()).target(best_peer(1.2)),
            self.map(FAMILY, SIZE_4K, 0.1, maps())
                .target(best_peer(1.3)),
            self.map(FAMILY, SIZE_4K, 10.0, maps())
                .target(best_peer(1.0)),
            half_writes(SIZE_4K),
            self.map(FAMILY, SIZE_1M, 0.0, with_limit())
                .target(best_peer(1.0))
                .target(limit),
            held(SIZE_1M, [vec![kinds::get_many()], with_limit()].concat())
                .target(Target::new(GET_MANY, Rival::BestPeer, 2.0))
                .target(Target::reported(HASH_MAP, Rival::BestPeer))
                .note("get_many takes 32 keys at a time."),
            self.map(FAMILY, SIZE_1M, 10.0, maps())
                .target(best_peer(1.0)),
            half_writes(SIZE_1M),
        ];
        for size in [SIZE_4K, SIZE_1M] {
            cases.extend([10.0, 50.0].map(|writes| {
                let family = ["string-values", "HashMap with 24-byte String values"];
                self.map(
                    family,
                    size,
                    writes,
                    kinds::leading_hash_maps::<u64, String>(),
                )
                .target(best_peer(1.0))
            }));
        }
        cases
    }

    fn real_paths(&self, found: &names::Found) -> Case {
        let entries = found.names.len();
        let title = format!("{} real paths as keys, lookups", count(entries));
        let case = self
            .case("hash/paths/lookups", title)
            .note(&found.description);
        let recipe = Recipe {
            keys: Keys::Named(found.names.clone()),
            ..Recipe::new(entries, 0.0)
        };
        let kinds = [
            vec![kinds::name_map()],
            kinds::hash_maps::<String>(),
            vec![kinds::hash_limit::<String, u64>()],
        ]
        .concat();
        let case = self.mix(case, recipe, Lookups::Independent, kinds);
        case.target(Target::new(HASH_MAP, Rival::BestPeer, 1.0))
            .target(Target::reported(kinds::NAME_MAP, Rival::BestPeer))
    }

    fn growth(&self) -> Case {
        let entries = self.settings.entries(4_000_000);
        let title = format!("HashMap, growing from empty to {} entries", count(entries));
        let schedule = self.settings.fixed_work_schedule();
        let case = Case::new("hash/4m/grow", title, self.threads, schedule)
            .target(Target::new(HASH_MAP, PAPAYA, 2.0))
            .target(Target::new(HASH_MAP, PAPAYA, 1.0).in_metric(1))
            .target(Target::reported(HASH_MAP, Rival::BestPeer).in_metric(2));
        Job::Grow.enter(
            case,
            &kinds::leading_hash_maps::<u64, u64>(),
            entries,
            self.threads,
        )
    }

    fn lock_free_maps(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for size in [SIZE_4K, SIZE_1M] {
            cases.extend([1.0, 25.0].map(|writes| {
                let kinds = vec![kinds::non_blocking::<u64>(), kinds::papaya::<u64, u64>()];
                self.map(["non-blocking", "NonBlockingMap"], size, writes, kinds)
                    .target(Target::new(NON_BLOCKING, PAPAYA, 1.2))
            }));
        }
        cases.extend(ma::PROFILES.map(|profile| {
            let entries = self.settings.entries(SIZE_4K.1);
            let title = format!("SplitOrderedMap, {} keys, {profile}", count(2 * entries));
            let case = self.case(format!("split-ordered/{}", profile.id()), title);
            let (inserts, removes) = profile.shares();
            let recipe = Recipe {
                inserts,
                removes,
                ..Recipe::new(entries, 0.0)
            };
            self.mix(
                case,
                recipe,
                Lookups::Independent,
                vec![kinds::split_ordered(), liburcu::LFHT],
            )
            .target(Target::new(
                SPLIT_ORDERED,
                Rival::One(liburcu::LFHT.label),
                1.2,
            ))
            .note(
                "In both tables an add replaces. cds_lfht is sized beforehand and keeps no count.",
            )
        }));
        cases
    }
}
