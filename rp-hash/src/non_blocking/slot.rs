//! The two words of a slot, their states, and the transitions between them.
//!
//! ```text
//! key word                     value word, once the key word is Claimed
//!
//!       ┌──▶ Claimed(hash)                insert or copy              freeze
//! Empty ┤                      Unwritten ───────────────▶ Live(e) ───────────▶ Frozen(e)
//!       └──▶ Closed                │                      ▲ │  ↺ replace           │
//!                                  │               insert │ ▼ remove               │ e is in a
//!                                  │                   Tombstone                   │ later array
//!                                  │                        │                      ▼
//!                                  └────────────────────────┴────────────────────▶ Moved
//! ```
//!
//! Every arrow is one compare-and-swap, except `Frozen → Moved`: that is the only way out of `Frozen`, so a
//! store will do. `Closed` and `Moved` are Click's X, and `Frozen` his primed value. These three states
//! appear only once the array has a successor, and send a writer there.
//!
//! Writes to either word are Release and reads are Acquire. So whoever sees entries sees their
//! contents, and whoever sees `Closed` or `Moved` sees the successor and what was copied into it.

use std::marker::PhantomData;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire};
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::array::Tag;
use super::entries::{Entries, Node};
use crate::mix::{mix, scale};
use crate::zeroed::Zeroable;

/// What a slot is claimed for: a mixed hash, standing for all the keys that have it.
///
/// Click claims a slot with the key itself. A hash serves as well, and lets a removed key be
/// dropped at once and a resize run without calling the user's `Hash` or `Eq`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SlotKey(u64);

impl SlotKey {
    #[inline]
    pub(super) fn new(hash: u64) -> Self {
        // Setting this bit keeps a key from looking empty or closed.
        Self(mix(hash) | 2)
    }

    /// The key's *home*: the group at which its probe starts, in an array of `groups`. Homes are in the
    /// order of the keys, so a copy writes sequentially.
    #[inline]
    pub(super) fn home(self, groups: usize) -> usize {
        scale(self.0, groups)
    }

    #[inline]
    pub(super) fn tag(self) -> Tag {
        Tag::new((self.0 >> 29) as u8)
    }
}

/// The state of a key word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyState {
    Empty,
    /// The slot will never be claimed: a probe that gets here goes on in the next array.
    Closed,
    Claimed(SlotKey),
}

/// A word that leaves [`KeyState::Empty`] once and never changes again.
pub(super) struct KeyWord(AtomicU64);

// SAFETY: it is one atomic integer, and `EMPTY` is zero.
unsafe impl Zeroable for KeyWord {
    fn empty() -> Self {
        Self(AtomicU64::new(Self::EMPTY))
    }
}

impl KeyWord {
    const EMPTY: u64 = 0;
    const CLOSED: u64 = 1;

    #[inline]
    pub(super) fn load(&self) -> KeyState {
        Self::decode(self.0.load(Acquire))
    }

    /// Takes an empty word to `state`, or returns the state that another thread has set.
    #[inline]
    pub(super) fn set_if_empty(&self, state: KeyState) -> Result<(), KeyState> {
        let word = match state {
            KeyState::Empty => Self::EMPTY,
            KeyState::Closed => Self::CLOSED,
            KeyState::Claimed(key) => key.0,
        };
        let outcome = self.0.compare_exchange(Self::EMPTY, word, AcqRel, Acquire);
        outcome.map(drop).map_err(Self::decode)
    }

    #[inline]
    fn decode(word: u64) -> KeyState {
        match word {
            Self::EMPTY => KeyState::Empty,
            Self::CLOSED => KeyState::Closed,
            key => KeyState::Claimed(SlotKey(key)),
        }
    }
}

