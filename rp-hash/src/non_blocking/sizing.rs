//! When an array is replaced, and how large its successor is.

use super::array::GROUP_SIZE;

/// A striped counter is summed once in this many updates of a thread's share, since a sum reads every
/// thread's share.
const CHECK_INTERVAL: usize = 32;

/// An array of this many slots or fewer is not worth shrinking unasked.
const SMALL: usize = 128;

/// How many keys, dead or alive, an array takes before it is replaced.
#[inline]
pub(super) fn key_limit(slots: usize) -> usize {
    slots - slots / 4
}

/// How many keys an array takes before writers wait for its successor, since probes grow long.
pub(super) fn hard_limit(slots: usize) -> usize {
    slots - slots / 16
}

/// The slots of the smallest array whose [`key_limit`] admits `entries`.
pub(super) fn slots_to_fit(entries: usize) -> usize {
    round_up(entries.checked_add(entries.div_ceil(3)))
}

/// The size for the successor of an array of `slots`, such that `entries` fill between a fifth and two
/// fifths of the successor. Dead keys do not count, so endless new keys do not grow the map; and the slack
/// makes the next resize wait for a number of writes in proportion to its cost.
///
/// Entries beyond the key limit, which arrive while the successor is being made, are not counted, and may
/// fill it up to a half. Counting them would throw the unfinished successor away for one of twice the size.
pub(super) fn successor(slots: usize, entries: usize) -> usize {
    let counted = match entries <= slots {
        true => entries.min(key_limit(slots)),
        false => entries,
    };
    round_up(counted.checked_mul(5).map(|halves| halves / 2))
}

fn round_up(slots: Option<usize>) -> usize {
    let slots = slots.and_then(usize::checked_next_power_of_two);
    slots.expect("capacity overflow").max(GROUP_SIZE)
}

/// Whether a claim should compare the number of claimed slots with the limit. `share` is the thread's share
/// of that count after the claim.
#[inline]
pub(super) fn should_count_keys(share: isize, slots: usize) -> bool {
    let interval = (slots / SMALL).clamp(1, CHECK_INTERVAL);
    share.cast_unsigned() & (interval - 1) == 0
}

/// Whether a removal should check if the array is sparse. `share` is the thread's share of the length after
/// the removal.
#[inline]
pub(super) fn should_count_entries(share: isize) -> bool {
    share.cast_unsigned().is_multiple_of(CHECK_INTERVAL)
}

pub(super) fn is_sparse(entries: usize, slots: usize) -> bool {
    slots > SMALL && entries < slots / 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_array_doubles_however_late_its_successor_is() {
        for slots in [GROUP_SIZE, 1 << 10, 1 << 20] {
            for entries in [key_limit(slots) + 1, hard_limit(slots), slots] {
                assert_eq!(successor(slots, entries), 2 * slots, "{entries} entries");
            }
            assert_eq!(successor(slots, 3 * slots), 8 * slots);
        }
    }
}
