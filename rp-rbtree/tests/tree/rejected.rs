//! Misuse that must not compile, of what the tree has beyond the shared map API.

use rp_testkit::CompileFail;

const PRELUDE: &str = "
    use rp_rbtree::*;
    use std::{cell::Cell, rc::Rc};
    use urcu_core::{prelude::*, Mb, Memb, Qsbr};
    fn any<T>() -> T { loop {} }
    fn send(_: impl Send) {}
    fn sync(_: &impl Sync) {}
";

const TOO_SHORT: &str = "E0521|E0597|E0310|lifetime may not live long enough";

const ORDERED_READS: &[&str] = &[
    "floor(&1, guard)",
    "ceiling(&1, guard)",
    "first(guard)",
    "last(guard)",
    "range(1..2, guard)",
];
const READS: &[&str] = &["get(&1, guard)", "iter(guard)"];
const POPS: &[&str] = &["pop_first(guard)", "pop_last(guard)"];

/// What `calls` on a `container` return borrows both it and a guard of its own domain.
fn borrows(mut suite: CompileFail, container: &str, calls: &[&[&str]]) -> CompileFail {
    for call in calls.concat() {
        let program = |domain: &str, guard: &str, end: &str| {
            format!(
                "let mut tree: {container}, {domain}> = any(); {guard};
                 let held = tree.{call}; {end}; let _used = held;"
            )
        };
        let plain = program("Memb", "let g = start_read(); let guard = &g", "HOLE");
        let qsbr = program(
            "Qsbr",
            "let mut r = Qsbr::register(); let guard = r.guard()",
            "HOLE",
        );
        let foreign = program("Memb", "let guard = &HOLE::start_read()", "");
        let name = |what| format!("{container} {call} {what}");
        suite = suite
            .case(&name("past its guard"), "E0505", &plain, "drop(g)", "")
            .case(&name("past its tree"), "E0505", &plain, "drop(tree)", "")
            .case(
                &name("past a quiescent state"),
                "E0502",
                &qsbr,
                "r.quiescent_state()",
                "",
            )
            .case(
                &name("with a foreign guard"),
                "E0308",
                &foreign,
                "Mb",
                "Memb",
            );
    }
    suite
}

/// `container` has a hole for a key or a value.
fn variance_and_threads(suite: CompileFail, container: &str) -> CompileFail {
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

fn retiring(suite: CompileFail, container: &str, call: &str) -> CompileFail {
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

fn one_writer(suite: CompileFail) -> CompileFail {
    let with_writer = |rest| {
        format!(
            "let map = TreeMap::<u8, u8>::new(); let mut writer = map.into_single_writer();
             let mut reader = writer.reader(); {rest}"
        )
    };
    let remove = with_writer("HOLE.remove_and_wait(&1);");
    let insert = with_writer("HOLE.insert(1, 1, &start_read());");
    let from_closure = with_writer("writer.update(1, |_| { HOLE; 1 }, &start_read());");
    let while_lent = with_writer(
        "let g = start_read(); let held = HOLE.get(&1, &g); writer.clear(&g); let _used = held;",
    );
    suite
        .case(
            "write through a shared writer",
            "E0596",
            &remove,
            "(&writer)",
            "writer",
        )
        .case(
            "write through a clone",
            "E0599",
            &remove,
            "writer.clone()",
            "writer",
        )
        .case(
            "write through a reader",
            "E0599",
            &insert,
            "reader",
            "writer",
        )
        .case("write through the map", "E0382", &insert, "map", "writer")
        .case(
            "write inside a write",
            "E0499",
            &from_closure,
            "writer.clear(&start_read())",
            "",
        )
        .case(
            "write while the writer is lent",
            "E0502",
            &while_lent,
            "writer",
            "reader",
        )
}

#[test]
fn misuse_does_not_compile() {
    let mut suite = one_writer(rp_testkit::compile_fail!("ordered").prelude(PRELUDE));
    suite = borrows(suite, "TreeMap<u8, u8", &[ORDERED_READS, POPS]);
    suite = borrows(
        suite,
        "TreeSet<u8",
        &[READS, ORDERED_READS, POPS, &["take(&1, guard)"]],
    );
    suite = borrows(suite, "TreeReader<u8, u8", &[READS, ORDERED_READS]);
    suite = borrows(
        suite,
        "SingleWriter<u8, u8",
        &[POPS, &["insert(1, 1, guard)", "remove(&1, guard)"]],
    );
    for container in [
        "TreeSet<HOLE>",
        "SingleWriter<HOLE, u8>",
        "SingleWriter<u8, HOLE>",
        "TreeReader<HOLE, u8>",
        "TreeReader<u8, HOLE>",
        "map::IntoIter<u8, HOLE>",
    ] {
        suite = variance_and_threads(suite, container);
    }
    for container in [
        "TreeMap<HOLE, u8>",
        "TreeMap<u8, HOLE>",
        "TreeSet<HOLE>",
        "SingleWriter<u8, HOLE>",
    ] {
        suite = retiring(suite, container, "pop_first(guard)");
        suite = retiring(suite, container, "clear(guard)");
    }
    retiring(suite, "SingleWriter<u8, HOLE>", "remove_and_wait(&1)").run();
}
