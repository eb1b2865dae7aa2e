//! The one piece of the user's code that runs under the writers' lock.

use rp_rbtree::{TreeSet, start_read};
use rp_testkit::{Key, at_nth_call, panic_message};

#[test]
fn a_clone_that_writes_to_its_own_tree_is_told_why_it_may_not() {
    let set = TreeSet::from([1, 2, 3].map(Key::new));
    let write = || _ = set.insert(Key::new(9), &start_read());
    // Removing by id makes the successor's clone the first call.
    let message = panic_message(|| at_nth_call(0, write, || _ = set.remove(&2, &start_read())));
    assert!(message.contains("`Clone` wrote to the tree"), "{message}");
    assert!(set.iter(&start_read()).map(Key::id).eq([1, 2, 3]));
    assert!(set.remove(&2, &start_read()));
}
