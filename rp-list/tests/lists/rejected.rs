//! Programs that must not compile, each beside a twin that must.

use rp_testkit::CompileFail;

const PRELUDE: &str = "
    use std::{cell::Cell, rc::Rc, sync::Arc, sync::MutexGuard};
    use rp_list::*;
    use urcu_core::{Mb, Qsbr, prelude::*};
    pub struct Job<T>(Link, T);
    adapter!(pub By<T> = Job<T> { 0 });
    fn job<T>(value: T) -> Arc<Job<T>> { Arc::new(Job(Link::new(), value)) }
    fn send<T: Send>() {}
    fn sync<T: Sync>() {}
";

const BORROWED: &str = "E0505|E0502|E0597|E0716";
const NOT_THREAD_SAFE: &str = "E0277|E0599";

fn adapter_cases(suite: CompileFail) -> CompileFail {
    let field = "struct S { link: HOLE } adapter!(A = S { link });";
    suite
        .case("a field that is no link", "E0308", field, "u64", "Link")
        .case("a boxed link", "E0308", field, "Box<Link>", "Link")
        .case("a borrowed link", "E0308", field, "&'static Link", "Link")
        .case("an array of no links", "E0308", field, "[Link; 0]", "Link")
        .case(
            "a link reached through Deref",
            "E0609",
            "struct S { link: Link } adapter!(A = HOLE { link });",
            "Box<S>",
            "S",
        )
        .case(
            "a packed struct",
            "E0793",
            "#[repr(HOLE)] struct S { byte: u8, link: Link } adapter!(A = S { link });",
            "packed",
            "C",
        )
        .case(
            "an object in place of its adapter",
            "not a list adapter",
            "let _: List<HOLE>;",
            "Job<u8>",
            "By<u8>",
        )
}

/// `list` is the type with `@` for its element, `element` wraps `@`, and `add` is a method.
fn list_cases(mut suite: CompileFail, list: &str, element: &str, add: &str) -> CompileFail {
    let of = |value: &str| list.replace('@', value);
    let name = |what: &str| format!("{list}: {what}");
    let new = format!(
        "let list = <{}>::new(); let guard = start_read();",
        of("u8")
    );

    let (mut accessors, mut retiring) = (vec!["iter(&guard)"], vec!["clear(&guard)"]);
    retiring.push("retain(|_| false, &guard)");
    if add == "insert" {
        accessors.extend(["first(&guard)", "get(&0, &guard)", "take(&0, &guard)"]);
        accessors.extend(["pop_first(&guard)", "replace(0, &guard)"]);
        retiring.push("pop_first(&guard)");
    } else {
        accessors.extend(["front(&guard)", "pop_front(&guard)", "pop_back(&guard)"]);
        retiring.extend(["pop_front(&guard)", "pop_back(&guard)"]);
    }
    for call in accessors {
        let program = format!("{new} let kept = list.{call}; HOLE; drop(kept);");
        for owner in ["guard", "list"] {
            let what = name(&format!("{call} outlives its {owner}"));
            suite = suite.case(&what, BORROWED, &program, &format!("drop({owner})"), "");
        }
    }
    for call in retiring {
        let program = format!("let guard = start_read(); <{}>::new().{call};", of("HOLE"));
        for bad in ["Rc<u8>", "Cell<u8>"] {
            suite = suite.case(&name(call), NOT_THREAD_SAFE, &program, bad, "u8");
        }
    }
    for bad in ["Cell<u8>", "MutexGuard<'static, u8>"] {
        let program = format!("sync::<{}>();", of("HOLE"));
        suite = suite.case(&name("shared"), NOT_THREAD_SAFE, &program, bad, "u8");
    }
    for owner in [
        of("HOLE"),
        format!("<{} as IntoIterator>::IntoIter", of("HOLE")),
    ] {
        let program = format!("send::<{owner}>();");
        suite = suite.case(&name("sent"), NOT_THREAD_SAFE, &program, "Rc<u8>", "u8");
    }
    suite
        .case(
            &name("shortened by subtyping"),
            "E0308|lifetime",
            &format!(
                "fn f(list: &{}) -> &{} {{ list }}",
                of("fn(&u8)"),
                of("HOLE")
            ),
            "fn(&'static u8)",
            "fn(&u8)",
        )
        .case(
            &name("borrows from the stack"),
            "E0597",
            &format!(
                "let local = 1_u8; let _ = <{}>::new().{add}({}, &start_read());",
                of("&u8"),
                element.replace('@', "HOLE"),
            ),
            "&local",
            "&1",
        )
        .case(
            &name("another domain's guard"),
            "E0308",
            &format!("{new} list.iter(&HOLE).count();"),
            "Mb::start_read()",
            "guard",
        )
        .case(
            &name("kept past a quiescent state"),
            BORROWED,
            &format!(
                "let list: {} = Default::default(); let mut reader = Qsbr::register();
                 let kept = list.iter(reader.guard()).next(); HOLE; drop(kept);",
                of("u8").strip_suffix('>').unwrap().to_owned() + ", Qsbr>",
            ),
            "reader.quiescent_state()",
            "",
        )
}

#[test]
fn misuse_does_not_compile() {
    let mut suite = adapter_cases(rp_testkit::compile_fail!("lists").prelude(PRELUDE));
    suite = list_cases(suite, "List<By<@>>", "job(@)", "push_back");
    suite = list_cases(suite, "HList<By<@>>", "job(@)", "push_back");
    list_cases(suite, "SortedList<@>", "@", "insert").run();
}
