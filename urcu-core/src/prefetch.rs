//! Asking for a cache line ahead of its use.

/// For authors of data structures: starts loading the cache line at `address`, which need not be valid.
/// It is a hint, and does nothing on processors other than x86-64 and 64-bit ARM.
///
/// ```
/// let table = vec![7_u64; 1 << 16];
/// urcu_core::prefetch(&raw const table[40_000]);
/// assert_eq!(table[40_000], 7);
/// ```
// Hidden as plumbing for our other crates, but it has been released and must keep working.
#[doc(hidden)]
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch cannot fault, and changes no register or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
