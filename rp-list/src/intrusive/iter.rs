//! The borrowing and the owning iterator.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::sync::Arc;

use super::Adapter;
use super::member::Member;

/// Walks a list from front to back. Made by [`List::iter`](crate::List::iter) and
/// [`HList::iter`](crate::HList::iter).
#[must_use = "iterators are lazy"]
pub struct Iter<'g, A: Adapter> {
    next: Option<Member<'g, A>>,
}

impl<'g, A: Adapter> Iter<'g, A> {
    pub(super) fn new(first: Option<Member<'g, A>>) -> Self {
        Self { next: first }
    }
}

impl<'g, A: Adapter> Iterator for Iter<'g, A> {
    type Item = &'g A::Object;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let member = self.next?;
        self.next = member.next();
        Some(member.object())
    }
}

impl<A: Adapter> FusedIterator for Iter<'_, A> {}

impl<A: Adapter> Clone for Iter<'_, A> {
    fn clone(&self) -> Self {
        Self::new(self.next)
    }
}

impl<A: Adapter<Object: fmt::Debug>> fmt::Debug for Iter<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// Takes a list apart from front to back. Each object's link is free when it is yielded.
pub struct IntoIter<A: Adapter> {
    /// Null, or the first of a chain of members that this iterator alone can reach.
    next: *mut (),
    owns: PhantomData<Arc<A::Object>>,
}

// SAFETY: it owns `Arc`s of the objects and nothing else.
unsafe impl<A: Adapter<Object: Send + Sync>> Send for IntoIter<A> {}
// SAFETY: as for `Send`.
unsafe impl<A: Adapter<Object: Send + Sync>> Sync for IntoIter<A> {}

impl<A: Adapter> IntoIter<A> {
    /// # Safety
    ///
    /// `first` is null or starts a chain of members that nobody else can reach through their links.
    pub(super) unsafe fn new(first: *mut ()) -> Self {
        Self {
            next: first,
            owns: PhantomData,
        }
    }

    fn peek(&self) -> Option<Member<'_, A>> {
        // SAFETY: this iterator owns the members.
        unsafe { Member::from_raw(self.next) }
    }
}

impl<A: Adapter> Iterator for IntoIter<A> {
    type Item = Arc<A::Object>;

    fn next(&mut self) -> Option<Self::Item> {
        let member = self.peek()?;
        // Read `next` first: once the link is free, another list may take the link.
        let next = Member::to_raw(member.next());
        // SAFETY: only this iterator reaches the member, and it now moves past it.
        let object = unsafe { member.release() };
        self.next = next;
        Some(object)
    }
}

impl<A: Adapter> FusedIterator for IntoIter<A> {}

impl<A: Adapter> Drop for IntoIter<A> {
    fn drop(&mut self) {
        urcu_core::drop_all(self);
    }
}

impl<A: Adapter<Object: fmt::Debug>> fmt::Debug for IntoIter<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Iter::new(self.peek()).fmt(f)
    }
}
