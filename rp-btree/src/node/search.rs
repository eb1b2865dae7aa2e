//! Searching a node whose keys are in boxes, where each comparison may cost a cache miss or two.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use equivalent::Comparable;
use rp_ordered::Probe;

use super::Node;
use super::excerpt::Excerpt;
use super::item::KeyRef;
use super::strings::is_string;

/// Searches `len` keys of `node`, which `at` gives in order, for one in the node's range. The result is
/// that of [`slice::binary_search`].
#[inline(always)]
pub(super) fn search_boxed<'g, K, V>(
    node: Node<'g, K, V>,
    probe: Probe<'_, impl Comparable<K> + ?Sized>,
    len: usize,
    at: impl Fn(usize) -> (KeyRef<'g, K>, Option<Excerpt>),
) -> Result<usize, usize> {
    let (mut low, mut high) = (0, len);
    if let Some(excerpt) = node
        .prefix()
        .excerpt(probe.key)
        .filter(|_| is_string::<K>())
    {
        let excerpt_at = |index| at(index).1.unwrap_or_default();
        low = count_while(len, |index| excerpt_at(index) < excerpt);
        high = (low..len)
            .find(|&index| excerpt_at(index) != excerpt)
            .unwrap_or(len);
        if low < high && excerpt.is_whole() {
            return match probe.tie {
                Ordering::Less => Err(low),
                Ordering::Equal => Ok(low),
                Ordering::Greater => Err(low + 1),
            };
        }
    }
    // The boxes arrive together, where the search would wait for one after another. Those of higher
    // levels are few enough to be in the cache.
    if node.level() <= 1 {
        (low..high).for_each(|index| at(index).0.prefetch());
    }
    while low < high {
        let middle = low.midpoint(high);
        match probe.compare(at(middle).0.get()) {
            Ordering::Less => high = middle,
            Ordering::Equal => return Ok(middle),
            Ordering::Greater => low = middle + 1,
        }
    }
    Err(low)
}

/// How many of `0..len` pass `test`, which passes all below any that does. It has no branch that is
/// hard to predict.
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
