//! How costs grow with the number of registered threads and with the size of a map.

use super::{Experiment, SIZE_1M};
use crate::harness::{Case, Settings};
use crate::maps::{Lookups, MapKind, Mix, Recipe, kinds};
use crate::output::numbers::count;
use crate::results::{Mode, Unit};
use crate::sections::kinds::{CROSSBEAM_EPOCH, MB, MEMB, QSBR, SEIZE};
use crate::{Result, liburcu};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "scaling",
    title: "How costs grow",
    about: "With registered threads: one reads, and the others have read before and now sleep \
        (Qsbr's are offline). With entries: half the lookups hit, and each takes its own guard.",
    cases,
};

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let hash_maps = vec![
        kinds::hash_map::<u64, u64>(),
        kinds::flat_map::<u64>(),
        kinds::split_ordered(),
        kinds::non_blocking::<u64>(),
        kinds::papaya::<u64, u64>(),
        kinds::dashmap::<u64, u64>(),
        kinds::scc_index::<u64, u64>(),
        kinds::hash_limit::<u64, u64>(),
    ];
    let trees = [kinds::trees::<u64>(), vec![kinds::tree_limit()]].concat();
    // Filling the ordered maps with ten million keys in random order takes minutes.
    let largest_tree = match settings.mode {
        Mode::Full => settings.max_entries,
        _ => settings.entries(SIZE_1M.1),
    };

    let mut cases = registered_threads(settings);
    cases.extend(sizes(
        settings,
        "tree",
        "Ordered maps",
        &trees,
        largest_tree,
    ));
    cases.extend(sizes(
        settings,
        "hash",
        "Hash maps",
        &hash_maps,
        settings.max_entries,
    ));
    Ok(cases)
}

fn registered_threads(settings: &Settings) -> Vec<Case> {
    let counts: &[usize] = match settings.mode {
        Mode::Quick => &[1, 10],
        _ => &[1, 10, 100, 1000],
    };
    let urcu = liburcu::SECTIONS;
    let cases = counts.iter().flat_map(|&registered| {
        let case = |id: &str, sweep: &str, threads| {
            let title = format!("{sweep}, {} registered", count(registered));
            Case::new(
                format!("scaling/{id}/{registered}-registered"),
                title,
                threads,
                settings.schedule(),
            )
            .point(sweep, "registered threads", registered)
        };
        let readers = [MEMB, MB, QSBR, urcu, SEIZE, CROSSBEAM_EPOCH];
        [
            case("sections", "Read sections on one thread", 1)
                .metric("sections", Unit::PerSecond)
                .contenders(readers.map(|kind| kind.reading(1, registered - 1))),
            case("grace-periods", "wait_for_readers beside a busy reader", 2)
                .metric("grace periods", Unit::PerSecond)
                .contenders([MEMB, MB, QSBR, urcu].map(|kind| kind.waiting(registered - 1))),
        ]
    });
    cases.collect()
}

/// Lookups at each power of ten from 1,000 entries, and at `largest`.
fn sizes(
    settings: &Settings,
    id: &str,
    name: &str,
    kinds: &[MapKind],
    largest: usize,
) -> Vec<Case> {
    let threads = settings.fixed_threads();
    let powers = std::iter::successors(Some(1000), |size: &usize| size.checked_mul(10));
    let sizes = powers.take_while(|&size| size < largest).chain([largest]);
    let cases = sizes.map(|entries| {
        let title = format!("{name}, {} entries, lookups", count(entries));
        let case = Case::new(
            format!("scaling/{id}/{entries}-entries"),
            title,
            threads,
            settings.schedule(),
        )
        .point(
            format!("{name}: lookups on {threads} threads"),
            "entries",
            entries,
        );
        let mix = Mix {
            recipe: Recipe::new(entries, 0.0),
            threads,
            kinds: kinds.into(),
        };
        mix.throughput(case, Lookups::Independent)
    });
    cases.collect()
}
