//! Thread-locals for targets where std builds its own on the system's keys. There std frees each
//! thread-local at some point in a thread's exit, and makes it anew if it is used again. So we keep our
//! values in a table of our own, and free that table last.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::{fmt, mem};

use crate::process::key::Key;
use crate::process::system_alloc;

/// Declares a thread-local that has no destructor and can be used from any other thread-local's
/// destructor.
#[doc(hidden)]
#[macro_export]
macro_rules! __lasting_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $(#[$attr])*
        static $name: $crate::__private::locals::LastingLocal<$type> =
            $crate::__private::locals::LastingLocal::new(|| const { $init });
    };
}

const BUCKETS: usize = 16;

/// Invariant: a thread's value is null or its own table, from `system_alloc::leak`.
static TABLE: Key = Key::new(exit::DESTRUCTOR);

/// One thread's values, in chains chosen by the address of each value's [`LastingLocal`].
///
/// Invariant: each link is null or points to an `Entry<T>` from `system_alloc::leak`, whose `owner` is a
/// `LastingLocal<T>`. The entries and the table are freed only by [`free_table`].
#[derive(Default)]
struct Table {
    buckets: [Cell<Link>; BUCKETS],
    /// How many rounds of destructors the table has been kept through.
    #[cfg(unix)]
    rounds: Cell<u8>,
}

type Link = Option<NonNull<Header>>;

struct Header {
    owner: usize,
    next: Link,
    layout: Layout,
}

#[repr(C)]
struct Entry<T> {
    header: Header,
    value: T,
}

/// The counterpart of std's `LocalKey`.
pub struct LastingLocal<T> {
    init: fn() -> T,
}

impl<T: 'static> LastingLocal<T> {
    /// `init` must not use a thread-local.
    pub const fn new(init: fn() -> T) -> Self {
        const { assert!(!mem::needs_drop::<T>(), "the value is never dropped") };
        Self { init }
    }

    /// Lends the calling thread's value.
    #[inline]
    pub fn with<R>(&'static self, action: impl FnOnce(&T) -> R) -> R {
        let owner = ptr::from_ref(self).addr();
        let table = NonNull::new(TABLE.get().cast::<Table>()).unwrap_or_else(new_table);
        // SAFETY: by the invariant on `TABLE`, and `free_table` is not called during this call.
        let bucket = &unsafe { table.as_ref() }.buckets[owner / size_of::<Self>() % BUCKETS];
        let mut link = bucket.get();
        // SAFETY: by the table's invariant.
        while let Some(header) = link.map(|header| unsafe { header.as_ref() })
            && header.owner != owner
        {
            link = header.next;
        }
        let entry = link.unwrap_or_else(|| self.add_to(bucket));
        // SAFETY: by the table's invariant, since `self` is the entry's owner.
        action(&unsafe { entry.cast::<Entry<T>>().as_ref() }.value)
    }

    #[cold]
    fn add_to(&'static self, bucket: &Cell<Link>) -> NonNull<Header> {
        let value = (self.init)();
        let header = Header {
            owner: ptr::from_ref(self).addr(),
            next: bucket.get(),
            layout: Layout::new::<Entry<T>>(),
        };
        let entry = NonNull::from(system_alloc::leak(Entry { header, value })).cast();
        bucket.set(Some(entry));
        entry
    }
}

impl<T> fmt::Debug for LastingLocal<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LastingLocal").finish_non_exhaustive()
    }
}

#[cold]
fn new_table() -> NonNull<Table> {
    let table = NonNull::from(system_alloc::leak(Table::default()));
    // SAFETY: this upholds the invariant on `TABLE`, which is what its destructor needs.
    let is_set = unsafe { TABLE.set(table.as_ptr().cast()) };
    assert!(
        is_set,
        "urcu-core: the process has no thread-local key left"
    );
    table
}

/// # Safety
///
/// `table` was the calling thread's, is no longer in `TABLE`, and has no value on loan.
unsafe fn free_table(table: NonNull<Table>) {
    // SAFETY: by the table's invariant each block came from `System` with this layout, and by our
    // contract nothing else can reach it.
    unsafe {
        for bucket in &table.as_ref().buckets {
            while let Some(entry) = bucket.get() {
                let Header { next, layout, .. } = entry.read();
                bucket.set(next);
                System.dealloc(entry.as_ptr().cast(), layout);
            }
        }
        System.dealloc(table.as_ptr().cast(), Layout::new::<Table>());
    }
}

#[cfg(unix)]
mod exit {
    use std::ffi::c_void;
    use std::ptr::NonNull;

    use super::{TABLE, Table, free_table};
    use crate::process::key::Destructor;

    /// The system calls the destructors of keys in rounds, of which POSIX promises four. The first round
    /// runs the destructors of std's thread-locals, and the second those of any thread-locals that the
    /// first round made.
    const ROUNDS_KEPT: u8 = 2;

    pub(super) const DESTRUCTOR: Option<Destructor> = Some(keep_or_free);

    /// # Safety
    ///
    /// The system has just taken `table` out of `TABLE`, in an exiting thread.
    unsafe extern "C" fn keep_or_free(table: *mut c_void) {
        // SAFETY: by the invariant on `TABLE`, and no call of `with` is under way in an exiting thread.
        unsafe {
            let table = NonNull::new_unchecked(table.cast::<Table>());
            let rounds = &table.as_ref().rounds;
            if rounds.replace(rounds.get() + 1) < ROUNDS_KEPT {
                TABLE.set(table.as_ptr().cast());
            } else {
                free_table(table);
            }
        }
    }
}

#[cfg(windows)]
pub(crate) use exit::{end_thread, has_thread_ended};

#[cfg(windows)]
mod exit {
    use std::ptr::{self, NonNull};

    use super::{TABLE, free_table};
    use crate::process::key::{Destructor, Key};

    pub(super) const DESTRUCTOR: Option<Destructor> = None;
    static HAS_ENDED: Key = Key::new(None);

    /// Notes that std has run the calling thread's destructors, and frees its table. A table that is made
    /// after this, as from `DllMain`, is leaked.
    ///
    /// # Safety
    ///
    /// The thread is in no call of `with` that will return.
    pub(crate) unsafe fn end_thread() {
        // SAFETY: neither key has a destructor. The rest is by the invariant on `TABLE` and our contract.
        unsafe {
            HAS_ENDED.set(ptr::dangling_mut());
            if let Some(table) = NonNull::new(TABLE.get().cast()) {
                TABLE.set(ptr::null_mut());
                free_table(table);
            }
        }
    }

    pub(crate) fn has_thread_ended() -> bool {
        !HAS_ENDED.get().is_null()
    }
}
