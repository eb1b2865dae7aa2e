//! The conventional parts from which the papers' rivals are built.

mod locks;
mod plain_list;

pub(super) use locks::{ReadersFirst, SpinLock, WritersFirst};
pub(super) use plain_list::PlainList;
