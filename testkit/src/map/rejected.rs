//! The programs that no map may accept.

use crate::CompileFail;

const PRELUDE: &str = "
    use std::{cell::Cell, rc::Rc, sync::{Arc, MutexGuard}};
    use urcu_core::{map::Operation, prelude::*, start_read, Mb, Memb, Qsbr};
    fn send<T: Send>(_: T) {}
    fn sync<T: Sync>(_: &T) {}
    fn any<T>() -> T { loop {} }
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct Marked<T>(std::marker::PhantomData<T>);
    impl<T> std::hash::BuildHasher for Marked<T> {
        type Hasher = std::hash::DefaultHasher;
        fn build_hasher(&self) -> Self::Hasher { loop {} }
    }
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct OnlySend(Marked<*mut u8>);
    unsafe impl Send for OnlySend {}
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct OnlySync(Marked<*mut u8>);
    unsafe impl Sync for OnlySync {}
";

/// Calls whose result borrows the map and the guard.
const ACCESSORS: [(&str, &str); 18] = [
    ("get", "&KEY, guard"),
    ("get_key_value", "&KEY, guard"),
    ("insert", "KEY, 1, guard"),
    ("try_insert", "KEY, 1, guard"),
    ("get_or_insert_with", "KEY, || 1, guard"),
    ("get_or_insert", "KEY, 1, guard"),
    ("try_insert_with", "KEY, || 1, guard"),
    ("insert_if", "KEY, 1, |_| true, guard"),
    ("update_or_insert", "KEY, |_| 1, 1, guard"),
    ("update_or_insert_with", "KEY, |_| 1, || 1, guard"),
    ("update", "KEY, |_| 1, guard"),
    ("compute", "KEY, |_| Operation::Keep, guard"),
    ("remove", "&KEY, guard"),
    ("remove_entry", "&KEY, guard"),
    ("remove_if", "&KEY, |_, _| true, guard"),
    ("iter", "guard"),
    ("keys", "guard"),
    ("values", "guard"),
];

/// Calls that can retire an entry, for a `key` of any type.
const WRITES: [(&str, &str); 16] = [
    ("insert", "key, any(), guard"),
    ("try_insert", "key, any(), guard"),
    ("get_or_insert_with", "key, || any(), guard"),
    ("get_or_insert", "key, any(), guard"),
    ("try_insert_with", "key, || any(), guard"),
    ("insert_if", "key, any(), |_| true, guard"),
    ("update_or_insert", "key, |_| any(), any(), guard"),
    ("update_or_insert_with", "key, |_| any(), || any(), guard"),
    ("remove_and_wait", "&key"),
    ("update", "key, |_| any(), guard"),
    ("compute", "key, |_| Operation::Keep, guard"),
    ("remove", "&key, guard"),
    ("remove_entry", "&key, guard"),
    ("remove_if", "&key, |_, _| true, guard"),
    ("retain", "|_, _| true, guard"),
    ("clear", "guard"),
];

const UNMET_BOUND: &str = "E0277|E0599";
const TOO_SHORT: &str = "E0521|E0597|E0310|lifetime may not live long enough";

/// What a map asks of its keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keys {
    Ordered,
    Hashed,
    /// Hashed, and of a few types that go in by reference.
    Names,
}

/// Adds the cases for the map at `path`.
pub fn add_compile_fail_cases(suite: CompileFail, path: &str, keys: Keys) -> CompileFail {
    let (stored, given, key) = match keys {
        Keys::Names => ("str", "&str", "\"key\""),
        _ => ("u8", "u8", "1"),
    };
    let mut suite = suite.prelude(PRELUDE).prelude(&format!(
        "use {path} as Map; type K = {stored}; const KEY: {given} = {key};"
    ));
    suite = borrows(suite);
    suite = variance(suite, "value", "K, HOLE");
    suite = threads(suite, "value", "K, HOLE", given);
    if keys != Keys::Names {
        suite = variance(suite, "key", "HOLE, u8");
        suite = threads(suite, "key", "HOLE, u8", "HOLE");
    }
    if keys != Keys::Ordered {
        let map = "let map: Map<K, u8, Marked<HOLE>> = any();";
        suite = suite
            .case(
                "send a hasher",
                "E0277",
                &format!("{map} send(map);"),
                "OnlySync",
                "u8",
            )
            .case(
                "share a hasher",
                "E0277",
                &format!("{map} sync(&map);"),
                "OnlySend",
                "u8",
            )
            .case(
                "a domain in the hasher's place",
                "write `RandomState, Qsbr`",
                "let _: Map<K, u8, HOLE> = [(KEY, 1)].into_iter().collect();",
                "Qsbr",
                "std::hash::RandomState, Qsbr",
            );
    }
    suite
}

