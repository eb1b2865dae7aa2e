//! Thread-locals for targets that have native ones. There std leaves a thread-local that has no
//! destructor in place until the thread's very end.

/// Declares a thread-local that has no destructor and can be used from any other thread-local's
/// destructor.
#[doc(hidden)]
#[macro_export]
macro_rules! __lasting_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $crate::__private::locals::thread_local!($(#[$attr])* static $name: $type = const { $init });
    };
}

pub use std::thread_local;

#[cfg(windows)]
thread_local!(static HAS_ENDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

/// Notes that std has run the calling thread's destructors.
///
/// # Safety
///
/// Always safe here.
#[cfg(windows)]
pub(crate) unsafe fn end_thread() {
    HAS_ENDED.set(true);
}

#[cfg(windows)]
pub(crate) fn has_thread_ended() -> bool {
    HAS_ENDED.get()
}
