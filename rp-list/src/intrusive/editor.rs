//! The changes that a writer makes under the lock. Readers see each change as one store.

use std::sync::Arc;

use urcu_core::sync::atomic::Ordering::{Relaxed, Release};
use urcu_core::{Domain, Guard, RetryWatch};

use super::chain::Chain;
use super::link::ListId;
use super::lock::WriterLock;
use super::member::{Member, link_of};
use super::{Adapter, LinkError, LinkErrorKind};

/// A locked chain.
///
/// # Invariant
///
/// The lock is held, and every `Member` or `Gap` passed to a private method is in this chain now. The
/// methods that other modules can call take objects instead, and check that they are members.
pub(super) struct Editor<'c, A: Adapter, D, L: WriterLock> {
    chain: &'c Chain<A, D, L>,
    _held: L::Held<'c>,
}

/// Where a new object is to go.
pub(super) enum Place<'a, T> {
    Front,
    Back,
    After(&'a T),
    Before(&'a T),
    InsteadOf(&'a T),
}

/// Two members that a new member will lie between. `None` is the list's end on that side.
struct Gap<'c, A: Adapter> {
    before: Option<Member<'c, A>>,
    after: Option<Member<'c, A>>,
}

impl<'c, A: Adapter, D, L: WriterLock> Editor<'c, A, D, L> {
    pub(super) fn lock(chain: &'c Chain<A, D, L>) -> Self {
        let _held = chain.lock.lock(&chain.head);
        Self { chain, _held }
    }

    pub(super) fn contains(&self, object: &A::Object) -> bool {
        self.id() == Some(link_of::<A>(object).owner())
    }

    pub(super) fn to_arc(&self, object: &A::Object) -> Option<Arc<A::Object>> {
        self.member(object).map(Member::to_arc)
    }

    /// Whether `after` comes straight after `before`, where `None` is the list's end.
    pub(super) fn are_adjacent(
        &self,
        before: Option<Member<'c, A>>,
        after: Option<Member<'c, A>>,
    ) -> bool {
        match before {
            Some(before) => self.contains(before.object()) && before.next() == after,
            None => self.first() == after,
        }
    }

    /// The id that the members share. An empty list has no id, which lets `HList` be one word.
    fn id(&self) -> Option<ListId> {
        self.first().map(|first| first.link().owner())
    }

    fn first(&self) -> Option<Member<'c, A>> {
        // SAFETY: the lock keeps members in the list. Those that this editor removes outlive the editor,
        // because removing takes a guard that outlives it.
        unsafe { self.chain.first() }
    }

    fn last(&self) -> Option<Member<'c, A>> {
        self.first().map(|first| self.prev(first))
    }

    fn prev(&self, member: Member<'c, A>) -> Member<'c, A> {
        // SAFETY: by the invariant the lock is held, and `member` is in this chain.
        unsafe { member.prev() }
    }

    fn before(&self, member: Member<'c, A>) -> Option<Member<'c, A>> {
        (Some(member) != self.first()).then(|| self.prev(member))
    }

    /// The list's own pointer to `object`, if it is a member. A pointer made from the reference would not
    /// have the provenance to reach the `Arc`'s count.
    fn member(&self, object: &A::Object) -> Option<Member<'c, A>> {
        if !self.contains(object) {
            return None;
        }
        // SAFETY: the object is a member, so its `prev` names a member too.
        let prev = unsafe { Member::<A>::from_raw(link_of::<A>(object).prev.load(Relaxed)) }?;
        prev.next().or_else(|| self.first())
    }

    /// The one store that readers see: `before`, or else the head, now leads to `next`.
    fn publish(&self, before: Option<Member<'c, A>>, next: Option<Member<'c, A>>) {
        let next = Member::to_raw(next);
        let (word, value) = match before {
            Some(before) => (&before.link().next, next),
            None => (
                &self.chain.head,
                next.map_addr(|address| address | L::HEAD_BITS),
            ),
        };
        // Release pairs with `Member::next` and `Chain::first`.
        word.store(value, Release);
        RetryWatch::note_write(self.chain.token());
    }

    /// Makes `prev` the predecessor of `member`, or the last member if `member` is the end.
    fn set_prev(&self, member: Option<Member<'c, A>>, prev: Member<'c, A>) {
        if let Some(member) = member.or_else(|| self.first()) {
            member
                .link()
                .prev
                .store(Member::to_raw(Some(prev)), Relaxed);
        }
    }

    /// Links `new` into the gap, bypassing whatever lay there.
    fn fill(&self, Gap { before, after }: Gap<'c, A>, new: Member<'c, A>) {
        let prev = before.or_else(|| after.and(self.last())).unwrap_or(new);
        new.link().next.store(Member::to_raw(after), Relaxed);
        self.set_prev(Some(new), prev);
        self.set_prev(after, new);
        self.publish(before, Some(new));
    }

    /// The gap that `place` names, and the member that it replaces.
    fn resolve(&self, place: Place<'_, A::Object>) -> Option<(Gap<'c, A>, Option<Member<'c, A>>)> {
        let (before, after, replaced) = match place {
            Place::Front => (None, self.first(), None),
            Place::Back => (self.last(), None, None),
            Place::After(object) => {
                let member = self.member(object)?;
                (Some(member), member.next(), None)
            }
            Place::Before(object) => {
                let member = self.member(object)?;
                (self.before(member), Some(member), None)
            }
            Place::InsteadOf(object) => {
                let member = self.member(object)?;
                (self.before(member), member.next(), Some(member))
            }
        };
        Some((Gap { before, after }, replaced))
    }
}