fn borrows(mut suite: CompileFail) -> CompileFail {
    for call in ["read(&KEY)", "iter_cloned()"] {
        let program = format!(
            "let map = Map::<K, u8>::new(); let held = map.{call}; HOLE; let _used = held;"
        );
        suite = suite.case(
            &format!("{call} past its map"),
            "E0505",
            &program,
            "drop(map)",
            "",
        );
    }
    let program = "send(Map::<K, u8>::new().HOLE);";
    suite = suite.case(
        "send a Ref",
        "E0277",
        program,
        "read(&KEY)",
        "iter_cloned()",
    );
    for (method, arguments) in ACCESSORS {
        let program = |setup: &str| {
            format!("{setup} let held = map.{method}({arguments}); HOLE; let _used = held;")
        };
        let plain = program("let map = Map::<K, u8>::new(); let g = start_read(); let guard = &g;");
        let qsbr = program(
            "let map = Map::new_in(Qsbr); let mut reader = Qsbr::register();
             let guard = reader.guard(); map.insert(KEY, 0_u8, guard);",
        );
        let foreign =
            format!("let guard = &HOLE::start_read(); Map::<K, u8>::new().{method}({arguments});");
        suite = add_borrow_cases(suite, method, [&plain, &qsbr, &foreign]);
    }
    suite
}

/// Shows that what `call` lends borrows both its `map` and a guard of its own domain.
///
/// The `HOLE` comes while the result is held: in `plain` under the guard `g`, and in `qsbr` under that of
/// `reader`. In `foreign` it is the guard's domain.
pub fn add_borrow_cases(
    suite: CompileFail,
    call: &str,
    [plain, qsbr, foreign]: [&str; 3],
) -> CompileFail {
    let name = |what| format!("{call} {what}");
    suite
        .case(&name("past its guard"), "E0505", plain, "drop(g)", "")
        .case(&name("past its map"), "E0505", plain, "drop(map)", "")
        .case(
            &name("past a quiescent state"),
            "E0502",
            qsbr,
            "reader.quiescent_state()",
            "",
        )
        .case(
            &name("with a foreign guard"),
            "E0308",
            foreign,
            "Mb",
            "Memb",
        )
}

/// `types` are the map's first two parameters, with a hole for the `part` under test.
fn variance(suite: CompileFail, part: &str, types: &str) -> CompileFail {
    let convert = |from: &str| {
        let from = types.replace("HOLE", from);
        format!("fn convert<'a>(map: Map<{from}>) -> Map<{types}> {{ map }}")
    };
    let (long, general) = ("&'static u8", "for<'x> fn(&'x u8)");
    suite
        .case(
            &format!("shorten a {part}"),
            TOO_SHORT,
            &convert(long),
            "&'a u8",
            long,
        )
        .case(
            &format!("lengthen a {part}"),
            TOO_SHORT,
            &convert("&'a u8"),
            long,
            "&'a u8",
        )
        .case(
            &format!("specialise a {part}"),
            "E0308",
            &convert(general),
            "fn(&'static u8)",
            general,
        )
}

fn threads(mut suite: CompileFail, part: &str, types: &str, key_type: &str) -> CompileFail {
    let map = format!("let map: Map<{types}> = any(); let guard = &start_read();");
    let with_map = |action: &str| format!("{map} {action};");
    suite = suite
        .case(
            &format!("send a {part}"),
            "E0277",
            &with_map("send(map)"),
            "OnlySync",
            "u8",
        )
        .case(
            &format!("share a {part} that is not Sync"),
            "E0277",
            &with_map("sync(&map)"),
            "OnlySend",
            "u8",
        )
        .case(
            &format!("share a {part} that is not Send"),
            "E0277",
            &with_map("sync(&map)"),
            "OnlySync",
            "u8",
        );
    let name = format!("send a cloning scan of {part}s that are not Sync");
    suite = suite.case(
        &name,
        "E0277",
        &with_map("send(map.iter_cloned())"),
        "OnlySend",
        "u8",
    );
    for method in ["iter", "keys", "values"] {
        // An iterator that can never be sent is fine too, so the twin only makes one.
        let types = types.replace("HOLE", "OnlySend");
        let program = format!("let map: Map<{types}> = any(); HOLE(map.{method}(&start_read()));");
        suite = suite.case(
            &format!("send {method} of {part}s"),
            "E0277",
            &program,
            "send",
            "drop",
        );
    }
    for (method, arguments) in WRITES {
        let write = format!(
            "fn write<'a>(map: &Map<{types}>, key: {key_type}, guard: &urcu_core::Guard) {{
                map.{method}({arguments});
            }}"
        );
        let name = |what| format!("{method} a {part} that {what}");
        suite = suite
            .case(&name("is not Send"), UNMET_BOUND, &write, "OnlySync", "u8")
            .case(&name("is not Sync"), UNMET_BOUND, &write, "OnlySend", "u8")
            .case(&name("borrows"), TOO_SHORT, &write, "&'a u8", "&'static u8");
    }
    suite
}
