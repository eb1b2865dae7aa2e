//! Makes the user's code misbehave at a chosen call: panic, lie or call back in.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

/// A call into the user's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// [`Key`](crate::Key)'s `Hash`.
    Hash,
    /// `Key`'s `PartialEq`.
    Eq,
    /// `Key`'s `Ord` or `PartialOrd`.
    Ord,
    /// `Clone` of a `Key` or a [`Value`](crate::Value).
    Clone,
    /// A closure that announces itself with [`consult_script`].
    Closure,
}

/// What a call is to answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The right answer.
    Truth,
    /// A wrong one, derived from this number.
    Lie(u64),
}

type Script<'a> = dyn FnMut(Call) -> Answer + 'a;

thread_local! {
    /// Invariant: points to a script that a `with_script` frame of this thread borrows, and that
    /// is not running.
    static SCRIPT: Cell<Option<NonNull<Script<'static>>>> = const { Cell::new(None) };
}

/// Puts a script back, on unwind too.
struct Restore(Option<NonNull<Script<'static>>>);

impl Drop for Restore {
    fn drop(&mut self) {
        SCRIPT.set(self.0);
    }
}

/// Runs `body`, with `script` consulted at each [`Call`] that this thread makes meanwhile.
///
/// The script may panic or use the structure under test; its own calls are not scripted.
pub fn with_script<R>(mut script: impl FnMut(Call) -> Answer, body: impl FnOnce() -> R) -> R {
    let script: NonNull<Script<'_>> = NonNull::from(&mut script);
    // SAFETY: only the lifetime changes, and `_restore` withdraws the pointer before it ends.
    let script =
        unsafe { std::mem::transmute::<NonNull<Script<'_>>, NonNull<Script<'static>>>(script) };
    let _restore = Restore(SCRIPT.replace(Some(script)));
    body()
}

/// Reports a call to this thread's script, if it has one.
pub fn consult_script(call: Call) -> Answer {
    let running = Restore(SCRIPT.take());
    match running.0 {
        // SAFETY: by `SCRIPT`'s invariant it is live, and taking it out made this the only use.
        Some(mut script) => unsafe { script.as_mut()(call) },
        None => Answer::Truth,
    }
}

/// Runs `body` and interrupts its `n`-th [`Call`], counting from zero, with `action`.
/// Returns whether there were that many calls.
pub fn at_nth_call(n: usize, mut action: impl FnMut(), body: impl FnOnce()) -> bool {
    let mut calls = 0;
    let script = |_| {
        calls += 1;
        if calls == n + 1 {
            action();
        }
        Answer::Truth
    };
    with_script(script, body);
    calls > n
}

/// Runs `body`, panics in its `n`-th [`Call`] and catches that panic, but no other.
/// Returns whether there were that many calls.
///
/// ```
/// use rp_testkit::{Key, panic_at_nth_call};
///
/// let sort = || [Key::new(2), Key::new(1)].sort();
/// assert_eq!((0..).take_while(|&n| panic_at_nth_call(n, sort)).count(), 1);
/// ```
pub fn panic_at_nth_call(n: usize, body: impl FnOnce()) -> bool {
    match panic::catch_unwind(AssertUnwindSafe(|| at_nth_call(n, || quiet_panic(), body))) {
        Ok(reached) => {
            assert!(!reached, "the panic of call {n} was swallowed");
            false
        }
        Err(payload) if payload.is::<QuietPanic>() => true,
        Err(payload) => panic::resume_unwind(payload),
    }
}

struct QuietPanic;

/// Panics without printing anything.
pub fn quiet_panic() -> ! {
    panic::resume_unwind(Box::new(QuietPanic))
}

/// Runs `body` and returns its result, or the message of its panic.
pub fn catch_panic<R>(body: impl FnOnce() -> R) -> Result<R, String> {
    panic::catch_unwind(AssertUnwindSafe(body)).map_err(|payload| {
        let literal = payload.downcast_ref::<&str>().map(|&text| text.to_owned());
        literal
            .or_else(|| payload.downcast_ref::<String>().cloned())
            .unwrap_or_default()
    })
}

/// Returns the message with which `body` panics. Panics if it returns instead.
#[track_caller]
pub fn panic_message<R>(body: impl FnOnce() -> R) -> String {
    match catch_panic(body) {
        Ok(_) => panic!("expected a panic, but the call returned"),
        Err(message) => message,
    }
}
