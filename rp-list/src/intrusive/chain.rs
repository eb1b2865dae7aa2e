//! The list behind `List` and `HList`: its head, and the walks that run user code outside the lock.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed};
use urcu_core::{Domain, Guard, RetryWatch};

use super::editor::{Editor, Place};
use super::lock::WriterLock;
use super::member::Member;
use super::{Adapter, IntoIter, Iter, LinkError};

/// A sorted insert counts this many steps as one failed attempt. So a comparison that keeps making the
/// list longer is reported like a comparison that keeps taking the new object's place.
const STEPS_PER_ATTEMPT: usize = 1 << 10;

/// Objects linked through `next` from `head` to null, and through `prev` in a ring.
///
/// # Invariant
///
/// Each object reachable from `head` is a [`Member`], and all their links hold the same list id. Only an
/// [`Editor`] or the chain's owner changes the head or the links.
///
/// Reaching `Object` through `A` makes the chain's type invariant in both, and the `Arc` makes the chain
/// `Send` and `Sync` only if the object is.
pub(super) struct Chain<A: Adapter, D, L: WriterLock> {
    pub(super) head: AtomicPtr<()>,
    pub(super) lock: L,
    owns: PhantomData<(Arc<A::Object>, D)>,
}

impl<A: Adapter, D, L: WriterLock> Chain<A, D, L> {
    urcu_core::const_unless_loom! {
        pub(super) const fn new(lock: L) -> Self {
            Self { head: AtomicPtr::new(ptr::null_mut()), lock, owns: PhantomData }
        }
    }

    /// # Safety
    ///
    /// The caller holds the lock or a guard of `D` for `'a`, or owns the members.
    pub(super) unsafe fn first<'a>(&self) -> Option<Member<'a, A>> {
        // Acquire pairs with `Editor::publish`.
        let head = self.head.load(Acquire);
        // SAFETY: by the invariant the head is null or a member, which the caller keeps valid for `'a`.
        unsafe { Member::from_raw(head.map_addr(|address| address & !L::HEAD_BITS)) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.head.load(Relaxed).addr() & !L::HEAD_BITS == 0
    }

    pub(super) fn edit(&self) -> Editor<'_, A, D, L> {
        Editor::lock(self)
    }

    /// Names this list to `RetryWatch`.
    pub(super) fn token(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Takes every member out. No grace period is needed: readers borrow the chain.
    pub(super) fn take_all(&mut self) -> IntoIter<A> {
        let head = std::mem::take(&mut self.head).into_inner();
        // SAFETY: `&mut self` rules out readers and the lock, and the chain has forgotten the members.
        unsafe { IntoIter::new(head) }
    }
}

impl<A: Adapter, D: Domain, L: WriterLock> Chain<A, D, L> {
    fn read_first<'g>(&'g self, _guard: &'g Guard<D>) -> Option<Member<'g, A>> {
        // SAFETY: the guard lasts for `'g`.
        unsafe { self.first() }
    }

    pub(super) fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, A> {
        Iter::new(self.read_first(guard))
    }
}

impl<A: Adapter, D: Domain, L: WriterLock> Chain<A, D, L>
where
    A::Object: Send + Sync + 'static,
{
    /// Finds the place as a reader, then locks and checks that the members on each side of the place are
    /// still adjacent.
    pub(super) fn insert_sorted_by(
        &self,
        object: Arc<A::Object>,
        mut compare: impl FnMut(&A::Object, &A::Object) -> Ordering,
        guard: &Guard<D>,
    ) -> Result<(), LinkError<A::Object>> {
        let mut watch = RetryWatch::new(self.token());
        let mut before: Option<Member<'_, A>> = None;
        loop {
            let mut after = before.map_or_else(|| self.read_first(guard), Member::next);
            for _ in 0..STEPS_PER_ATTEMPT {
                match after {
                    Some(member) if compare(member.object(), &object).is_le() => {
                        (before, after) = (after, member.next());
                    }
                    _ => {
                        let editor = self.edit();
                        if editor.are_adjacent(before, after) {
                            let place = before.map_or(Place::Front, |m| Place::After(m.object()));
                            return editor.insert(place, object, guard);
                        }
                        before = before.filter(|member| editor.contains(member.object()));
                        break;
                    }
                }
            }
            watch.lost();
        }
    }

    pub(super) fn extend(&self, objects: impl IntoIterator<Item = Arc<A::Object>>) {
        for object in objects {
            // A guard for each object, so that the iterator runs outside any read section.
            let guard = D::start_read();
            let linked = self.edit().insert(Place::Back, object, &guard);
            if let Err(error) = linked {
                panic!("cannot extend the list: {error}");
            }
        }
    }

    pub(super) fn retain(&self, mut keep: impl FnMut(&A::Object) -> bool, guard: &Guard<D>) {
        // The members are gathered first, so that a closure which adds members is not shown them for
        // ever.
        for object in self.iter(guard).collect::<Vec<_>>() {
            if !keep(object) {
                self.edit().remove(object, guard);
            }
        }
    }
}

impl<A: Adapter, D, L: WriterLock> Drop for Chain<A, D, L> {
    fn drop(&mut self) {
        drop(self.take_all());
    }
}
