//! Mixing the bits of the user's hash, so that even a poor hasher spreads keys over the buckets.

/// 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// `fraction / 2^64 * whole`, rounded down.
#[inline]
pub(crate) fn scale(fraction: u64, whole: usize) -> usize {
    ((u128::from(fraction) * whole as u128) >> u64::BITS) as usize
}

/// Makes every bit of the result depend on every bit of `hash`.
#[inline]
pub(crate) fn mix(hash: u64) -> u64 {
    product(hash, GOLDEN).map_or(hash, |product| (product >> 64) as u64 ^ product as u64)
}

/// Like [`mix`], in fewer steps, for a table that uses only the result's high half. Each `seed` gives
/// another function.
#[inline]
pub(crate) fn mix_high(hash: u64, seed: u64) -> u64 {
    product(hash, seed).map_or(hash, |product| product as u64)
}

/// The multiplication at the heart of both mixes.
///
/// A fast hasher leaves evenly spaced keys evenly spaced, and so does a multiplication by any constant. Some
/// spacings then crowd into a few buckets. So the hash is multiplied by a copy of itself with its bytes
/// reversed. Whichever bits of the hash vary, their product lands around bit 64.
///
/// Returns `None`, which turns mixing off, in the loom models and in tests that choose their keys' buckets.
#[inline]
fn product(hash: u64, seed: u64) -> Option<u128> {
    #[cfg(all(test, not(loom)))]
    if testing::IS_OFF.get() {
        return None;
    }
    let factor = hash ^ seed;
    cfg!(not(loom)).then(|| u128::from(factor) * u128::from(factor.swap_bytes()))
}

#[cfg(all(test, not(loom)))]
pub(crate) mod testing {
    use std::cell::Cell;

    thread_local! {
        pub(super) static IS_OFF: Cell<bool> = const { Cell::new(false) };
    }

    /// Leaves hashes as they are for the rest of this thread's test, which can then choose buckets.
    pub(crate) fn stop_mixing() {
        IS_OFF.set(true);
    }

    /// Sets of 2,500 distinct hashes, as identity and multiplicative hashers make them from counters,
    /// aligned addresses, timestamps and time-ordered ids. Fibonacci numbers are the spacings that a
    /// multiplication by [`GOLDEN`](super::GOLDEN) spreads worst.
    pub(crate) fn poor_hashes() -> impl Iterator<Item = Vec<u64>> {
        const LEN: u64 = 2500;
        let strides = [1, 37, 1000, 1_000_000_000_u64];
        let shifted = strides.into_iter().flat_map(|stride| {
            let room = (LEN * stride).leading_zeros();
            (0..=room).step_by(5).map(move |shift| stride << shift)
        });
        let steps = shifted.chain([16, 48, 64, 987, 46_368, 2_971_215_073]);
        let evenly_spaced = steps.map(|step| Vec::from_iter((0..LEN).map(|n| n * step)));
        let time_ordered = |n: u64| (400_000_000_000 + n * 37) << 22 | (n / 7 % 4) << 17 | (n % 4);
        evenly_spaced
            .chain([(0..LEN).map(time_ordered).collect()])
            .flat_map(|ids| {
                [1, 0x517c_c1b7_2722_0a95]
                    .map(|factor| ids.iter().map(|id| id.wrapping_mul(factor)).collect())
            })
    }

    /// Asserts that a lookup which hits visits few nodes on average. It is for a table of 4,096 buckets, in
    /// which random hashes give 1.3 nodes.
    pub(crate) fn assert_short(chain_lengths: impl Iterator<Item = usize>, hashes: &[u64]) {
        let visits: usize = chain_lengths.map(|len| len * (len + 1) / 2).sum();
        let mean = visits as f64 / hashes.len() as f64;
        assert!(
            (1.0..1.6).contains(&mean),
            "a hit visits {mean} nodes with {:x?}",
            &hashes[..3]
        );
    }
}