/// The state of a value word.
pub(super) enum ValueState<'g, K, V, D: Domain> {
    /// Nothing was ever stored. A copy may overwrite only this state.
    Unwritten,
    /// The entries were removed. The slot stays claimed, and serves the same hash again.
    Tombstone,
    Live(Entries<'g, K, V, D>),
    /// Being copied. Readers may still use the entries, since writers finish the copy before they write.
    Frozen(Entries<'g, K, V, D>),
    /// The hash's entries, if it has any, are in a later array.
    Moved,
}

impl<K, V, D: Domain> Clone for ValueState<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D: Domain> Copy for ValueState<'_, K, V, D> {}

/// Tag on a pointer: it points at a collision list, not a node.
const MANY: usize = 0b01;
/// Tag on a pointer: its entries are being copied.
const FROZEN: usize = 0b10;
/// Tags on null.
const UNWRITTEN: usize = 0;
const TOMBSTONE: usize = 1;
const MOVED: usize = 2;

/// Stands for a node or a collision list, with the two tag bits that both can spare.
#[repr(align(4))]
struct Pointee<K, V>(PhantomData<Node<K, V>>);

type Word<'g, K, V, D> = Shared<'g, Pointee<K, V>, D>;

impl<'g, K, V, D: Domain> ValueState<'g, K, V, D> {
    #[inline]
    fn encode(self) -> Word<'g, K, V, D> {
        let (entries, frozen) = match self {
            Self::Unwritten => return Shared::null().with_tag(UNWRITTEN),
            Self::Tombstone => return Shared::null().with_tag(TOMBSTONE),
            Self::Moved => return Shared::null().with_tag(MOVED),
            Self::Live(entries) => (entries, 0),
            Self::Frozen(entries) => (entries, FROZEN),
        };
        let (address, many) = match entries {
            Entries::One(node) => (node.as_ptr().cast(), 0),
            Entries::Many(list) => (list.as_ptr().cast(), MANY),
        };
        // SAFETY: the address is live for `'g`, and aligned for a `Pointee`, which has no size.
        unsafe { Shared::from_raw(address) }.with_tag(frozen | many)
    }

    #[inline]
    fn decode(word: Word<'g, K, V, D>) -> Self {
        match Self::entries_in(word) {
            Some(entries) if word.tag() & FROZEN == 0 => Self::Live(entries),
            Some(entries) => Self::Frozen(entries),
            None if word.tag() == UNWRITTEN => Self::Unwritten,
            None if word.tag() == TOMBSTONE => Self::Tombstone,
            None => Self::Moved,
        }
    }

    #[inline]
    fn entries_in(word: Word<'g, K, V, D>) -> Option<Entries<'g, K, V, D>> {
        if word.is_null() {
            return None;
        }
        // SAFETY: the address is live for `'g`, and by `ValueWord`'s invariant `MANY` gives its type.
        Some(unsafe {
            if word.tag() & MANY == 0 {
                Entries::One(Shared::from_raw(word.as_ptr().cast()))
            } else {
                Entries::Many(Shared::from_raw(word.as_ptr().cast()))
            }
        })
    }
}

/// A word that holds a [`ValueState`]. It owns nothing.
///
/// # Invariants
///
/// The word was made by [`ValueState::encode`], so a pointer tagged `MANY` is a collision list and
/// any other is a node.
pub(super) struct ValueWord<K, V, D: Domain>(RpPtr<Pointee<K, V>, D>);

// SAFETY: it is one atomic pointer, and null is what it starts as.
unsafe impl<K, V, D: Domain> Zeroable for ValueWord<K, V, D> {
    fn empty() -> Self {
        Self(RpPtr::null())
    }
}

impl<K, V, D: Domain> ValueWord<K, V, D> {
    #[inline]
    pub(super) fn load<'g>(&'g self, guard: &'g Guard<D>) -> ValueState<'g, K, V, D> {
        ValueState::decode(self.0.rp_read(guard))
    }

    /// All that a reader needs to know: the entries, whether live or frozen.
    #[inline]
    pub(super) fn entries<'g>(&'g self, guard: &'g Guard<D>) -> Option<Entries<'g, K, V, D>> {
        ValueState::entries_in(self.0.rp_read(guard))
    }

    /// # Safety
    ///
    /// No other thread can reach the map.
    pub(super) unsafe fn load_unguarded(&self) -> ValueState<'_, K, V, D> {
        // SAFETY: nothing is retired while the caller has the map to itself.
        ValueState::decode(unsafe { self.0.read_unguarded() })
    }

    /// Makes one transition. Returns false, and changes nothing, if the word is not `from`.
    #[inline]
    #[must_use]
    pub(super) fn change<'g>(
        &'g self,
        from: ValueState<'g, K, V, D>,
        to: ValueState<'g, K, V, D>,
        guard: &'g Guard<D>,
    ) -> bool {
        let outcome = self.0.compare_exchange(from.encode(), to.encode(), guard);
        outcome.is_ok()
    }

    /// Ends the copy of a frozen word. Several threads may do so.
    pub(super) fn mark_moved(&self) {
        self.0.rp_publish(ValueState::Moved.encode());
    }
}
