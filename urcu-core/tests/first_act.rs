//! A program whose first act is to use the runtime. The test harness would first start threads and
//! make thread-local keys, and so hide what a C library does before those exist.

#[cfg(not(loom))]
fn main() {
    use urcu_core::Qsbr;
    use urcu_core::prelude::*;

    let _reader = Qsbr::register();
    let _period = Qsbr::grace_period();
    let stall = Qsbr::stats().oldest_reader.expect("this thread is online");
    if !rp_testkit::is_sanitized() {
        assert_eq!(stall.thread_name.as_deref(), Some("main"));
        assert_eq!(stall.thread_id, Some(std::thread::current().id()));
    }
}

#[cfg(loom)]
fn main() {}
