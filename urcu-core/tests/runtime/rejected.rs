//! Programs that must not compile.

use rp_testkit::{CompileFail, compile_fail};

const PRELUDE: &str = "
    #![forbid(unsafe_code)]
    use std::{cell::Cell, rc::Rc, sync::{Arc, MutexGuard}};
    use urcu_core::{prelude::*, *};
    type OnlySend = Cell<u8>;
    type OnlySync = MutexGuard<'static, u8>;
    fn send<T: Send>(_: T) {}
    fn sync<T: Sync>(_: &T) {}
    fn any<T>() -> T { loop {} }
";

const TOO_SHORT: &str = "E0521|E0597|lifetime may not live long enough";

#[test]
fn misuse_does_not_compile() {
    let groups = [
        borrows,
        domains,
        threads,
        variance,
        deferred,
        references,
        crate::arc_cell::rejected,
    ];
    let suite = compile_fail!("runtime").prelude(PRELUDE);
    groups.iter().fold(suite, |suite, add| add(suite)).run();
}

fn borrows(mut suite: CompileFail) -> CompileFail {
    let accessors = [
        ("RcuCell::new_in(1, Qsbr)", "rp_read(guard)"),
        ("RcuCell::new_in(1, Qsbr)", "swap(2, guard)"),
        ("RcuCell::new_in(1, Qsbr)", "update(|n| n + 1, guard)"),
        (
            "RcuCell::new_in(1, Qsbr)",
            "try_update(|n| Ok::<_, ()>(n + 1), guard)",
        ),
        ("RpPtr::<u32, Qsbr>::null()", "rp_read(guard).get()"),
        ("RpPtr::<u32, Qsbr>::null()", "swap(Shared::null(), guard)"),
        (
            "RpPtr::<u32, Qsbr>::null()",
            "compare_exchange(Shared::null(), Shared::null(), guard)",
        ),
        ("RpPtr::<u32, Qsbr>::null()", "add_tag(1, guard)"),
    ];
    for (owner, call) in accessors {
        let program = |guard: &str| {
            format!(
                "let mut owner = {owner}; {guard} let held = owner.{call}; HOLE; let _used = held;"
            )
        };
        let section = program("let mut section = Qsbr::start_read(); let guard = &section;");
        let online = program("let mut reader = Qsbr::register(); let guard = reader.guard();");
        let name = |end: &str| format!("{call} past {end}");
        suite = suite
            .case(&name("its guard"), "E0505", &section, "drop(section)", "")
            .case(&name("refresh"), "E0502", &section, "section.refresh()", "")
            .case(&name("its reader"), "E0505", &online, "drop(reader)", "")
            .case(
                &name("a report"),
                "E0502",
                &online,
                "reader.quiescent_state()",
                "",
            )
            .case(
                &name("offline"),
                "E0502",
                &online,
                "reader.offline(|| ())",
                "",
            );
        if owner.starts_with("RcuCell") {
            suite = suite
                .case(&name("its cell"), "E0505", &section, "drop(owner)", "")
                .case(&name("get_mut"), "E0502", &section, "owner.get_mut()", "");
        }
    }
    let reader = "let mut reader = Qsbr::register(); HOLE;";
    let ordered =
        "let cell = TotallyOrdered::new(RcuCell::new(1)); cell.write(|cell, guard| HOLE);";
    let update = "let (cell, mut kept) = (RcuCell::new(1), &0);
        cell.update(|old| { kept = HOLE; 2 }, &start_read());";
    suite
        .case(
            "read while offline",
            "E0502",
            reader,
            "reader.offline(|| { reader.guard(); })",
            "reader.offline(|| ())",
        )
        .case(
            "refresh the guard of a reader",
            "E0596",
            reader,
            "reader.guard().refresh()",
            "reader.guard()",
        )
        .case(
            "take the guard of a reader",
            "E0507",
            reader,
            "drop(*reader.guard())",
            "reader.guard()",
        )
        .case(
            "copy a guard",
            "E0277",
            "fn copy<T: Clone>(_: T) {} copy(HOLE);",
            "start_read()",
            "Memb",
        )
        .case(
            "a reference leaves a write",
            TOO_SHORT,
            ordered,
            "cell.rp_read(guard)",
            "*cell.rp_read(guard)",
        )
        .case(
            "the guard leaves a write",
            TOO_SHORT,
            ordered,
            "guard",
            "()",
        )
        .case(
            "a reference leaves an update",
            TOO_SHORT,
            update,
            "old",
            "&1",
        )
}

