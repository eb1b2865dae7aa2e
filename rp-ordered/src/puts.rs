//! The writes that take a key by value, and so can insert it. The maps' methods of the same names have the
//! docs.

use urcu_core::Domain;
use urcu_core::map::{Computed, OccupiedError, Operation};

use crate::{Cursor, Edit, Entry, Intent};

/// Returns the previous value.
#[inline]
pub fn insert_if<'g, K: Ord + 'g, V: 'static, D: Domain>(
    cursor: &mut impl Cursor<'g, K, V, D>,
    key: K,
    value: V,
    mut condition: impl FnMut(&V) -> bool,
) -> Result<Option<&'g V>, OccupiedError<'g, K, V>> {
    cursor.seek(&key);
    loop {
        let old = cursor.found().map(Entry::value);
        if let Some(current) = old.filter(|old| !condition(old)) {
            return Err(OccupiedError::new(current, key, value));
        }
        if let Some(edit) = cursor.edit(&key, Intent::Put) {
            edit.put(key, value);
            return Ok(old);
        }
    }
}

/// Returns the new value.
#[inline]
pub fn try_insert<'g, K: Ord + 'g, V: 'static, D: Domain>(
    cursor: &mut impl Cursor<'g, K, V, D>,
    key: K,
    value: V,
) -> Result<&'g V, OccupiedError<'g, K, V>> {
    cursor.seek(&key);
    loop {
        if let Some(current) = cursor.found() {
            return Err(OccupiedError::new(current.value(), key, value));
        }
        if let Some(edit) = cursor.edit(&key, Intent::Put) {
            return Ok(edit.put(key, value));
        }
    }
}

/// Returns the new value.
pub fn update_or_insert_with<'g, K: Ord + 'g, V: 'static, D: Domain>(
    cursor: &mut impl Cursor<'g, K, V, D>,
    key: K,
    mut change: impl FnMut(&V) -> V,
    make: impl FnOnce() -> V,
) -> &'g V {
    cursor.seek(&key);
    // If another thread inserts the key first, the value from `make` is kept, in case the key is removed
    // again.
    let (mut make, mut made) = (Some(make), None);
    loop {
        let was_absent = cursor.found().is_none();
        let value = match cursor.found() {
            Some(old) => change(old.value()),
            None => (made.take().or_else(|| Some(make.take()?()))).expect("it was kept"),
        };
        match cursor.edit(&key, Intent::Put) {
            Some(edit) => return edit.put(key, value),
            None if was_absent => made = Some(value),
            None => {}
        }
    }
}

/// Returns what was done.
pub fn compute<'g, K: Ord + 'g, V: 'static, D: Domain>(
    cursor: &mut impl Cursor<'g, K, V, D>,
    key: K,
    mut decide: impl FnMut(Option<&V>) -> Operation<V>,
) -> Computed<'g, V> {
    cursor.seek(&key);
    loop {
        let old = cursor.found().map(Entry::value);
        match (decide(old), old) {
            (Operation::Insert(value), _) => {
                if let Some(edit) = cursor.edit(&key, Intent::Put) {
                    let new = edit.put(key, value);
                    return match old {
                        Some(old) => Computed::Updated { old, new },
                        None => Computed::Inserted(new),
                    };
                }
            }
            (Operation::Remove, Some(old)) => {
                if let Some(edit) = cursor.edit(&key, Intent::Remove) {
                    edit.remove();
                    return Computed::Removed(old);
                }
            }
            _ => return Computed::Unchanged(old),
        }
    }
}
