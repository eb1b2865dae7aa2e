//! A thread's *placement*: the cores that it may run on, its scheduling policy and its niceness. Nothing
//! here opens a file.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use os::Placement;

/// How many threads the process can run at once, as first seen.
pub(crate) fn cores() -> usize {
    static CORES: AtomicUsize = AtomicUsize::new(0);

    if CORES.load(Relaxed) == 0 {
        CORES.store(os::count_cores().unwrap_or(1), Relaxed);
    }
    CORES.load(Relaxed)
}

#[cfg(all(target_os = "linux", not(miri)))]
mod os {
    use libc::{c_int, c_long, pid_t};

    const CALLER: pid_t = 0;

    /// A bit for each of as many processors as Linux supports.
    type Cpus = [libc::c_ulong; 8192 / libc::c_ulong::BITS as usize];

    /// What a new thread inherits from its parent. A part is `None` if the system would not say.
    #[derive(Clone, Copy)]
    pub(crate) struct Placement {
        cpus: Option<Cpus>,
        policy: Option<Policy>,
        nice: Option<c_int>,
    }

    #[derive(Clone, Copy, PartialEq)]
    struct Policy {
        class: c_int,
        priority: c_int,
    }

    impl Placement {
        pub(crate) fn of_caller() -> Self {
            Self::of(CALLER)
        }

        pub(crate) fn of_main_thread() -> Self {
            Self::of(main_thread())
        }

        fn of(thread: pid_t) -> Self {
            Self {
                cpus: cpus_of(thread),
                policy: policy_of(thread),
                nice: nice_of(thread),
            }
        }

        /// Gives the calling thread this placement, as far as the system allows. It sets only what
        /// differs, since sandboxes that let a thread read these often forbid it to set them.
        pub(crate) fn adopt(&self) {
            let inherited = Self::of_caller();
            // SAFETY: each call only reads its arguments, within the sizes given.
            unsafe {
                self.move_child(libc::pthread_self());
                if let Some(Policy { class, priority }) = self.policy
                    && self.policy != inherited.policy
                {
                    libc::syscall(libc::SYS_sched_setscheduler, CALLER, class, &priority);
                }
                if let Some(nice) = self.nice
                    && self.nice != inherited.nice
                {
                    libc::setpriority(libc::PRIO_PROCESS, 0, nice);
                }
            }
        }

        /// Sets the cores that `child` may run on. The parent of a new thread calls it, because the child
        /// could not move itself off a core that the parent holds at real-time priority.
        ///
        /// # Safety
        ///
        /// `child` has been neither joined nor detached, or is the caller.
        pub(crate) unsafe fn move_child(&self, child: libc::pthread_t) {
            if let Some(cpus) = &self.cpus
                && self.cpus != cpus_of(CALLER)
            {
                let set = cpus.as_ptr().cast();
                // SAFETY: the thread is valid by our contract, and the set has this size.
                unsafe { libc::pthread_setaffinity_np(child, size_of::<Cpus>(), set) };
            }
        }
    }

    fn main_thread() -> pid_t {
        std::process::id().cast_signed()
    }

    fn cpus_of(thread: pid_t) -> Option<Cpus> {
        let mut cpus: Cpus = std::array::from_fn(|_| 0);
        let set = cpus.as_mut_ptr().cast();
        // SAFETY: the set has this size.
        let outcome = unsafe { libc::sched_getaffinity(thread, size_of::<Cpus>(), set) };
        (outcome == 0).then_some(cpus)
    }

    /// Uses the system calls, since musl's wrappers always fail.
    fn policy_of(thread: pid_t) -> Option<Policy> {
        let mut priority: c_int = 0;
        // SAFETY: the kernel's `sched_param` is one integer.
        let class = unsafe {
            succeeded(libc::syscall(
                libc::SYS_sched_getparam,
                thread,
                &mut priority,
            ))?;
            succeeded(libc::syscall(libc::SYS_sched_getscheduler, thread))?
        };
        if class & libc::SCHED_RESET_ON_FORK != 0 {
            // That thread has asked not to pass its policy on.
            let (class, priority) = (libc::SCHED_OTHER, 0);
            return Some(Policy { class, priority });
        }
        Some(Policy { class, priority })
    }

    fn nice_of(thread: pid_t) -> Option<c_int> {
        // SAFETY: it takes two integers. Unlike its wrapper, it returns -1 only on failure.
        let raw = unsafe { libc::syscall(libc::SYS_getpriority, libc::PRIO_PROCESS, thread) };
        Some(20 - succeeded(raw)?)
    }

    fn succeeded(outcome: c_long) -> Option<c_int> {
        (outcome >= 0).then_some(outcome as c_int)
    }

    pub(super) fn count_cores() -> Option<usize> {
        let words = cpus_of(main_thread())?.into_iter();
        Some(words.map(|word| word.count_ones() as usize).sum())
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod os {
    /// Elsewhere a thread is left as it starts.
    #[derive(Clone, Copy)]
    pub(crate) struct Placement;

    impl Placement {
        pub(crate) fn of_caller() -> Self {
            Self
        }

        pub(crate) fn of_main_thread() -> Self {
            Self
        }

        pub(crate) fn adopt(&self) {}

        /// # Safety
        ///
        /// Always safe here.
        #[cfg(all(unix, not(any(miri, target_family = "wasm"))))]
        pub(crate) unsafe fn move_child(&self, _child: libc::pthread_t) {}
    }

    pub(super) fn count_cores() -> Option<usize> {
        std::thread::available_parallelism().ok().map(usize::from)
    }
}
