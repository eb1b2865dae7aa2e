//! Shows that each of the kit's checks can fail.

#![cfg(not(loom))]

use std::alloc::{self, Layout};
use std::hash::BuildHasher;
use std::hint::black_box;
use std::time::Duration;
use std::{mem, ptr, thread};

use rp_testkit::{
    Child, CountingAllocator, DropCounter, Hashing, compile_fail, in_child_process,
    is_cross_compiled, is_sanitized, live_bytes, panic_message,
};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();

#[test]
fn a_leak_is_caught() {
    let drops = DropCounter::new();
    mem::forget(drops.track(()));
    assert!(panic_message(|| drops.assert_all_dropped()).contains("never dropped"));
}

#[test]
fn a_double_drop_is_caught_even_beside_a_leak() {
    let drops = DropCounter::new();
    mem::forget(drops.track(()));
    let value = drops.track(());
    // SAFETY: a `Tracked<()>` owns no memory, so a second copy is harmless.
    drop((unsafe { ptr::read(&value) }, value));
    assert!(panic_message(|| drops.assert_all_dropped()).contains("dropped twice"));
}

#[test]
fn blocks_have_exactly_the_alignment_asked_for() {
    for shift in 0..10 {
        let layout = Layout::from_size_align(24, 1 << shift).unwrap();
        // SAFETY: the size is not zero.
        let block = black_box(unsafe { alloc::alloc(layout) });
        assert_eq!(block.addr().trailing_zeros(), shift);
        // SAFETY: allocated just above.
        unsafe { alloc::dealloc(block, layout) };
    }
}

#[test]
fn live_bytes_follow_a_block() {
    in_child_process(|| {
        let before = live_bytes();
        let block = black_box(vec![0_u8; 1 << 20]);
        assert!(live_bytes() > before + (1 << 19));
        drop(block);
        assert!(live_bytes() < before + (1 << 19));
    });
}

#[test]
fn hashings_are_as_bad_as_they_say() {
    assert_eq!(Hashing::Identity.hash_one(77_u64), 77);
    assert_eq!(Hashing::Constant(5).hash_one("anything"), 5);
    assert!(Hashing::Mixed.hash_one(77_u64) > u64::from(u32::MAX));
}

#[test]
fn a_failing_child_is_caught() {
    if let Some(outcome) = Child::new().run(|| panic!("the reason")) {
        assert!(panic_message(|| outcome.assert_success()).contains("the reason"));
    }
}

#[test]
fn a_hanging_child_is_killed() {
    let hang = || thread::sleep(Duration::MAX);
    if let Some(outcome) = Child::new().timeout(Duration::from_millis(200)).run(hang) {
        assert!(panic_message(|| outcome.assert_success()).contains("hung"));
    }
}

#[test]
fn a_compile_fail_case_must_fail_for_its_reason_beside_a_twin_that_compiles() {
    if is_cross_compiled() || is_sanitized() {
        return;
    }
    let program = "let _: u8 = HOLE;";
    let message = panic_message(|| {
        compile_fail!("itself")
            .case("right", "E0308", program, "()", "1")
            .case("accepted", "E0308", program, "2", "1")
            .case("misspelt", "E0308", program, "typo", "1")
            .run();
    });
    assert!(
        message.starts_with("accepted: compiles\nmisspelt: no E0308"),
        "{message}"
    );

    let broken_twin = compile_fail!("itself").case("twin", "E0308", program, "()", "typo");
    assert!(panic_message(|| broken_twin.run()).contains("a twin does not compile"));
}
