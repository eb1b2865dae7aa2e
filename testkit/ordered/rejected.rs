//! Misuse that must not compile.

use rp_testkit::CompileFail;
use rp_testkit::map::{Keys, add_borrow_cases, add_compile_fail_cases};

use crate::NAMES;

const PRELUDE: &str = "
    use std::{cell::Cell, rc::Rc};
    use urcu_core::{prelude::*, Mb, Memb, Qsbr};
    fn any<T>() -> T { loop {} }
    fn send(_: impl Send) {}
    fn sync(_: &impl Sync) {}
";

const TOO_SHORT: &str = "E0521|E0597|E0310|lifetime may not live long enough";

pub(crate) const ORDERED_READS: &[&str] = &[
    "floor(&1, guard)",
    "ceiling(&1, guard)",
    "first(guard)",
    "last(guard)",
    "range(1..2, guard)",
    "lower_bound(std::ops::Bound::Excluded(&1), guard)",
    "range_by(1..2, guard)",
];
pub(crate) const READS: &[&str] = &["get(&1, guard)", "iter(guard)"];
pub(crate) const POPS: &[&str] = &["pop_first(guard)", "pop_last(guard)"];

/// Adds cases which show that what each of `calls` returns borrows both the `container` and a guard of the
/// container's own domain.
pub(crate) fn borrows(mut suite: CompileFail, container: &str, calls: &[&[&str]]) -> CompileFail {
    for call in calls.concat() {
        let program = |domain: &str, guard: &str, end: &str| {
            format!(
                "let mut map: {container}, {domain}> = any(); {guard};
                 let held = map.{call}; {end}; let _used = held;"
            )
        };
        let plain = program("Memb", "let g = start_read(); let guard = &g", "HOLE");
        let qsbr = program(
            "Qsbr",
            "let mut reader = Qsbr::register(); let guard = reader.guard()",
            "HOLE",
        );
        let foreign = program("Memb", "let guard = &HOLE::start_read()", "");
        suite = add_borrow_cases(
            suite,
            &format!("{container} {call}"),
            [&plain, &qsbr, &foreign],
        );
    }
    suite
}

/// Adds cases for variance, `Send` and `Sync`. `container` is a type with `HOLE` for its key or its value.
pub(crate) fn variance_and_threads(suite: CompileFail, container: &str) -> CompileFail {
    let from = container.replace("HOLE", "&'static u8");
    let convert = format!("fn convert<'a>(tree: {from}) -> {container} {{ tree }}");
    let using = |action| format!("let tree: {container} = any(); {action};");
    let name = |what| format!("{what} {container}");
    suite
        .case(
            &name("shorten"),
            TOO_SHORT,
            &convert,
            "&'a u8",
            "&'static u8",
        )
        .case(&name("send"), "E0277", &using("send(tree)"), "Rc<u8>", "u8")
        .case(
            &name("share"),
            "E0277",
            &using("sync(&tree)"),
            "Cell<u8>",
            "u8",
        )
}

pub(crate) fn retiring(suite: CompileFail, container: &str, call: &str) -> CompileFail {
    let write = format!("fn write<'a>(mut tree: {container}, guard: &Guard) {{ tree.{call}; }}");
    let name = |what| format!("{container} {call} {what}");
    suite
        .case(&name("not Send"), "E0277|E0599", &write, "Rc<u8>", "u8")
        .case(&name("not Sync"), "E0277|E0599", &write, "Cell<u8>", "u8")
        .case(
            &name("borrowed"),
            TOO_SHORT,
            &write,
            "&'a u8",
            "&'static u8",
        )
}

/// A suite with no cases yet.
pub(crate) fn suite(name: &str) -> CompileFail {
    let glob = format!("use {}::*;", env!("CARGO_PKG_NAME").replace('-', "_"));
    rp_testkit::compile_fail!(name)
        .prelude(&glob)
        .prelude(PRELUDE)
}

#[test]
fn misuse_does_not_compile() {
    let ([map, set], mut suite) = (NAMES, suite("ordered"));
    suite = borrows(suite, &format!("{map}<u8, u8"), &[ORDERED_READS, POPS]);
    suite = borrows(
        suite,
        &format!("{set}<u8"),
        &[READS, ORDERED_READS, POPS, &["take(&1, guard)"]],
    );
    suite = variance_and_threads(suite, &format!("{set}<HOLE>"));
    suite = variance_and_threads(suite, "map::IntoIter<u8, HOLE>");
    for iterator in ["Iter", "Range", "Keys", "Values", "IterCloned"] {
        for entries in ["HOLE, u8", "u8, HOLE"] {
            let [from, to] = ["for<'a> fn(&'a u8)", "HOLE"]
                .map(|hole| format!("map::{iterator}<'g, {}>", entries.replace("HOLE", hole)));
            let convert = format!("fn convert<'g>(iterator: {from}) -> {to} {{ iterator }}");
            suite = suite.case(
                &format!("widen {to}"),
                "E0308",
                &convert,
                "fn(&'static u8)",
                "for<'a> fn(&'a u8)",
            );
        }
    }
    for container in [
        format!("{map}<HOLE, u8>"),
        format!("{map}<u8, HOLE>"),
        format!("{set}<HOLE>"),
    ] {
        suite = retiring(suite, &container, "pop_first(guard)");
        suite = retiring(suite, &container, "clear(guard)");
    }
    suite.run();
}

#[test]
fn misuse_of_the_shared_map_api_does_not_compile() {
    let map = format!("{}::{}", env!("CARGO_PKG_NAME").replace('-', "_"), NAMES[0]);
    add_compile_fail_cases(rp_testkit::compile_fail!("map"), &map, Keys::Ordered).run();
}
