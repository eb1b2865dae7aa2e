//! Rows in which threads read short ranges of an ordered map, and their check.

use std::hint::black_box;

use super::{Contents, Driver, Mix, Value};
use crate::Result;
use crate::harness::{BATCH, Case, Worker, check, run_workers};
use crate::results::Unit;

/// The entries that one scan reads, unless the map ends first.
pub(crate) const SCAN_LENGTH: usize = 100;
const CHECKED_SCANS: usize = 8;

/// Adds up the digests of the values that a scan reads.
#[inline(always)]
pub(super) fn sum<'a, V: Value>(values: impl Iterator<Item = &'a V>) -> u64 {
    (values.take(SCAN_LENGTH).map(V::digest)).fold(0, u64::wrapping_add)
}

impl Mix {
    /// Completes `case` as a row of scans a second. Half of them start at a key that is present.
    pub(crate) fn scans(self, case: Case) -> Case {
        let threads = self.threads;
        self.enter(
            case.metric("scans", Unit::PerSecond),
            move |map, workload, length| {
                let work = |worker: &mut Worker<'_>| {
                    let batches = workload
                        .batches(&mut worker.rng)
                        .take_while(|_| worker.running());
                    batches
                        .map(|(tokens, _)| black_box(map.scan(tokens)))
                        .map(|_| BATCH as u64)
                        .sum()
                };
                check_scans(map, workload.known_scans())?;
                Ok(vec![
                    run_workers(threads, length, || (), work)?.per_second(|&scans| scans),
                ])
            },
        )
    }
}

/// A few scans, as the token that each starts from and the sum that it must give.
pub(super) fn work_out(contents: &Contents<'_>, starts: &[u64]) -> Vec<(u64, u64)> {
    let key = |token: u64| (contents.names.get(token as usize), token);
    let mut sorted = contents.tokens.to_vec();
    sorted.sort_unstable_by_key(|&token| key(token));
    let scan =
        |start| sum(sorted[sorted.partition_point(|&token| key(token) < key(start))..].iter());
    (starts.iter().take(CHECKED_SCANS))
        .map(|&start| (start, scan(start)))
        .collect()
}

fn check_scans(map: &dyn Driver, known: &[(u64, u64)]) -> Result<()> {
    for &(start, expected) in known {
        let found = map.scan(&[start]);
        check!(
            found == expected,
            "a scan added up to {found}, not {expected}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maps::workload::Workload;
    use crate::maps::{Recipe, kinds};

    #[test]
    fn a_map_that_lacks_entries_is_caught() {
        let workload = Workload::new(Recipe::new(1000, 0.0));
        let (build, mut contents) = (
            kinds::btree_map::<u64>().build.unwrap(),
            workload.contents(),
        );
        check_scans(&*build(&contents), workload.known_scans()).unwrap();
        contents.tokens = &contents.tokens[50..];
        assert!(check_scans(&*build(&contents), workload.known_scans()).is_err());
    }
}