fn domains(suite: CompileFail) -> CompileFail {
    let read =
        |owner: &str| format!("domain!(Private: Memb); {owner}.rp_read(&HOLE::start_read());");
    let by_hand = "#[derive(Clone, Copy, Debug, Default)] struct Mine; HOLE";
    let ordered =
        "TotallyOrdered::new_in(RcuCell::new(1), HOLE).write(|cell, guard| *cell.rp_read(guard));";
    suite
        .case(
            "another flavour",
            "E0308",
            &read("RcuCell::new(1)"),
            "Mb",
            "Memb",
        )
        .case(
            "a private guard",
            "E0308",
            &read("RcuCell::new(1)"),
            "Private",
            "Memb",
        )
        .case(
            "a private cell",
            "E0308",
            &read("RcuCell::new_in(1, Private)"),
            "Memb",
            "Private",
        )
        .case(
            "a link of another domain",
            "E0308",
            &read("RpPtr::<u8>::null()"),
            "Mb",
            "Memb",
        )
        .case(
            "a node of another domain",
            "E0308",
            "RpPtr::<u8>::null().rp_publish(Shared::new(1, &HOLE::start_read()));",
            "Mb",
            "Memb",
        )
        .case("ordered in another domain", "E0308", ordered, "Mb", "Memb")
        .case(
            "register in another flavour",
            "not a domain of the `Qsbr` flavour",
            "domain!(Private: HOLE); Private::register();",
            "Memb",
            "Qsbr",
        )
        .case(
            "a domain by hand",
            "not an RCU domain",
            by_hand,
            "impl Domain for Mine {}",
            "",
        )
}

fn threads(mut suite: CompileFail) -> CompileFail {
    for bound in ["Guard", "Guard<Qsbr>", "QsbrReader", "Shared<'static, u8>"] {
        suite = suite
            .case(
                &format!("send {bound}"),
                "E0277",
                "send(any::<HOLE>());",
                bound,
                "GracePeriod",
            )
            .case(
                &format!("share {bound}"),
                "E0277",
                "sync(&any::<HOLE>());",
                bound,
                "GracePeriod",
            );
    }
    for owner in [
        "RcuCell<HOLE>",
        "RpPtr<HOLE>",
        "TotallyOrdered<RcuCell<HOLE>>",
    ] {
        let (send, share) = (
            format!("send(any::<{owner}>());"),
            format!("sync(&any::<{owner}>());"),
        );
        suite = suite
            .case(&format!("send {owner}"), "E0277", &send, "OnlySync", "u8")
            .case(
                &format!("share {owner} that is not Sync"),
                "E0277",
                &share,
                "OnlySend",
                "u8",
            )
            .case(
                &format!("share {owner} that is not Send"),
                "E0277",
                &share,
                "OnlySync",
                "u8",
            );
    }
    let future = "send(async { HOLE; grace_period().await; });";
    suite
        .case(
            "order what is not Sync",
            "E0277",
            "sync(&any::<TotallyOrdered<HOLE>>());",
            "OnlySend",
            "u8",
        )
        .case(
            "a guard in a future that moves",
            "cannot be sent",
            future,
            "let _guard = start_read()",
            "drop(start_read())",
        )
}

