//! System calls that fail, by a seccomp filter that a test's own child process puts on itself.

use std::pin::pin;
use std::task::{Context, Waker};
use std::{io, thread};

use libc::{c_long, sock_filter};
use rp_testkit::{Child, eventually, is_emulated, panic_message};
use urcu_core::{Domain, Fault, Mb, Memb, Qsbr};

use crate::grace::no_reader_sees_a_node_after_its_grace_period;
use crate::support::{Reader, Tally, give_it_a_chance};

const KILL: u32 = libc::SECCOMP_RET_KILL_PROCESS;

const fn fail_with(error: i32) -> u32 {
    libc::SECCOMP_RET_ERRNO | error as u32
}

#[derive(Clone, Copy)]
enum Scope {
    /// The calling thread and those that it starts.
    Thread,
    Process,
}

fn filter(call: c_long, action: u32, scope: Scope) {
    let step = |code: u32, k, jf| sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut steps = [
        // The call's number is the first word of what the filter is shown.
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, call as u32, 1),
        step(libc::BPF_RET | libc::BPF_K, action, 0),
        step(libc::BPF_RET | libc::BPF_K, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    let flags = match scope {
        Scope::Thread => 0,
        Scope::Process => libc::SECCOMP_FILTER_FLAG_TSYNC,
    };
    let (on, unused): (c_long, c_long) = (1, 0);
    // SAFETY: both calls only restrict this process, and `program` outlives them.
    let installed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
            && libc::syscall(
                libc::SYS_seccomp,
                libc::SECCOMP_SET_MODE_FILTER,
                flags,
                &program,
            ) == 0
    };
    assert!(installed, "seccomp: {}", io::Error::last_os_error());
}

/// Returns the child's output in the parent. QEMU passes no filter on to the kernel.
fn sandboxed(child: Child, body: impl FnOnce()) -> Option<String> {
    if is_emulated() {
        return None;
    }
    let outcome = child.run(body)?;
    outcome.assert_success();
    Some(outcome.output)
}

fn assert_works_with_fences<D: Domain>() {
    assert!(!D::stats().uses_membarrier);
    no_reader_sees_a_node_after_its_grace_period::<D>();
    let ran = Tally::default();
    for round in 1..=2 {
        D::call_rcu(ran.adder());
        eventually("the callback runs", || ran.get() == round);
        give_it_a_chance();
    }
    assert_eq!(D::stats().fault, None);
}

#[test]
fn membarrier_missing_at_start_falls_back_to_fences() {
    sandboxed(Child::new(), || {
        filter(
            libc::SYS_membarrier,
            fail_with(libc::ENOSYS),
            Scope::Process,
        );
        assert_works_with_fences::<Memb>();
    });
}

#[test]
fn membarrier_denied_at_start_falls_back_to_fences() {
    urcu_core::domain!(Private: Memb);
    sandboxed(Child::new(), || {
        filter(libc::SYS_membarrier, fail_with(libc::EPERM), Scope::Process);
        assert_works_with_fences::<Private>();
    });
}

#[test]
fn the_environment_can_forbid_a_call_that_would_kill() {
    sandboxed(Child::new().env("URCU_NO_MEMBARRIER", "1"), || {
        filter(libc::SYS_membarrier, KILL, Scope::Process);
        assert_works_with_fences::<Memb>();
    });
}

#[test]
fn the_other_flavours_never_call_membarrier() {
    sandboxed(Child::new(), || {
        filter(libc::SYS_membarrier, KILL, Scope::Process);
        assert_works_with_fences::<Mb>();
        assert_works_with_fences::<Qsbr>();
    });
}

/// Whether there is a working `membarrier` to take away.
fn has_membarrier() -> bool {
    Memb::stats().uses_membarrier
}

#[test]
fn membarrier_denied_later_stops_reclaiming_and_says_so() {
    if !has_membarrier() {
        return;
    }
    let output = sandboxed(Child::new(), || {
        let ran = Tally::default();
        Memb::call_rcu(ran.adder());
        Memb::barrier();
        filter(libc::SYS_membarrier, fail_with(libc::EPERM), Scope::Process);

        Memb::call_rcu(ran.adder());
        let waits: [fn(); 4] = [
            Memb::wait_for_readers,
            Memb::barrier,
            || _ = Memb::grace_period().has_passed(),
            || _ = pin!(Memb::grace_period()).poll(&mut Context::from_waker(Waker::noop())),
        ];
        for wait in waits {
            let message = panic_message(wait);
            assert!(message.contains("URCU_NO_MEMBARRIER=1"), "{message}");
        }
        give_it_a_chance();
        let stats = Memb::stats();
        let fault = stats.fault;
        assert!(matches!(
            fault,
            Some(Fault::Membarrier {
                os_error: Some(libc::EPERM),
                ..
            })
        ));
        assert_eq!((ran.get(), stats.pending_callbacks), (1, 1));
    });
    if let Some(output) = output {
        assert_eq!(
            output.matches("Memb has stopped reclaiming").count(),
            1,
            "{output}"
        );
    }
}

#[test]
fn a_failed_membarrier_does_not_count_for_other_threads() {
    if !has_membarrier() {
        return;
    }
    sandboxed(Child::new(), || {
        let period = Memb::grace_period();
        let denied = || {
            filter(libc::SYS_membarrier, fail_with(libc::EPERM), Scope::Thread);
            panic_message(|| period.has_passed());
            panic_message(|| period.has_passed());
        };
        thread::scope(|scope| _ = scope.spawn(denied));
        assert!(period.has_passed());
    });
}

#[test]
fn a_callback_thread_that_cannot_start_loses_nothing_and_is_tried_again() {
    fn check<D: Domain>() {
        let (reader, ran) = (Reader::enter::<D>(), Tally::default());
        let unable_to_start_threads = || {
            filter(libc::SYS_clone3, fail_with(libc::EAGAIN), Scope::Thread);
            filter(libc::SYS_clone, fail_with(libc::EAGAIN), Scope::Thread);
            (0..3).for_each(|_| D::call_rcu(ran.adder()));
            let message = panic_message(D::barrier);
            assert!(message.contains("thread could not be started"), "{message}");
        };
        thread::scope(|scope| _ = scope.spawn(unable_to_start_threads));
        drop(reader);
        assert!(matches!(
            D::stats().fault,
            Some(Fault::CallbackThread { .. })
        ));
        assert_eq!((ran.get(), D::stats().pending_callbacks), (0, 3));

        D::call_rcu(ran.adder());
        eventually("all of them run", || ran.get() == 4);
        assert_eq!(D::stats().fault, None);
    }
    sandboxed(Child::new(), || {
        check::<Memb>();
        check::<Mb>();
        check::<Qsbr>();
    });
}
