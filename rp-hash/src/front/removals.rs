//! The writes that only remove. Like those in `puts`, each looks its key up again if it loses a race.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::Front;
use crate::key::KeyRepr;
use crate::table::{Entry, TableWrite};

/// Up to this many entries, `retain` lists the whole map first, since the list takes little memory.
const SMALL: usize = 1024;

impl<K, V, S, D, T> Front<K, V, S, D, T>
where
    K: KeyRepr + Hash + Eq + ?Sized,
    S: BuildHasher,
    D: Domain,
    T: TableWrite<K, V, D>,
{
    #[inline]
    pub(crate) fn remove_if<'g, Q>(
        &'g self,
        key: &Q,
        mut should_remove: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<T::Entry<'g>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let mut watch = RetryWatch::new(self.token(hash));
        loop {
            let seen = self.table.find(hash, key, guard);
            let entry = seen.filter(|entry| should_remove(entry.key(), entry.value()))?;
            if self.remove_seen(hash, entry, guard) {
                return Some(entry);
            }
            watch.lost();
        }
    }

    #[track_caller]
    pub(crate) fn remove_and_wait<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: 'static,
    {
        D::assert_may_wait("remove_and_wait()");
        let unlinked = self.detach(key, &D::start_read())?;
        Some(unlinked.wait())
    }

    fn detach<Q>(&self, key: &Q, guard: &Guard<D>) -> Option<Unlinked<V, D>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let mut watch = RetryWatch::new(self.token(hash));
        loop {
            let seen = self.table.find(hash, key, guard)?;
            if let Some(unlinked) = self.table.detach(hash, seen, guard) {
                self.after_write(hash, guard);
                return Some(unlinked);
            }
            watch.lost();
        }
    }

    pub(crate) fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
        let (mut scan, len) = (self.table.iter(guard), self.table.counter().sum());
        // A `keep` that goes on inserting entries must not be shown them for ever. So at most `len` entries
        // are judged straight from the scan, and the rest are listed before any of them is judged. A small
        // map is listed whole.
        if len > SMALL {
            self.remove_rejected(scan.by_ref().take(len), &mut keep, guard);
        }
        self.remove_rejected(Vec::from_iter(scan).into_iter(), keep, guard);
    }

    pub(crate) fn clear(&self, guard: &Guard<D>) {
        (self.table).prepare_to_clear(|key| self.hasher.hash_one(key), guard);
        self.remove_rejected(self.table.iter(guard), |_, _| false, guard);
    }

    /// Removes each of `entries` that `keep` rejects.
    fn remove_rejected<'g>(
        &'g self,
        mut entries: impl Iterator<Item = T::Entry<'g>>,
        mut keep: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) {
        while let Some(entry) = entries.find(|entry| !keep(entry.key(), entry.value())) {
            let key = entry.key();
            if !self.remove_seen(self.hasher.hash_one(key), entry, guard) {
                // The entry has gone meanwhile. If another has replaced it, `keep` has yet to see the new
                // value.
                self.remove_if(key, |key, value| !keep(key, value), guard);
            }
        }
    }

    /// Removes `seen`, and returns true, if it is still in the table.
    #[inline]
    pub(super) fn remove_seen<'g>(
        &'g self,
        hash: u64,
        seen: T::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> bool {
        let removed = self.table.remove(hash, seen, guard);
        if removed {
            self.after_write(hash, guard);
        }
        removed
    }
}