fn variance(mut suite: CompileFail) -> CompileFail {
    let (long, general) = ("&'static u8", "for<'x> fn(&'x u8)");
    for owner in ["RcuCell<HOLE>", "RpPtr<HOLE>", "Shared<'a, HOLE>"] {
        let convert = |from| {
            let from = owner.replace("HOLE", from);
            format!("fn convert<'a>(owner: {from}) -> {owner} {{ owner }}")
        };
        suite = suite
            .case(
                &format!("shorten {owner}"),
                TOO_SHORT,
                &convert(long),
                "&'a u8",
                long,
            )
            .case(
                &format!("specialise {owner}"),
                "E0308",
                &convert(general),
                "fn(&'static u8)",
                general,
            );
    }
    // An attribute can remove the struct that `domain!` declares, so that the name means any type.
    let related_domains = "
        #[derive(Clone, Copy, Debug)] struct Any<T>(Option<T>);
        impl<T> Default for Any<T> { fn default() -> Self { Self(None) } }
        type General = Any<for<'x> fn(&'x u8)>;
        type Special = Any<fn(&'static u8)>;
        domain!(#[cfg(false)] General: Memb);
        domain!(#[cfg(false)] Special: Memb);
    ";
    for owner in [
        "Guard<HOLE>",
        "RcuCell<u8, HOLE>",
        "RpPtr<u8, HOLE>",
        "Shared<'static, u8, HOLE>",
    ] {
        let from = owner.replace("HOLE", "General");
        let program = format!("{related_domains} fn convert(owner: {from}) -> {owner} {{ owner }}");
        suite = suite.case(
            &format!("change the domain of {owner}"),
            "E0308",
            &program,
            "Special",
            "General",
        );
    }
    suite
}

fn deferred(mut suite: CompileFail) -> CompileFail {
    let writes = [
        "rp_publish(any())",
        "swap(any(), &start_read())",
        "update(|_| any(), &start_read())",
        "try_update(|_| Err(()), &start_read())",
    ];
    for write in writes {
        let program = format!("fn write<'a>(cell: &RcuCell<HOLE>) {{ cell.{write}; }}");
        suite = suite
            .case(
                &format!("{write} without Send"),
                "E0277|E0599",
                &program,
                "OnlySync",
                "u8",
            )
            .case(
                &format!("{write} without Sync"),
                "E0277|E0599",
                &program,
                "OnlySend",
                "u8",
            )
            .case(
                &format!("{write} of a borrow"),
                TOO_SHORT,
                &program,
                "&'a u8",
                "&'static u8",
            );
    }
    for call in ["call_rcu", "Mb::call_rcu", "set_stall_handler"] {
        let parameters = if call.ends_with("handler") { "_" } else { "" };
        let borrow = format!("let local = 1; {call}(HOLE |{parameters}| drop(local));");
        let share =
            format!("let local = HOLE::new(1); {call}(move |{parameters}| drop(local.clone()));");
        suite = suite
            .case(&format!("{call} borrows"), "E0373", &borrow, "", "move")
            .case(
                &format!("{call} without Send"),
                "E0277",
                &share,
                "Rc",
                "Arc",
            );
    }
    let outlive = "let cell; let local = 1; cell = RcuCell::new(&local); HOLE;";
    suite
        .case(
            "a cell outlives what it borrows",
            "E0597",
            outlive,
            "",
            "drop(cell)",
        )
        .case(
            "retire in safe code",
            "E0133",
            "let g = start_read(); Shared::new(1, &g).HOLE;",
            "retire(&g)",
            "get()",
        )
}

fn references(suite: CompileFail) -> CompileFail {
    let held = "let mut cell = RcuCell::new(vec![1]); let held = cell.read();";
    let with = |rest: &str| format!("{held} {rest}");
    let narrowed = with("let held = Ref::map(held, |all| &all[0]); HOLE; let _used = held;");
    suite
        .case("send a Ref", "E0277", &with("send(HOLE);"), "held", "&*held")
        .case("share a Ref", "E0277", &with("sync(&HOLE);"), "held", "*held")
        .case("a Ref past its cell", "E0505", &narrowed, "drop(cell)", "")
        .case("a Ref beside get_mut", "E0502", &narrowed, "cell.get_mut()", "")
        .case("a value past its Ref", "E0505", &with("let value = &*held; HOLE; let _used = value;"), "drop(held)", "")
        .case("narrow a Ref to a local", TOO_SHORT, &with("let local = 1; let _ = Ref::map(held, |all| HOLE);"), "&local", "&all[0]")
        .case(
            "smuggle a reference out of try_new",
            TOO_SHORT,
            &with("let mut out = None; let _ = Ref::try_new(&cell, |cell, guard| { let all = cell.rp_read(guard); out = HOLE; Some(all) });"),
            "Some(all)",
            "Some(all.len())",
        )
        .case("take back a value that is not Sync", "E0277|E0599", "RcuCell::<HOLE>::new(any()).replace_and_wait(any());", "OnlySend", "u8")
}
