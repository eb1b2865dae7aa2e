//! Each case that the loom models use really makes the change that it is named for.

use rp_rbtree::start_read;

use crate::cases::{Case, apply, for_each_case};

fn check(case: &Case) {
    let map = case.tree();
    assert_eq!(map.shape(), case.shapes[0]);

    let guard = start_read();
    let before = Vec::from_iter(map.iter(&guard));
    apply(&map, case.write);
    assert_eq!(map.shape(), case.shapes[1]);
    map.validate();

    for (key, value) in before
        .into_iter()
        .filter(|(key, _)| **key != case.write.abs())
    {
        let now = map.get(key, &guard).unwrap();
        assert!(std::ptr::eq(value, now), "the value of {key} moved");
    }
}

macro_rules! test {
    ($name:ident, $case:expr) => {
        #[test]
        fn $name() {
            check(&$case);
        }
    };
}

for_each_case!(test);
