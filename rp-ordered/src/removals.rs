//! The writes that only remove. The maps' methods of the same names have the docs.

use std::iter;
use std::ops::Bound::{Excluded, Unbounded};

use equivalent::Comparable;
use urcu_core::{Domain, Guard, Unlinked};

use crate::{Cursor, Edit, Entry, Intent, Scan, Side, TreeWrite, Watch};

/// Returns the removed entry.
#[inline]
pub fn remove_if<'g, K: 'g, V: 'static, D: Domain, C: Cursor<'g, K, V, D>>(
    cursor: &mut C,
    key: &(impl Comparable<K> + ?Sized),
    mut condition: impl FnMut(C::Entry) -> bool,
) -> Option<C::Entry> {
    cursor.seek(key);
    loop {
        let entry = cursor.found().filter(|&entry| condition(entry))?;
        if let Some(edit) = cursor.edit(key, Intent::Remove) {
            edit.remove();
            return Some(entry);
        }
    }
}

/// Removes the entry for `key`. Its value is not retired: the caller can take it after a grace period.
pub fn detach<'g, K: 'g, V: 'static, D: Domain>(
    cursor: &mut impl Cursor<'g, K, V, D>,
    key: &(impl Comparable<K> + ?Sized),
) -> Option<Unlinked<V, D>> {
    cursor.seek(key);
    loop {
        cursor.found()?;
        if let Some(edit) = cursor.edit(key, Intent::Remove) {
            return Some(edit.detach());
        }
    }
}

/// Removes the outermost entry on `side` if `condition` accepts it, and it is still the outermost.
pub fn pop_if<'g, K: Ord + 'g, V: 'static, D: Domain, T: TreeWrite<K, V, D>>(
    tree: &'g T,
    side: Side,
    mut condition: impl FnMut(&K, &V) -> bool,
    guard: &'g Guard<D>,
) -> Option<T::Entry<'g>> {
    let mut watch = Watch::new(tree, guard);
    let mut judged = tree.outermost::<K>(side, Unbounded, guard)?;
    while condition(judged.key(), judged.value()) {
        if let Some(popped) = tree.pop(side, Some(judged), guard) {
            return Some(popped);
        }
        let lost = judged.key();
        judged = tree.outermost::<K>(side, Unbounded, guard)?;
        // A tree may be unable to recognise the copy of an entry whose value is zero-sized. So if the key is
        // the same, a write to any key may have caused the loss, by copying the entry's node.
        let may_have_moved = || size_of::<V>() == 0 && judged.key().cmp(lost).is_eq();
        watch.lost(|written| !side.admits(Excluded(lost), written) || may_have_moved());
    }
    None
}

/// How many entries `retain` lists at a time.
const BATCH: usize = 1024;

/// Calls `keep` once for each entry, and again if the entry is replaced before it can be removed. `len` is
/// the tree's length.
pub fn retain<K: Ord, V: 'static, D: Domain>(
    tree: &impl TreeWrite<K, V, D>,
    len: usize,
    mut keep: impl FnMut(&K, &V) -> bool,
    guard: &Guard<D>,
) {
    let mut scan = tree.scan(guard);
    let mut entries = iter::from_fn(|| scan.next_from(Side::Left));
    let (mut batch, mut expected, mut has_removed) = (Vec::new(), len, false);
    loop {
        // Once the tree's original length is nearly used up, list all the rest in one batch. Otherwise a
        // closure that keeps adding entries would be shown them for ever.
        let wanted = if expected > BATCH { BATCH } else { usize::MAX };
        batch.extend(entries.by_ref().take(wanted));
        let is_last = batch.len() < wanted;
        for mut judged in batch.drain(..) {
            if has_removed {
                judged = tree.find_again(judged, guard);
            }
            if !keep(judged.key(), judged.value()) {
                has_removed = true;
                remove_if(&mut tree.cursor(guard), judged.key(), |now| {
                    judged.is_same_entry(now) || !keep(now.key(), now.value())
                });
            }
        }
        if is_last {
            return;
        }
        expected -= BATCH;
    }
}
