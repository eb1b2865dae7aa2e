//! Making a hash fit to choose a bucket.

/// 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Makes the low bits depend on every bit of `hash`, and keeps distinct hashes distinct.
///
/// The chained tables index by low bits, and a fast hasher may leave those alike: one that only
/// multiplies does so for any ids that differ in their upper half. A product's best bits are its
/// highest, so the swap brings those down. One more round would shorten the chains of about one
/// pattern in a hundred, and cost a lookup in a small table a sixth of its speed.
#[inline]
pub(crate) fn mix(hash: u64) -> u64 {
    if cfg!(loom) {
        // A model chooses its keys' buckets.
        return hash;
    }
    hash.wrapping_mul(GOLDEN).swap_bytes()
}

#[cfg(all(test, not(loom)))]
pub(crate) mod testing {
    /// The hash that is mixed into `mixed`, by which a test can choose a bucket.
    pub(crate) fn unmix(mixed: u64) -> u64 {
        const INVERSE: u64 = 0xf1de_83e1_9937_733d;
        let hash = mixed.swap_bytes().wrapping_mul(INVERSE);
        assert_eq!(super::mix(hash), mixed);
        hash
    }

    /// Sets of 640 distinct hashes, as identity and multiplicative hashers make them from counters,
    /// aligned addresses, timestamps and time-ordered ids.
    pub(crate) fn poor_hashes() -> impl Iterator<Item = Vec<u64>> {
        let strides = [1, 37, 1000, 1_000_000_000_u64];
        let shifted = strides.into_iter().flat_map(|stride| {
            let room = (640 * stride).leading_zeros();
            (0..=room).step_by(3).map(move |shift| stride << shift)
        });
        let evenly_spaced = shifted.map(|step| Vec::from_iter((0..640).map(|n| n * step)));
        let time_ordered = |n: u64| (400_000_000_000 + n * 37) << 22 | (n / 7 % 4) << 17 | (n % 4);
        evenly_spaced
            .chain([(0..640).map(time_ordered).collect()])
            .flat_map(|ids| {
                [1, 0x517c_c1b7_2722_0a95]
                    .map(|factor| ids.iter().map(|id| id.wrapping_mul(factor)).collect())
            })
    }

    /// Panics unless a hit passes at most three times the nodes that it would with random hashes.
    pub(crate) fn assert_short(chain_lengths: impl Iterator<Item = usize>, hashes: &[u64]) {
        let visits: usize = chain_lengths.map(|len| len * (len + 1) / 2).sum();
        let mean = visits as f64 / hashes.len() as f64;
        assert!(
            (1.0..4.0).contains(&mean),
            "a hit visits {mean} nodes with {:x?}",
            &hashes[..3]
        );
    }
}
