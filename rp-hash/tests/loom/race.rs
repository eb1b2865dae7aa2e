//! Two threads on one table.

use loom::sync::Arc;
use loom::thread;

/// Explores `left` beside `right` on the table that `prepare` makes, and gives `check` their results.
///
/// Loom remembers only the last access to each atomic, so it misses a race between an earlier
/// thread's load and a later thread's load-then-write. Each side therefore gets to go first.
pub(crate) fn race<T: 'static, L: 'static, R: 'static>(
    preemptions: usize,
    prepare: impl Fn() -> T + Copy + Send + Sync + 'static,
    left: impl Fn(&T) -> L + Copy + Send + Sync + 'static,
    right: impl Fn(&T) -> R + Copy + Send + Sync + 'static,
    check: impl Fn(&T, L, R) + Copy + Send + Sync + 'static,
) {
    for left_goes_first in [true, false] {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound.get_or_insert(preemptions);
        builder.check(move || {
            let table = Arc::new(prepare());
            let (from_left, from_right) = if left_goes_first {
                side_by_side(&table, left, right)
            } else {
                let (from_right, from_left) = side_by_side(&table, right, left);
                (from_left, from_right)
            };
            check(&table, from_left, from_right);
            drop(table);
            urcu_core::barrier();
        });
    }
}

fn side_by_side<T: 'static, A, B: 'static>(
    table: &Arc<T>,
    first: impl FnOnce(&T) -> A,
    second: impl FnOnce(&T) -> B + 'static,
) -> (A, B) {
    let shared = table.clone();
    let other = thread::spawn(move || second(&shared));
    (first(table), other.join().unwrap())
}
