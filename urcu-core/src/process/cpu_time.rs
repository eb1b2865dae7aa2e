//! The processor time that a thread has used.

use std::time::Duration;

/// The processor time that the calling thread has used, or zero if the system will not say.
pub(crate) fn thread_cpu_time() -> Duration {
    os::thread_cpu_time().unwrap_or_default()
}

#[cfg(all(unix, not(any(miri, target_family = "wasm"))))]
mod os {
    use std::mem::MaybeUninit;
    use std::time::Duration;

    pub(super) fn thread_cpu_time() -> Option<Duration> {
        let mut time = MaybeUninit::uninit();
        // SAFETY: the call only writes a `timespec`, and has done so if it returns zero.
        let time = unsafe {
            let outcome = libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr());
            (outcome == 0).then(|| time.assume_init())?
        };
        Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
}

#[cfg(all(windows, not(miri)))]
mod os {
    use std::os::windows::raw::HANDLE;
    use std::time::Duration;

    /// A count of 100 ns, low half first.
    type FileTime = [u32; 2];

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn GetCurrentThread() -> HANDLE;
        fn GetThreadTimes(
            thread: HANDLE,
            creation: &mut FileTime,
            exit: &mut FileTime,
            kernel: &mut FileTime,
            user: &mut FileTime,
        ) -> i32;
    }

    pub(super) fn thread_cpu_time() -> Option<Duration> {
        let [creation, exit, kernel, user] = &mut [FileTime::default(); 4];
        // SAFETY: the handle stands for the caller, and is always valid.
        let outcome = unsafe { GetThreadTimes(GetCurrentThread(), creation, exit, kernel, user) };
        let ticks = |[low, high]: FileTime| u64::from(high) << 32 | u64::from(low);
        (outcome != 0).then(|| Duration::from_nanos(100 * (ticks(*kernel) + ticks(*user))))
    }
}

#[cfg(any(miri, target_family = "wasm", not(any(unix, windows))))]
mod os {
    pub(super) fn thread_cpu_time() -> Option<std::time::Duration> {
        None
    }
}
