//! Threads that C starts, and the destructors of C's thread-local keys.

use std::ffi::c_void;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::{panic, ptr, thread};

use rp_testkit::{eventually, in_child_process, is_sanitized, spawn};
use urcu_core::prelude::*;
use urcu_core::sync::thread_id;
use urcu_core::{Mb, Qsbr, RcuCell};

/// Has `action` run as the calling thread exits, after the destructors of all the keys that exist now.
fn at_exit_in_c(action: fn()) {
    extern "C" fn destructor(action: *mut c_void) {
        // SAFETY: it is the box that was given to the key below.
        (unsafe { Box::from_raw(action.cast::<fn()>()) })();
    }
    // std passes over key zero, which would then come before its own.
    set_a_new_key(None, ptr::null_mut());
    set_a_new_key(Some(destructor), Box::into_raw(Box::new(action)).cast());
}

fn set_a_new_key(destructor: Option<unsafe extern "C" fn(*mut c_void)>, value: *mut c_void) {
    let mut key = 0;
    // SAFETY: the key is made before it is set, and each caller gives its destructor a value to suit.
    unsafe {
        assert_eq!(libc::pthread_key_create(&mut key, destructor), 0);
        assert_eq!(libc::pthread_setspecific(key, value), 0);
    }
}

fn on_a_c_thread(work: &dyn Fn()) {
    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: it points at the reference below, which outlives this thread.
        (unsafe { work.cast::<&dyn Fn()>().read() })();
        ptr::null_mut()
    }
    let (mut thread, work) = (std::mem::MaybeUninit::uninit(), &raw const work);
    // SAFETY: the thread is joined at once, and only then is `work` used here again.
    unsafe {
        let work = work.cast_mut().cast();
        let error = libc::pthread_create(thread.as_mut_ptr(), ptr::null(), start, work);
        assert_eq!(error, 0);
        libc::pthread_join(thread.assume_init(), ptr::null_mut());
    }
}

/// Gives the calling thread a signal stack for the rest of its life, as crash reporters do.
fn install_a_signal_stack(size: usize) {
    // A sanitizer would unmap it as its own.
    if !is_sanitized() {
        let stack = libc::stack_t {
            ss_sp: vec![0_u8; size + 1].leak()[1..].as_mut_ptr().cast(),
            ss_flags: 0,
            ss_size: size,
        };
        // SAFETY: the memory is never freed.
        assert_eq!(unsafe { libc::sigaltstack(&stack, ptr::null_mut()) }, 0);
    }
}

#[test]
fn a_first_use_in_a_c_destructor_does_not_panic() {
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    static USES: AtomicUsize = AtomicUsize::new(0);

    let surroundings: [fn(); 4] = [
        || (),
        // This is C's usual way to arm a destructor, and std's too.
        || set_a_new_key(None, ptr::without_provenance_mut(1)),
        || install_a_signal_stack(libc::SIGSTKSZ),
        || install_a_signal_stack(1 << 16),
    ];
    let first_uses: [fn(); 3] = [
        || _ = (urcu_core::start_read(), USES.fetch_add(1, SeqCst)),
        || _ = (Qsbr::register(), USES.fetch_add(1, SeqCst)),
        || _ = (Mb::call_rcu(|| ()), USES.fetch_add(1, SeqCst)),
    ];
    in_child_process(|| {
        panic::set_hook(Box::new(|_| _ = PANICS.fetch_add(1, SeqCst)));
        for first_use in first_uses {
            for surround in surroundings {
                let work = move || {
                    // From here on std has a handle for the thread, which it drops before our use.
                    drop(thread::current());
                    at_exit_in_c(first_use);
                    surround();
                };
                spawn(work).join().unwrap();
                on_a_c_thread(&work);
            }
        }
        drop(panic::take_hook());
        assert_eq!((USES.load(SeqCst), PANICS.load(SeqCst)), (3 * 4 * 2, 0));
    });
}

#[test]
fn a_thread_keeps_its_id_in_a_c_destructor() {
    static ID_AT_EXIT: AtomicU64 = AtomicU64::new(0);

    let exiting = spawn(|| {
        let id = thread_id();
        at_exit_in_c(|| ID_AT_EXIT.store(thread_id(), SeqCst));
        id
    });
    assert_eq!(exiting.join().unwrap(), ID_AT_EXIT.load(SeqCst));
}

#[test]
fn a_stall_on_a_c_thread_has_the_systems_name() {
    urcu_core::domain!(D: Mb);
    on_a_c_thread(&|| {
        // SAFETY: the kernel reads no further than the terminator.
        unsafe { libc::prctl(libc::PR_SET_NAME, c"c-worker-\xff".as_ptr()) };
        let (_guard, _period) = (D::start_read(), D::grace_period());
        let stall = D::stats().oldest_reader.unwrap();
        assert_eq!(stall.thread_name.as_deref(), Some("c-worker-\u{fffd}"));
        assert_eq!(stall.thread_id, None);
    });
}

#[test]
fn a_thread_that_writes_from_a_c_destructor_leaves_nothing_behind() {
    fn write() {
        let cell = RcuCell::new(0_u64);
        (0..300).for_each(|number| cell.rp_publish(number));
        urcu_core::barrier();
        // This takes recycled nodes into the thread's cache.
        cell.rp_publish(0);
    }
    in_child_process(|| {
        write();
        let before = rp_testkit::live_bytes();
        for is_first_use in [true, false].repeat(20) {
            let exiting = spawn(move || {
                if !is_first_use {
                    write();
                }
                at_exit_in_c(write);
            });
            exiting.join().unwrap();
        }
        // This thread's, the exiting one's, and one that may be passed over for its backlog.
        assert!(urcu_core::stats().reader_records <= 3);
        eventually("their nodes are freed", || {
            rp_testkit::live_bytes() < before + 40_000
        });
    });
}
