//! Searching a node whose keys are in boxes, where each comparison may cost a cache miss or two.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use equivalent::Comparable;
use rp_ordered::Probe;

use super::Node;
use super::column::Keys;

/// Searches `len` of the `keys` of `node` for a `probe` that is in the node's range. `cell` maps a key's rank
/// to the index of its cell. The result is like that of [`slice::binary_search`].
///
/// # Safety
///
/// For each rank below `len`, `cell` gives a cell that is written and is not padding.
#[inline(always)]
pub(super) unsafe fn search_boxed<'g, K, V>(
    node: Node<'g, K, V>,
    keys: Keys<'g, K>,
    probe: Probe<'_, impl Comparable<K> + ?Sized>,
    len: usize,
    cell: impl Fn(usize) -> usize,
) -> Result<usize, usize> {
    // SAFETY: every rank that is used here is below `len`.
    let key_at = |rank| unsafe { keys.cells.get(cell(rank)) };
    let (mut low, mut high) = (0, len);
    if let Some(abbreviated_keys) = keys.abbreviated_keys
        && let Some(abbreviated_key) = node.prefix().abbreviate(probe.key)
    {
        // SAFETY: as above.
        let abbreviated_key_at = |rank| unsafe { abbreviated_keys.get(cell(rank)) };
        low = count_while(len, |rank| abbreviated_key_at(rank) < abbreviated_key);
        high = (low..len)
            .find(|&rank| abbreviated_key_at(rank) != abbreviated_key)
            .unwrap_or(len);
        if low < high && abbreviated_key.is_whole() {
            return match probe.tie {
                Ordering::Less => Err(low),
                Ordering::Equal => Ok(low),
                Ordering::Greater => Err(low + 1),
            };
        }
    }
    // Prefetch the boxes together, since the search would wait for one after another. The keys of higher
    // levels are few enough to be in the cache already.
    if node.level() <= 1 {
        (low..high).for_each(|rank| key_at(rank).prefetch());
    }
    while low < high {
        let middle = low.midpoint(high);
        match probe.compare(key_at(middle).get()) {
            Ordering::Less => high = middle,
            Ordering::Equal => return Ok(middle),
            Ordering::Greater => low = middle + 1,
        }
    }
    Err(low)
}

/// How many of `0..len` pass `test`. Those that pass must all come before those that fail. This is a binary
/// search with no branch that is hard to predict.
#[inline(always)]
fn count_while(len: usize, test: impl Fn(usize) -> bool) -> usize {
    let (mut passed, mut unknown) = (0, len);
    while unknown > 1 {
        let half = unknown / 2;
        passed = select_unpredictable(test(passed + half - 1), passed + half, passed);
        unknown -= half;
    }
    passed + usize::from(len > 0 && test(passed))
}
