//! The ordered maps.

use super::{Rows, appends};
use crate::experiments::directory_cache::names;
use crate::experiments::{SIZE_1K, SIZE_1M, SIZE_64K, Size};
use crate::harness::{Case, Rival, Target};
use crate::maps::kinds::{self, BTREE_MAP, TREE_MAP};
use crate::maps::{Keys, Lookups, MapKind, Mix, Recipe, SCAN_LENGTH};
use crate::output::numbers::count;

const SKIPLIST: Rival = Rival::One(kinds::SKIPLIST);
const SCC_TREE: Rival = Rival::One(kinds::SCC_TREE);
const MASSTREE: Rival = Rival::One(kinds::MASSTREE);
const NARROW_KEYS: &str = "Keys are spread over 56 bits.";
/// masstree takes 256 bytes, and a path's twin is one longer.
const LONGEST_PATH: usize = 255;

fn integer_trees() -> Vec<MapKind> {
    [kinds::trees::<u64>(), kinds::radix_trees::<u64>()].concat()
}

impl Rows<'_> {
    pub(super) fn tree_map(&self) -> Vec<Case> {
        const FAMILY: [&str; 2] = ["tree", "TreeMap"];
        let lookups = [(SIZE_1K, 1.5), (SIZE_64K, 1.1), (SIZE_1M, 1.0)].map(|(size, over_scc)| {
            let kinds = [kinds::trees::<u64>(), vec![kinds::tree_limit()]].concat();
            self.map(FAMILY, size, 0.0, kinds)
                .target(Target::new(TREE_MAP, SKIPLIST, 2.0))
                .target(Target::new(TREE_MAP, SCC_TREE, over_scc))
        });
        let writes = [SIZE_1K, SIZE_64K].map(|size| {
            self.map(FAMILY, size, 10.0, kinds::trees::<u64>())
                .target(Target::new(TREE_MAP, SKIPLIST, 1.5))
                .target(Target::reported(TREE_MAP, SCC_TREE))
        });
        lookups.into_iter().chain(writes).collect()
    }

    pub(super) fn btree_map(&self, paths: &names::Found) -> Vec<Case> {
        let mut cases = Vec::new();
        for size in [SIZE_64K, SIZE_1M] {
            for (writes, over_scc) in [(0.0, 2.0), (10.0, 2.0), (50.0, 1.5)] {
                let family = ["btree", "BTreeMap"];
                let mut case = self
                    .map_of(Keys::NarrowIntegers, family, size, writes, integer_trees())
                    .target(Target::new(BTREE_MAP, SCC_TREE, over_scc));
                if size == SIZE_1M {
                    case = case.target(Target::new(BTREE_MAP, MASSTREE, 1.2));
                }
                // Those lookups are where a radix tree does best.
                let best_peer = match size == SIZE_1M && writes == 0.0 {
                    true => Target::new(BTREE_MAP, Rival::BestPeer, 1.0),
                    false => Target::reported(BTREE_MAP, Rival::BestPeer),
                };
                cases.push(case.target(best_peer).note(NARROW_KEYS));
            }
        }
        cases.extend([
            self.integer_scans(SIZE_1K, Target::reported(BTREE_MAP, Rival::BestPeer)),
            self.integer_scans(SIZE_1M, Target::new(BTREE_MAP, Rival::BestPeer, 2.0)),
        ]);
        cases.push(appends::case(self.settings));
        cases.extend(self.ordered_paths(paths));
        cases
    }

    fn integer_scans(&self, size: Size, target: Target) -> Case {
        let entries = self.settings.entries(size.1);
        let title = format!(
            "BTreeMap, {} entries, scans of {SCAN_LENGTH}",
            count(entries)
        );
        let case = self
            .case(format!("btree/{}/scans", size.0), title)
            .target(target);
        let recipe = Recipe {
            keys: Keys::NarrowIntegers,
            ..Recipe::new(entries, 0.0)
        };
        self.scans(case.note(NARROW_KEYS), recipe, integer_trees())
    }

    fn scans(&self, case: Case, recipe: Recipe, kinds: Vec<MapKind>) -> Case {
        let case = case.target(Target::reported(TREE_MAP, Rival::BestPeer));
        Mix {
            recipe,
            threads: self.threads,
            kinds,
        }
        .scans(case)
    }

    fn ordered_paths(&self, found: &names::Found) -> Vec<Case> {
        let suits_all = |name: &&String| name.len() <= LONGEST_PATH && !name.contains('\0');
        let mut paths = Vec::from_iter(found.names.iter().filter(suits_all).cloned());
        if paths.is_empty() {
            return Vec::new();
        }
        // In sorted order they would fill some trees' nodes better than a real program does.
        fastrand::Rng::with_seed(1).shuffle(&mut paths);
        #[cfg(feature = "radix-peers")]
        crate::maps::radix_peers::keep_what_masstree_finds(&mut paths);
        let entries = paths.len();
        let case = |id, work: &str| {
            let title = format!("BTreeMap, {} real paths as keys, {work}", count(entries));
            (self.case(id, title).note(&found.description))
                .note("Paths that a radix tree cannot hold are left out.")
                .target(Target::new(BTREE_MAP, Rival::BestPeer, 1.0))
        };
        let recipe = Recipe {
            keys: Keys::Named(paths.into()),
            ..Recipe::new(entries, 0.0)
        };
        let kinds = [kinds::trees::<String>(), kinds::radix_trees::<String>()].concat();
        let scans = case("btree/paths/scans", &format!("scans of {SCAN_LENGTH}"));
        let scanners = kinds
            .iter()
            .map(|&kind| match kind.label.name == kinds::MASSTREE.name {
                true => MapKind::missing(
                    kind.label,
                    "among long keys, its scans start at the wrong one",
                ),
                false => kind,
            });
        let scanners = scanners.collect();
        vec![
            self.mix(
                case("btree/paths/lookups", "lookups"),
                recipe.clone(),
                Lookups::Independent,
                kinds,
            ),
            self.scans(scans, recipe, scanners),
        ]
    }
}
