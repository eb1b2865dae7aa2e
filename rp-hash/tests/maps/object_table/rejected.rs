//! Programs that must not compile.

#[test]
fn misuse_does_not_compile() {
    const LIFETIME: &str = "lifetime may not live long enough|E0308";
    rp_testkit::compile_fail!("object_table")
        .prelude(
            "use std::{cell::Cell, rc::Rc, sync::Arc}; use rp_hash::*;
             fn send(_: impl Send) {} fn share(_: &impl Sync) {}
             type Any = for<'a> fn(&'a u8); type One = fn(&'static u8);",
        )
        .case(
            "a guard stays on its thread",
            "E0277",
            "let t = ObjectTable::from([(1, 1)]); let held = t.lock(&1).unwrap(); send(HOLE);",
            "held",
            "*held",
        )
        .case(
            "an iterator does not outlive the table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let rest = t.iter(); HOLE; drop(t);",
            "let _ = &rest",
            "drop(rest)",
        )
        .case(
            "a shared guard needs a Sync value",
            "E0277",
            "let t = ObjectTable::from([(1, HOLE)]); share(&t.lock(&1).unwrap());",
            "Cell::new(1)",
            "1",
        )
        .case(
            "values are Send",
            "E0277|E0599",
            "let _ = ObjectTable::new().insert(1, HOLE::new(1));",
            "Rc",
            "Arc",
        )
        .case(
            "keys are Sync",
            "E0277",
            "share(&ObjectTable::<HOLE, u8>::new());",
            "Cell<u8>",
            "u8",
        )
        .case(
            "a shared table needs a Sync hasher",
            "E0277",
            "share(&ObjectTable::<u8, u8, _>::with_hasher(HOLE));",
            "Cell::new(1)",
            "1",
        )
        .case(
            "keys do not borrow from the stack",
            "E0597",
            "let local = 1; let _ = ObjectTable::new().insert(HOLE, 1);",
            "&local",
            "local",
        )
        .case(
            "a guard ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let held = t.lock(&1); HOLE",
            "drop(t); drop(held);",
            "drop(held); drop(t);",
        )
        .case(
            "an iterator ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let all = t.iter(); HOLE",
            "drop(t); drop(all);",
            "drop(all); drop(t);",
        )
        .case(
            "a reference ends before its guard",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let held = t.lock(&1).unwrap();
             let key = ObjectGuard::key(&held); HOLE",
            "drop(held); send(key);",
            "send(key); drop(held);",
        )
        .case(
            "listed keys end before their read section",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let guard = start_read();
             let key = t.keys(&guard).next(); HOLE",
            "drop(guard); send(key);",
            "send(key); drop(guard);",
        )
        .case(
            "the table is invariant in its keys",
            LIFETIME,
            "fn cast(t: &ObjectTable<Any, u8>) -> &ObjectTable<HOLE, u8> { t }",
            "One",
            "Any",
        )
        .case(
            "a guard is invariant in its value",
            LIFETIME,
            "fn cast(g: ObjectGuard<'_, u8, Any>) -> ObjectGuard<'_, u8, HOLE> { g }",
            "One",
            "Any",
        )
        .case(
            "shared reading needs a Sync value",
            "E0277",
            "let _ = ObjectTable::from([(1, HOLE)]).read(&1);",
            "Cell::new(1)",
            "1",
        )
        .case(
            "so does trying to",
            "E0277",
            "let _ = ObjectTable::from([(1, HOLE)]).try_read(&1);",
            "Cell::new(1)",
            "1",
        )
        .case(
            "so does a cloning scan",
            "E0277",
            "let _ = ObjectTable::from([(1, HOLE)]).iter_cloned();",
            "Cell::new(1)",
            "1",
        )
        .case(
            "a reader changes nothing",
            "E0594",
            "*ObjectTable::from([(1, 1)]).HOLE(&1).unwrap() = 2;",
            "read",
            "lock",
        )
        .case(
            "a reader stays on its thread",
            "E0277",
            "send(ObjectTable::from([(1, 1)]).HOLE);",
            "read(&1)",
            "iter_cloned()",
        )
        .case(
            "an entry stays on its thread",
            "E0277",
            "send(ObjectTable::from([(1, 1)]).HOLE);",
            "entry(1)",
            "iter()",
        )
        .case(
            "an entry ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let _entry = t.entry(2); HOLE",
            "drop(t);",
            "",
        )
        .case(
            "a reader ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let _held = t.read(&1); HOLE",
            "drop(t);",
            "",
        )
        .case(
            "a cloning scan ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]); let _rest = t.iter_cloned(); HOLE",
            "drop(t);",
            "",
        )
        .case(
            "a reading scan needs a Sync value",
            "E0277",
            "let _ = ObjectTable::from([(1, HOLE)]).read_iter();",
            "Cell::new(1)",
            "1",
        )
        .case(
            "a mapped guard stays on its thread",
            "E0277",
            "let t = ObjectTable::from([(1, 1)]);
             let part = ObjectGuard::map(t.lock(&1).unwrap(), |v| v); send(HOLE);",
            "part",
            "*part",
        )
        .case(
            "a shared mapped guard needs a Sync part",
            "E0277",
            "let t = ObjectTable::from([(1, (Cell::new(1), 1))]);
             share(&ObjectGuard::map(t.lock(&1).unwrap(), |v| &mut v.HOLE));",
            "0",
            "1",
        )
        .case(
            "a mapped guard ends before its table",
            "E0505",
            "let t = ObjectTable::from([(1, 1)]);
             let _part = ObjectGuard::map(t.lock(&1).unwrap(), |v| v); HOLE",
            "drop(t);",
            "",
        )
        .case(
            "a mapping closure keeps no reference",
            "E0521",
            "let t = ObjectTable::from([(1, 1)]); let mut kept = &0;
             let _ = ObjectReadGuard::map(t.read(&1).unwrap(), |v| { HOLE; v }); send(kept);",
            "kept = v",
            "kept = &1",
        )
        .case(
            "a mapped guard is invariant in its part",
            LIFETIME,
            "use object_table::MappedObjectGuard as Mapped;
             fn cast(g: Mapped<'_, u8, Any>) -> Mapped<'_, u8, HOLE> { g }",
            "One",
            "Any",
        )
        .case(
            "the error for a guard that must be Send names the remedy",
            "UnlockEntryBeforeAwaitOrSpawn",
            "let t = ObjectTable::from([(1, 1)]); send(HOLE);",
            "t.lock(&1)",
            "t.contains_key(&1)",
        )
        .case(
            "so does a reader",
            "UnlockEntryBeforeAwaitOrSpawn",
            "let t = ObjectTable::from([(1, 1)]); send(HOLE);",
            "t.read(&1)",
            "t.contains_key(&1)",
        )
        .run();
}
