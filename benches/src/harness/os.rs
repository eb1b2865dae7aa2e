//! What the harness asks of the operating system. Each call does without where it must.

use std::sync::LazyLock;
use std::time::Duration;
use std::{env, fs, thread};

use crate::results::Machine;

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

pub(crate) fn machine() -> Machine {
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let system = format!("{} {} {}", env::consts::ARCH, env::consts::OS, kernel);
    Machine {
        cpu: field("/proc/cpuinfo", "model name").unwrap_or_else(|| "unknown processor".into()),
        cores: cores(),
        memory_bytes: memory_bytes(),
        system: system.trim().into(),
        compiler: env!("RP_BENCH_COMPILER").into(),
        optimised: !cfg!(debug_assertions),
        liburcu: cfg!(liburcu),
    }
}

/// The machine's memory, or the container's limit if that is less.
pub(crate) fn memory_bytes() -> Option<u64> {
    let limit = fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
    let limit = limit.and_then(|text| text.trim().parse().ok());
    Some(bytes_field("/proc/meminfo", "MemTotal")?.min(limit.unwrap_or(u64::MAX)))
}

pub(crate) fn resident_bytes() -> Option<u64> {
    bytes_field("/proc/self/status", "VmRSS")
}

pub(crate) fn peak_resident_bytes() -> Option<u64> {
    bytes_field("/proc/self/status", "VmHWM")
}

fn bytes_field(file: &str, name: &str) -> Option<u64> {
    let kibibytes: u64 = field(file, name)?.strip_suffix(" kB")?.parse().ok()?;
    Some(kibibytes * 1024)
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(key, _)| key.trim() == name)?;
    Some(value.trim().into())
}

/// CPU time used by all the process's threads so far; always zero where it is unknown.
pub(super) fn cpu_time() -> Duration {
    #[cfg(unix)]
    {
        let mut time = std::mem::MaybeUninit::uninit();
        // SAFETY: the pointer is valid for one `timespec`.
        if unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, time.as_mut_ptr()) } == 0 {
            // SAFETY: the call succeeded, so it wrote the time.
            let time = unsafe { time.assume_init() };
            return Duration::new(time.tv_sec as u64, time.tv_nsec as u32);
        }
    }
    Duration::ZERO
}

/// Moves the caller to the `index`th core that it may use, and leaves it free to move on.
///
/// New threads often start on one core, and the scheduler can take most of a round to spread them.
/// They are not left pinned, so that they can make way for a contender's background threads.
#[cfg(target_os = "linux")]
pub(super) fn start_on_core(index: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: a CPU set is plain bits, each call gets a whole set with its true size, and every
    // CPU number is below `CPU_SETSIZE`.
    unsafe {
        let (mut allowed, mut one) = (std::mem::zeroed(), std::mem::zeroed());
        if libc::sched_getaffinity(0, size, &mut allowed) != 0 {
            return;
        }
        let cpus = (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, &allowed));
        if let Some(cpu) = cpus.cycle().nth(index) {
            libc::CPU_SET(cpu, &mut one);
            libc::sched_setaffinity(0, size, &one);
            libc::sched_setaffinity(0, size, &allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn start_on_core(_index: usize) {}

/// Merges the allocator's free lists, so that a row's nodes are not scattered by the last row's.
pub(crate) fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no precondition.
    unsafe {
        libc::malloc_trim(0);
    }
}
