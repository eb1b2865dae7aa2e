//! Finding a byte among the eight of a word, all at once.
//!
//! Each function returns a bit for each byte, the lowest for the least significant.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
pub(super) fn bytes_equal(word: u64, byte: u8) -> u8 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_movemask_epi8, _mm_set_epi64x, _mm_set1_epi32};

    // A multiplication spreads the byte in fewer instructions than SSE2's shuffles.
    let wanted = (u32::from(byte) * LOW_BITS as u32).cast_signed();
    // SAFETY: the target has SSE2.
    unsafe {
        let lanes = _mm_set_epi64x(0, word.cast_signed());
        _mm_movemask_epi8(_mm_cmpeq_epi8(lanes, _mm_set1_epi32(wanted))) as u8
    }
}

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
#[inline(always)]
pub(super) fn bytes_equal(word: u64, byte: u8) -> u8 {
    use std::arch::aarch64::{vaddv_u8, vand_u8, vceq_u8, vcreate_u8, vdup_n_u8};

    // SAFETY: the target has NEON.
    unsafe {
        let equal = vceq_u8(vcreate_u8(word), vdup_n_u8(byte));
        vaddv_u8(vand_u8(equal, vcreate_u8(0x8040_2010_0804_0201)))
    }
}

#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    )
)))]
pub(super) use bytes_equal_portably as bytes_equal;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;

/// Exact, unlike the shorter test for a zero byte: a false match would lend an unwritten slot.
#[inline(always)]
#[allow(dead_code, reason = "it is tested on every target")]
pub(super) fn bytes_equal_portably(word: u64, byte: u8) -> u8 {
    let differences = word ^ (u64::from(byte) * LOW_BITS);
    // The sum carries into a byte's high bit if any lower one is set, and never beyond it.
    !high_bits(((differences & !HIGH_BITS) + !HIGH_BITS) | differences)
}

#[inline(always)]
pub(super) fn high_bits(word: u64) -> u8 {
    // The factor takes each byte's bit to a place of its own in the top byte.
    ((word & HIGH_BITS).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    fn one_by_one(word: u64, is_wanted: impl Fn(u8) -> bool) -> u8 {
        let bytes = word.to_le_bytes().into_iter().rev();
        bytes.fold(0, |bits, byte| bits << 1 | u8::from(is_wanted(byte)))
    }

    #[test]
    fn each_way_agrees_with_a_loop() {
        let mut rng = fastrand::Rng::with_seed(0);
        for byte in 0..=u8::MAX {
            // Near misses beside matches are what a borrow between bytes would confuse.
            let near = [byte, byte ^ 1, byte ^ 0x80, byte.wrapping_sub(1), 0, 0xff];
            for _ in 0..200 {
                let word = u64::from_le_bytes([(); 8].map(|()| near[rng.usize(..near.len())]));
                let expected = one_by_one(word, |other| other == byte);
                assert_eq!(bytes_equal(word, byte), expected, "{word:x}");
                assert_eq!(bytes_equal_portably(word, byte), expected, "{word:x}");
                assert_eq!(high_bits(word), one_by_one(word, |other| other >= 0x80));
            }
        }
    }
}
