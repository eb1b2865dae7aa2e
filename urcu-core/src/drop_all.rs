//! Dropping a structure's entries when one of their destructors may panic.

/// For authors of data structures: runs `items` to its end and drops each item, even if one destructor
/// panics. A second panic aborts the process, as it does in std's collections.
///
/// ```
/// struct Drain(Vec<String>);
///
/// impl Drop for Drain {
///     fn drop(&mut self) {
///         urcu_core::drop_all(std::iter::from_fn(|| self.0.pop()));
///     }
/// }
/// ```
// Hidden as plumbing for our other crates, but it has been released and must keep working.
#[doc(hidden)]
pub fn drop_all(items: impl Iterator) {
    struct Rest<I: Iterator>(std::iter::Fuse<I>);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(items.fuse()).0.by_ref().for_each(drop);
}
