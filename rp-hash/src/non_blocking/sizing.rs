//! When an array is replaced, and how large its successor is.

use super::tags::GROUP;

/// Counters are summed once in this many updates of a thread's stripe, since a sum reads them all.
const CHECK_INTERVAL: usize = 32;

/// An array of this many slots or fewer is not worth shrinking unasked.
const SMALL: usize = 128;

/// How many keys, dead or alive, an array takes before it is replaced.
#[inline]
pub(super) fn key_limit(slots: usize) -> usize {
    slots - slots / 4
}

/// How many it takes before writers wait for its successor, since probes grow long.
pub(super) fn hard_limit(slots: usize) -> usize {
    slots - slots / 16
}

/// The smallest array whose limit admits `entries`.
pub(super) fn slots_to_fit(entries: usize) -> usize {
    round_up(entries.checked_add(entries.div_ceil(3)))
}

/// The size for a successor that `entries` fill to between a fifth and two fifths. Dead keys do not
/// count, so endless new keys do not grow the map; and the slack makes the next resize wait for a
/// number of writes in proportion to its cost.
pub(super) fn slots_with_slack(entries: usize) -> usize {
    round_up(entries.checked_mul(5).map(|halves| halves / 2))
}

fn round_up(slots: Option<usize>) -> usize {
    let slots = slots.and_then(usize::checked_next_power_of_two);
    slots.expect("capacity overflow").max(GROUP)
}

/// Whether the claim that took a stripe to `stripe` should compare the total with the limit.
#[inline]
pub(super) fn should_count_keys(stripe: isize, slots: usize) -> bool {
    let interval = (slots / SMALL).clamp(1, CHECK_INTERVAL);
    stripe.cast_unsigned() & (interval - 1) == 0
}

/// Whether the removal that took a stripe to `stripe` should see if the array is sparse.
#[inline]
pub(super) fn should_count_entries(stripe: isize) -> bool {
    stripe.cast_unsigned().is_multiple_of(CHECK_INTERVAL)
}

pub(super) fn is_sparse(entries: usize, slots: usize) -> bool {
    slots > SMALL && entries < slots / 8
}
