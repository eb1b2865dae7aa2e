//! Making a system call fail or kill, with a filter that a test's child process puts on itself.

use std::io;

use libc::{c_long, sock_filter};

use crate::{Child, is_emulated};

/// A rule for one system call. It cannot be taken back, so install it in [`sandboxed`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Filter {
    call: c_long,
    action: u32,
    spares_command_zero: bool,
}

impl Filter {
    /// The call ends the process.
    pub fn kill(call: c_long) -> Self {
        Self {
            call,
            action: libc::SECCOMP_RET_KILL_PROCESS,
            spares_command_zero: false,
        }
    }

    /// The call fails with `error`.
    pub fn fail(call: c_long, error: i32) -> Self {
        let action = libc::SECCOMP_RET_ERRNO | error as u32;
        Self {
            action,
            ..Self::kill(call)
        }
    }

    /// Allows the call when its first argument is zero.
    pub fn except_command_zero(mut self) -> Self {
        self.spares_command_zero = true;
        self
    }

    /// Applies it to the calling thread and to those that it starts.
    pub fn on_this_thread(self) {
        self.install(0);
    }

    /// Applies it to every thread.
    pub fn on_the_process(self) {
        self.install(libc::SECCOMP_FILTER_FLAG_TSYNC);
    }

    fn install(self, flags: libc::c_ulong) {
        // Where the filter is shown these, on a little-endian processor.
        const NUMBER: u32 = 0;
        const FIRST_ARGUMENT: u32 = 16;

        let step = |code: u32, k, jt, jf| sock_filter {
            code: code as u16,
            jt,
            jf,
            k,
        };
        let load = |offset| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
        let skip = |value, if_equal, if_not| {
            let code = libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K;
            step(code, value, if_equal, if_not)
        };
        let answer = |action| step(libc::BPF_RET | libc::BPF_K, action, 0, 0);
        let mut steps = [
            load(NUMBER),
            skip(self.call as u32, 0, 3),
            load(FIRST_ARGUMENT),
            skip(0, u8::from(self.spares_command_zero), 0),
            answer(self.action),
            answer(libc::SECCOMP_RET_ALLOW),
        ];
        let program = libc::sock_fprog {
            len: steps.len() as u16,
            filter: steps.as_mut_ptr(),
        };
        let (on, unused): (c_long, c_long) = (1, 0);
        let mode = libc::SECCOMP_SET_MODE_FILTER;
        // SAFETY: both calls only restrict this process, and `program` outlives them.
        let installed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
                && libc::syscall(libc::SYS_seccomp, mode, flags, &program) == 0
        };
        assert!(installed, "seccomp: {}", io::Error::last_os_error());
    }
}

/// Runs `body` in `child`, which must succeed, and returns its output in the parent. It does nothing
/// under QEMU, which passes no filter on to the kernel.
#[track_caller]
pub fn sandboxed(child: Child, body: impl FnOnce()) -> Option<String> {
    if is_emulated() {
        return None;
    }
    let outcome = child.run(body)?;
    outcome.assert_success();
    Some(outcome.output)
}

/// Runs `prepare` and then `body` in a child process, which dies if `body` or any other thread opens
/// a file. It does nothing under a sanitizer, which opens its own.
#[track_caller]
pub fn without_files(prepare: impl FnOnce(), body: impl FnOnce()) {
    if !crate::is_sanitized() {
        // glibc reads a setting from a file the first time that it shrinks a second arena.
        sandboxed(Child::new().env("MALLOC_ARENA_MAX", "1"), || {
            prepare();
            Filter::kill(libc::SYS_openat).on_the_process();
            body();
        });
    }
}
