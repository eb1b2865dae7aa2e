//! One small tree for each way in which a write can change the structure.

use rp_rbtree::TreeMap;
use urcu_core::start_read;

pub(crate) struct Case {
    /// Inserted in this order; a negative number removes its key again.
    pub(crate) setup: &'static [i32],
    /// The write under test, in the same notation.
    pub(crate) write: i32,
    /// The tree before and after it, with red keys starred.
    pub(crate) shapes: [&'static str; 2],
}

impl Case {
    /// The tree before the write, in which each key is its own value.
    pub(crate) fn tree(&self) -> TreeMap<i32, i32> {
        let map = TreeMap::new();
        self.setup.iter().for_each(|&step| apply(&map, step));
        map
    }
}

pub(crate) fn apply(map: &TreeMap<i32, i32>, step: i32) {
    if step > 0 {
        map.insert(step, step, &start_read());
    } else {
        assert_eq!(map.remove(&-step, &start_read()), Some(&-step));
    }
}

/// Calls the macro `$tests` once for each [`Case`], with the case's name and the case.
macro_rules! for_each_case {
    ($tests:ident) => {
        $crate::cases::for_each_case! { @$tests
            insert_recolours: [2, 1, 3], 4, "(1* 2 3*)" => "(1 2 (- 3 4*))";
            replace_keeps_children: [2, 1, 3], 2, "(1* 2 3*)" => "(1* 2 3*)";
            single_rotation_left: [1, 2], 3, "(- 1 2*)" => "(1* 2 3*)";
            single_rotation_right: [3, 2], 1, "(2* 3 -)" => "(1* 2 3*)";
            double_rotation_left: [1, 3], 2, "(- 1 3*)" => "(1* 2 3*)";
            double_rotation_right: [3, 1], 2, "(1* 3 -)" => "(1* 2 3*)";
            single_rotation_of_subtrees: [1, 2, 3, 4, 5, 6, 7], 8,
                "(1 2 (3 4* (5* 6 7*)))" => "((1 2* 3) 4 (5 6* (- 7 8*)))";
            double_rotation_of_subtrees: [2, 1, 7, 8, 5, 4, 6], 3,
                "(1 2 ((4* 5 6*) 7* 8))" => "((1 2* (3* 4 -)) 5 (6 7* 8))";
            delete_red_leaf: [2, 1, 3], -1, "(1* 2 3*)" => "(- 2 3*)";
            delete_with_one_child: [2, 1, 3, 4], -3, "(1 2 (- 3 4*))" => "(1 2 4)";
            delete_recolours: [2, 1, 3, 4, -4], -1, "(1 2 3)" => "(- 2 3*)";
            delete_uses_far_nephew: [2, 1, 4, 3, 5], -1, "(1 2 (3* 4 5*))" => "((- 2 3*) 4 5)";
            delete_uses_near_nephew: [2, 1, 4, 3], -1, "(1 2 (3* 4 -))" => "(2 3 4)";
            delete_raises_red_sibling: [1, 2, 3, 4, 5, 6, -6], -1,
                "(1 2 (3 4* 5))" => "((- 2 3*) 4 5)";
            delete_raises_sibling_then_nephew: [2, 1, 5, 4, 6, 3], -1,
                "(1 2 ((3* 4 -) 5* 6))" => "((2 3* 4) 5 6)";
            successor_is_the_child: [2, 1, 3], -2, "(1* 2 3*)" => "(1* 3 -)";
            successor_is_deeper: [2, 1, 4, 3], -2, "(1 2 (3* 4 -))" => "(1 3 4)";
            successor_has_a_child: [2, 1, 5, 3, 6, 4], -2,
                "(1 2 ((- 3 4*) 5* 6))" => "(1 3 (4 5* 6))";
            successor_leaves_a_shortage: [1, 2, 3, 4, 5, 6], -2,
                "(1 2 (3 4* (- 5 6*)))" => "(1 3 (4 5* 6))";
            successor_sinks_again: [3, 2, 4, 1], -3, "((1* 2 -) 3 4)" => "(1 2 4)";
        }
    };
    (@$tests:ident $($name:ident: $setup:expr, $write:expr, $before:literal => $after:literal;)*) => {$(
        $tests!($name, $crate::cases::Case { setup: &$setup, write: $write, shapes: [$before, $after] });
    )*};
}

pub(crate) use for_each_case;
