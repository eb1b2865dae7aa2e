//! `FlatMap` against the general maps, and against those that also keep their entries inline.

use super::{PAPAYA, Rows};
use crate::experiments::{SIZE_1M, SIZE_4K, SIZE_64K};
use crate::harness::{Case, Rival, Target};
use crate::maps::fresh_process::Job;
use crate::maps::kinds::{self, FLAT_GET_MANY, FLAT_MAP};
use crate::maps::{Lookups, MapKind, Recipe};
use crate::output::numbers::count;

const FAMILY: [&str; 2] = ["flat", "FlatMap"];
pub(super) const LIMIT: Rival = Rival::One(kinds::HASH_LIMIT);
const INLINE: Rival = Rival::BestOf("best inline peer", &[kinds::HORDE, kinds::LEAPFROG]);
pub(super) const GENERAL: Rival = Rival::BestOf(
    "best general peer",
    &[
        kinds::PAPAYA,
        kinds::DASHMAP,
        kinds::SCC_MAP,
        kinds::SCC_INDEX,
    ],
);

fn general_maps() -> Vec<MapKind> {
    [
        vec![kinds::flat_map::<u64>()],
        kinds::leading_hash_maps::<u64, u64>(),
    ]
    .concat()
}

pub(super) fn all_maps() -> Vec<MapKind> {
    [general_maps(), kinds::flat_peers()].concat()
}

impl Rows<'_> {
    pub(super) fn flat_map(&self) -> Vec<Case> {
        let lookups = |size| {
            let kinds = [all_maps(), vec![kinds::hash_limit::<u64, u64>()]].concat();
            (self.map(FAMILY, size, 0.0, kinds)).target(Target::new(FLAT_MAP, LIMIT, 0.8))
        };
        let writes = |size, share| self.map(FAMILY, size, share, all_maps());
        let best_peer = Target::reported(FLAT_MAP, Rival::BestPeer);
        let hash_map = Target::reported(kinds::HASH_MAP, Rival::BestPeer);
        let hot = |share| writes(SIZE_4K, share).target(best_peer).target(hash_map);
        vec![
            lookups(SIZE_4K).target(best_peer),
            hot(10.0),
            hot(50.0),
            lookups(SIZE_64K).target(best_peer),
            lookups(SIZE_1M)
                .target(Target::new(FLAT_MAP, GENERAL, 2.0))
                .target(Target::new(FLAT_MAP, INLINE, 1.0)),
            self.flat_batches(),
            writes(SIZE_1M, 10.0)
                .target(Target::new(FLAT_MAP, GENERAL, 2.0))
                .target(best_peer),
            writes(SIZE_1M, 50.0)
                .target(Target::new(FLAT_MAP, GENERAL, 1.5))
                .target(best_peer),
            self.flat_growth(),
        ]
    }

    fn flat_batches(&self) -> Case {
        let entries = self.settings.entries(SIZE_1M.1);
        let title = format!(
            "FlatMap, {} entries, a guard held for 1,024 lookups",
            count(entries)
        );
        let kinds = vec![
            kinds::flat_get_many(),
            kinds::flat_map::<u64>(),
            kinds::hash_limit::<u64, u64>(),
        ];
        let case = self.case("flat/1m/held", title);
        self.mix(
            case,
            Recipe::new(entries, 0.0),
            Lookups::UnderOneGuard,
            kinds,
        )
        .target(Target::reported(FLAT_GET_MANY, LIMIT))
        .target(Target::reported(FLAT_MAP, LIMIT))
        .note("get_many takes 32 keys at a time.")
    }

    fn flat_growth(&self) -> Case {
        let entries = self.settings.entries(4_000_000);
        let title = format!("FlatMap, growing from empty to {} entries", count(entries));
        let schedule = self.settings.fixed_work_schedule();
        let case = Case::new("flat/4m/grow", title, self.threads, schedule)
            .target(Target::new(FLAT_MAP, GENERAL, 0.85))
            .target(Target::new(FLAT_MAP, PAPAYA, 1.0).in_metric(1))
            .target(Target::reported(FLAT_MAP, GENERAL).in_metric(2));
        Job::Grow.enter(case, &general_maps(), entries, self.threads)
    }
}
