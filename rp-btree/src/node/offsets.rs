//! Where a node's columns lie.
//!
//! That depends on whether the keys and values are `Copy` or strings, which no bound says. So the offsets are
//! constants for each possible answer, and a question picks one. The optimiser removes the question.

use super::Node;
use super::always_copy;
use super::column::Column;
use super::excerpt::{Excerpt, Excerpts};
use super::item::{Counted, is_inline};
use super::strings::is_string;

/// How a node keeps its keys.
#[derive(Clone, Copy)]
pub(super) enum KeyForm {
    Inline,
    Boxed,
    /// Boxed, with an [`Excerpt`] of each.
    String,
}

impl KeyForm {
    #[inline(always)]
    pub(super) fn of<K>() -> Self {
        match is_inline::<K>() {
            true => Self::Inline,
            false if is_string::<K>() => Self::String,
            false => Self::Boxed,
        }
    }

    #[inline(always)]
    pub(super) const fn is_inline(self) -> bool {
        matches!(self, Self::Inline)
    }

    #[inline(always)]
    pub(super) const fn is_string(self) -> bool {
        matches!(self, Self::String)
    }
}

/// In bytes from the start of a node.
pub(super) struct Offsets {
    pub(super) key_form: KeyForm,
    pub(super) keys: usize,
    pub(super) excerpts: usize,
    /// Where the values or the children may begin.
    pub(super) rest: usize,
}

impl Offsets {
    /// For a node with a head of `HEAD` bytes and room for `KEYS` keys.
    #[inline(always)]
    pub(super) fn of<K, const HEAD: usize, const KEYS: usize>() -> Self {
        match KeyForm::of::<K>() {
            KeyForm::Inline => const { Self::new::<K>(KeyForm::Inline, HEAD, KEYS) },
            KeyForm::Boxed => const { Self::new::<K>(KeyForm::Boxed, HEAD, KEYS) },
            KeyForm::String => const { Self::new::<K>(KeyForm::String, HEAD, KEYS) },
        }
    }

    const fn new<K>(key_form: KeyForm, head: usize, count: usize) -> Self {
        let keys = Column::<K, Counted>::span(key_form.is_inline(), head, count);
        // Strings are boxed, so the cells before the excerpts are pointers, and leave them aligned.
        let excerpt_bytes = if key_form.is_string() {
            count * size_of::<Excerpt>()
        } else {
            0
        };
        Self {
            key_form,
            keys: keys.start,
            excerpts: keys.end,
            rest: keys.end + excerpt_bytes,
        }
    }
}

/// A node's keys, and their excerpts if they are strings. Getting it once for many keys spares an unoptimised
/// build the questions about their type.
pub(super) struct Keys<'g, K> {
    pub(super) cells: Column<'g, K, Counted>,
    pub(super) excerpts: Option<Excerpts<'g>>,
}

always_copy!(Keys<K>);

impl<'g, K> Keys<'g, K> {
    /// # Safety
    ///
    /// `offsets` are those of the node.
    #[inline(always)]
    pub(super) unsafe fn new<V>(node: Node<'g, K, V>, offsets: Offsets) -> Self {
        // SAFETY: passed on from the caller.
        unsafe {
            Self {
                cells: Column::new(node.at(offsets.keys), offsets.key_form.is_inline()),
                excerpts: match offsets.key_form {
                    KeyForm::String => Some(Excerpts::new(node.at(offsets.excerpts))),
                    _ => None,
                },
            }
        }
    }
}
