//! The lookups that programs make: of random keys that are present, whose values may be `Arc`s.

use super::Rows;
use super::flat::{GENERAL, LIMIT, all_maps};
use crate::experiments::{SIZE_1M, SIZE_4K, SIZE_64K, Size};
use crate::harness::{Case, Rival, Target};
use crate::maps::kinds::{self, FLAT_MAP, HASH_MAP};
use crate::maps::{Handle, Lookups, MapKind, Recipe};
use crate::output::numbers::count;

const HORDE: Rival = Rival::One(kinds::HORDE);

/// Of scc's two maps, only the one that reads faster is compiled for these values.
fn maps_of_handles() -> Vec<MapKind> {
    vec![
        kinds::flat_map::<Handle>(),
        kinds::hash_map::<u64, Handle>(),
        kinds::papaya::<u64, Handle>(),
        kinds::dashmap::<u64, Handle>(),
        kinds::scc_index::<u64, Handle>(),
    ]
}

impl Rows<'_> {
    pub(super) fn hits(&self) -> Vec<Case> {
        let of_integers = || [all_maps(), vec![kinds::hash_limit::<u64, u64>()]].concat();
        let of_handles = || [maps_of_handles(), vec![kinds::hash_limit::<u64, Handle>()]].concat();
        let reported = |rival| Target::reported(FLAT_MAP, rival);
        let mut cases = Vec::new();
        for size in [SIZE_4K, SIZE_64K, SIZE_1M] {
            let row = |values, lookups, kinds| self.hit_row(size, values, lookups, kinds);
            cases.extend([
                row("u64", Lookups::Independent, of_integers())
                    .target(reported(GENERAL))
                    .target(Target::new(FLAT_MAP, HORDE, 0.85))
                    .target(reported(LIMIT)),
                row("u64", Lookups::OneAtATime, of_integers())
                    .target(reported(Rival::BestPeer))
                    .target(Target::new(FLAT_MAP, LIMIT, 0.87)),
                row("Arc", Lookups::Independent, of_handles())
                    .target(Target::new(FLAT_MAP, GENERAL, 1.4))
                    .target(Target::reported(HASH_MAP, GENERAL)),
                row("Arc", Lookups::OneAtATime, of_handles())
                    .target(reported(GENERAL))
                    .target(reported(LIMIT)),
            ]);
        }
        cases
    }

    fn hit_row(&self, size: Size, values: &str, lookups: Lookups, kinds: Vec<MapKind>) -> Case {
        let entries = self.settings.entries(size.1);
        let pace = match lookups {
            Lookups::OneAtATime => "one at a time",
            _ => "independent",
        };
        let id = format!("hits/{}/{values}/{pace}", size.0);
        let title = format!(
            "{} entries with {values} values, lookups that hit, {pace}",
            count(entries)
        );
        let case = self.case(id.replace(' ', "-").to_lowercase(), title);
        self.mix(case, Recipe::hits(entries), lookups, kinds)
    }

    pub(super) fn writes_of_handles(&self) -> [Case; 2] {
        let row = |size| self.map(["arc-values", "Arc values"], size, 10.0, maps_of_handles());
        let (hash_map, general) = (Rival::One(HASH_MAP), Target::reported(FLAT_MAP, GENERAL));
        [
            row(SIZE_4K)
                .target(Target::reported(FLAT_MAP, hash_map))
                .target(general),
            row(SIZE_1M)
                .target(Target::new(FLAT_MAP, hash_map, 1.0))
                .target(general),
        ]
    }
}
