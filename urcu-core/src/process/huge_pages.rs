//! Asking the kernel for huge pages.

/// The size of a huge page on x86-64, and on ARM with the usual small pages.
const HUGE_PAGE: usize = 2 << 20;

/// For authors of data structures: asks Linux to back a large array with huge pages, which spares a
/// lookup in it most of its TLB misses. Call it before the memory is first written.
///
/// It is a hint, and never changes what the memory holds. It does nothing on other systems, or to the
/// parts of `memory` that fill no whole, aligned huge page.
///
/// The advice lasts until the memory is unmapped, and an allocator that keeps a freed array passes the
/// advice on to whatever it puts there next. So pass an array that is never freed, or a mapping of your
/// own.
///
/// ```
/// let table = vec![0_u64; 1 << 20].leak();
/// urcu_core::prefer_huge_pages(table);
/// ```
// Hidden as plumbing for our other crates, but it has been released and must keep working.
#[doc(hidden)]
pub fn prefer_huge_pages<T>(memory: &[T]) {
    let start = memory.as_ptr().cast::<u8>();
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
    let whole_pages = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE;
    if whole_pages > 0 {
        #[cfg(all(target_os = "linux", not(miri)))]
        // SAFETY: this advice changes no mapping's contents or protection, so any range is safe.
        unsafe {
            let first = start.wrapping_add(skipped).cast_mut().cast();
            libc::madvise(first, whole_pages * HUGE_PAGE, libc::MADV_HUGEPAGE);
        }
    }
}