impl<'c, A: Adapter, D: Domain, L: WriterLock> Editor<'c, A, D, L>
where
    A::Object: Send + Sync + 'static,
{
    pub(super) fn insert(
        &self,
        place: Place<'_, A::Object>,
        object: Arc<A::Object>,
        guard: &'c Guard<D>,
    ) -> Result<(), LinkError<A::Object>> {
        let Some((gap, replaced)) = self.resolve(place) else {
            let kind = LinkErrorKind::NotAMember;
            return Err(LinkError { kind, object });
        };
        if let Err(kind) = link_of::<A>(&object).claim(self.id().unwrap_or_else(ListId::fresh)) {
            return Err(LinkError { kind, object });
        }
        self.fill(gap, Member::adopt(object));
        match replaced {
            // SAFETY: `fill` has just bypassed `replaced`, which unlinks it.
            Some(replaced) => unsafe { replaced.retire(guard) },
            None => self.chain.lock.add_to_len(1),
        }
        Ok(())
    }

    pub(super) fn remove(&self, object: &A::Object, guard: &'c Guard<D>) -> bool {
        self.member(object)
            .map(|member| self.unlink(member, guard))
            .is_some()
    }

    pub(super) fn pop_front(&self, guard: &'c Guard<D>) -> Option<&'c A::Object> {
        self.first().map(|first| self.unlink(first, guard))
    }

    pub(super) fn pop_back(&self, guard: &'c Guard<D>) -> Option<&'c A::Object> {
        self.last().map(|last| self.unlink(last, guard))
    }

    pub(super) fn clear(&self, guard: &'c Guard<D>) {
        let first = self.first();
        self.publish(None, None);
        let mut change = 0;
        for member in std::iter::successors(first, |member| member.next()) {
            // SAFETY: the store above unlinked them all.
            unsafe { member.retire(guard) };
            change -= 1;
        }
        self.chain.lock.add_to_len(change);
    }

    /// Leaves the member's own `next` alone, for the readers that stand on it.
    fn unlink(&self, member: Member<'c, A>, guard: &'c Guard<D>) -> &'c A::Object {
        let (before, after) = (self.before(member), member.next());
        self.set_prev(after, self.prev(member));
        self.publish(before, after);
        // SAFETY: the store above unlinked it.
        unsafe { member.retire(guard) };
        self.chain.lock.add_to_len(-1);
        member.object()
    }
}
