//! The nodes that a move's copy stands in for until its key is flipped.

use std::marker::PhantomData;

use urcu_core::{Domain, Guard, Shared};

use super::NodeRef;
use crate::key::{KeyRepr, RetirableKey};

/// The tag on the address of a [`Both`]. A node's address has this bit clear, since nodes are aligned to
/// eight bytes. The lowest bit cannot be used, because it tells a hash from an address.
const BOTH: usize = 2;

/// The addresses of the node that moves and of the node that it displaces. It owns neither node.
#[repr(align(4))]
struct Both {
    moving: *mut (),
    displaced: *mut (),
}

// SAFETY: it never changes, and dropping it follows neither address.
unsafe impl Send for Both {}

/// The one or two nodes that a move takes out of the table, packed into a word whose lowest bit is clear.
///
/// # Invariants
///
/// - **Tagged word.** The word is a node's address, or the address of a [`Both`] from `Shared::new` with the
///   tag `BOTH`.
/// - **Valid originals.** The nodes are not stand-ins. They, and any `Both`, are valid for `'g`.
pub(in crate::cross_link) struct Originals<'g, K: KeyRepr + ?Sized, V, D> {
    word: *mut (),
    nodes: PhantomData<NodeRef<'g, K, V, D>>,
}

impl<'g, K: KeyRepr + ?Sized, V, D: Domain> Originals<'g, K, V, D> {
    /// The caller holds the locks of the nodes' buckets, and has found the nodes in those chains.
    #[inline]
    pub(in crate::cross_link) fn new(
        moving: NodeRef<'g, K, V, D>,
        displaced: Option<NodeRef<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> Self {
        let word = displaced.map_or(moving.as_ptr().cast(), |displaced| {
            let both = Both {
                moving: moving.as_ptr().cast(),
                displaced: displaced.as_ptr().cast(),
            };
            Shared::new(both, guard).with_tag(BOTH).into_raw().cast()
        });
        // SAFETY: a node that is linked in a locked chain is not a stand-in, and the guard keeps the nodes
        // and the `Both` valid.
        unsafe { Self::from_word(word) }
    }

    /// # Safety
    ///
    /// `word` meets the type's invariants.
    #[inline]
    pub(super) unsafe fn from_word(word: *mut ()) -> Self {
        let nodes = PhantomData;
        Self { word, nodes }
    }

    #[inline]
    pub(super) fn word(self) -> *mut () {
        self.word
    }

    #[inline]
    fn both(self) -> Option<Shared<'g, Both, D>> {
        // SAFETY: by the invariants, a word with this tag leads to a `Both` that is valid for `'g`.
        (self.word.addr() & BOTH != 0).then(|| unsafe { Shared::from_raw(self.word.cast()) })
    }

    #[inline]
    pub(in crate::cross_link) fn moving(self) -> NodeRef<'g, K, V, D> {
        let both = self.both().and_then(Shared::get);
        let address = both.map_or(self.word, |both| both.moving);
        // SAFETY: by the invariants it is a node's address, valid for `'g`.
        unsafe { NodeRef::from_raw(address.cast()).unwrap_unchecked() }
    }

    #[inline]
    pub(in crate::cross_link) fn displaced(self) -> Option<NodeRef<'g, K, V, D>> {
        let address = self.both()?.get()?.displaced;
        // SAFETY: as for `moving`.
        unsafe { NodeRef::from_raw(address.cast()) }
    }

    /// # Safety
    ///
    /// The caller has just unlinked the nodes, and flipped their stand-in. It calls this only once.
    #[inline]
    pub(in crate::cross_link) unsafe fn retire(self, guard: &Guard<D>)
    where
        K: RetirableKey,
        V: Send + Sync + 'static,
    {
        // SAFETY: by our contract no later read section can reach the nodes or the `Both`, and only we retire
        // them.
        unsafe {
            self.moving().retire(guard);
            if let Some((displaced, both)) = self.displaced().zip(self.both()) {
                displaced.retire(guard);
                both.retire(guard);
            }
        }
    }
}

impl<K: KeyRepr + ?Sized, V, D> Clone for Originals<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: KeyRepr + ?Sized, V, D> Copy for Originals<'_, K, V, D> {}
