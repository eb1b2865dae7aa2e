//! Variants of `prefetch`.

pub(crate) use urcu_core::prefetch;

/// Like `prefetch`, but asks for the cache line in its exclusive state. A load followed by a store would go
/// to the other cores twice: first to share the line, and then to own it.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch cannot fault, and processors that lack `prefetchw` treat it as a no-op.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    prefetch(address);
}

/// Prefetches `address` if `is_wanted`, without a branch. Otherwise it prefetches a static, since an unwanted
/// address may be unmapped, and prefetching that would cost a walk of the page tables.
#[inline(always)]
pub(crate) fn prefetch_if<T>(is_wanted: bool, address: *const T) {
    static HARMLESS: u8 = 0;
    prefetch(std::hint::select_unpredictable(
        is_wanted,
        address.cast(),
        &raw const HARMLESS,
    ));
}

/// Like [`prefetch_if`], for the first three cache lines of `len` bytes. That covers most names whole.
#[inline(always)]
pub(crate) fn prefetch_span_if(is_wanted: bool, start: *const u8, len: usize) {
    for offset in [0, 64, 128] {
        prefetch_if(
            is_wanted,
            start.wrapping_add(len.saturating_sub(1).min(offset)),
        );
    }
}
