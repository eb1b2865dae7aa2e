//! Misuse of the single writer and its readers that must not compile.

use rp_testkit::CompileFail;

use crate::ordered::rejected::{
    ORDERED_READS, POPS, READS, borrows, retiring, suite, variance_and_threads,
};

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
    let mut suite = one_writer(suite("single-writer"));
    suite = borrows(suite, "TreeReader<u8, u8", &[READS, ORDERED_READS]);
    suite = borrows(
        suite,
        "SingleWriter<u8, u8",
        &[POPS, &["insert(1, 1, guard)", "remove(&1, guard)"]],
    );
    for container in [
        "SingleWriter<HOLE, u8>",
        "SingleWriter<u8, HOLE>",
        "TreeReader<HOLE, u8>",
        "TreeReader<u8, HOLE>",
    ] {
        suite = variance_and_threads(suite, container);
    }
    for call in ["pop_first(guard)", "clear(guard)", "remove_and_wait(&1)"] {
        suite = retiring(suite, "SingleWriter<u8, HOLE>", call);
    }
    suite.run();
}
