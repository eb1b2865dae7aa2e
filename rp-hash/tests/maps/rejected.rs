//! Programs that must not compile.

use rp_testkit::map::{Keys, add_compile_fail_cases};

#[test]
fn misuse_of_a_map_does_not_compile() {
    for map in ["HashMap", "FlatMap", "NonBlockingMap", "SplitOrderedMap"] {
        let suite = rp_testkit::compile_fail!(map);
        add_compile_fail_cases(suite, &format!("rp_hash::{map}"), Keys::Hashed).run();
    }
}

#[test]
fn misuse_of_a_name_map_does_not_compile() {
    let suite = rp_testkit::compile_fail!("name_map");
    let held = |call| {
        format!(
            "let map = Map::<str, u8>::new(); let guard = start_read();
             let held = map.{call}; HOLE; let _used = held;"
        )
    };
    let mut suite = add_compile_fail_cases(suite, "rp_hash::NameMap", Keys::Names)
        .case(
            "an owned key type",
            "name the borrowed form",
            "let _: Option<Map<HOLE, u8>> = None;",
            "String",
            "str",
        )
        .case(
            "a name of one's own",
            "E0271",
            "#[derive(Clone, Hash, PartialEq, Eq)] struct Mine; trait Other {}
             impl AsRef<Mine> for Mine { fn as_ref(&self) -> &Mine { self } }
             impl HOLE for Mine {}",
            "rp_hash::Name",
            "Other",
        );
    for call in [
        "move_key(KEY, KEY, &guard)",
        "move_over(KEY, KEY, &guard)",
        "get_many([KEY], &guard)",
    ] {
        for owner in ["drop(guard)", "drop(map)"] {
            suite = suite.case(
                &format!("{call} past {owner}"),
                "E0505",
                &held(call),
                owner,
                "",
            );
        }
    }
    suite.run();
}

#[test]
fn only_clone_types_can_be_written_to_a_flat_map() {
    let write = "#[derive(Hash, PartialEq, Eq)] struct Unique;
         let map = rp_hash::FlatMap::new(); map.insert(HOLE, &rp_hash::start_read());";
    rp_testkit::compile_fail!("clone")
        .case(
            "a key that is not Clone",
            "E0277",
            write,
            "Unique, 1",
            "String::new(), 1",
        )
        .case(
            "a value that is not Clone",
            "E0277",
            write,
            "1, Unique",
            "1, String::new()",
        )
        .run();
}
