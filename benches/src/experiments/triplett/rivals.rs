//! The five rivals of the cross-link move: one chained table under five kinds of synchronisation.
//!
//! All of them move an entry as Linux's directory cache does, by relinking its node under the new
//! key. So they neither allocate nor free, and nodes can be numbered slots of one array.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crossbeam_utils::{Backoff, CachePadded};
use lock_api::{RawRwLock, RwLock};

use super::{BUCKETS, ENTRIES, Table};
use crate::experiments::baselines::SpinLock;
use crate::maps::Hasher;

/// A link that names no node.
const END: usize = usize::MAX;

struct Node {
    key: AtomicU64,
    value: u64,
    next: AtomicUsize,
}

/// A chain's first link, and whatever guards the chain, in one cache line.
struct Bucket<L> {
    head: AtomicUsize,
    lock: L,
}

/// The chains. Whoever changes one must exclude its other writers.
///
/// Stores are Release and loads Acquire for the sake of the sequence lock, whose readers run
/// beside a writer: one that sees any store of a move also sees the sequence number before it.
struct Chains<L> {
    buckets: Box<[Bucket<L>; BUCKETS]>,
    nodes: Box<[Node]>,
}

fn bucket_of(key: u64) -> usize {
    Hasher::default().hash_one(key) as usize % BUCKETS
}

impl<L: Default> Chains<L> {
    fn new() -> Self {
        let bucket = |_| Bucket {
            head: END.into(),
            lock: L::default(),
        };
        let node = |key| Node {
            key: AtomicU64::new(key),
            value: key,
            next: END.into(),
        };
        let chains = Self {
            buckets: Box::new(std::array::from_fn(bucket)),
            nodes: (0..ENTRIES).map(node).collect(),
        };
        (0..ENTRIES).for_each(|key| chains.push(key as usize, bucket_of(key)));
        chains
    }

    fn push(&self, index: usize, bucket: usize) {
        let head = &self.buckets[bucket].head;
        self.nodes[index].next.store(head.load(Acquire), Release);
        head.store(index, Release);
    }

    /// The key's node, and the link that names it.
    fn find(&self, key: u64, bucket: usize) -> Option<(&Node, &AtomicUsize)> {
        let mut link = &self.buckets[bucket].head;
        loop {
            let node = self.nodes.get(link.load(Acquire))?;
            if node.key.load(Acquire) == key {
                return Some((node, link));
            }
            link = &node.next;
        }
    }

    fn get(&self, key: u64, bucket: usize) -> Option<u64> {
        self.find(key, bucket).map(|(node, _)| node.value)
    }

    /// Moves the entry if it exists and its new key is free. `around` runs the stores.
    fn move_key(&self, step: Move, around: impl FnOnce(&dyn Fn())) -> bool {
        let Some((node, link)) = self.find(step.old, step.from) else {
            return false;
        };
        if self.find(step.new, step.to).is_some() {
            return false;
        }
        around(&|| {
            let index = link.load(Acquire);
            link.store(node.next.load(Acquire), Release);
            node.key.store(step.new, Release);
            self.push(index, step.to);
        });
        true
    }
}

impl<R: RawRwLock> Chains<RwLock<R, ()>> {
    /// Locks the move's buckets, the lower one first.
    fn lock_both(&self, step: Move) -> impl Sized {
        let (low, high) = (step.from.min(step.to), step.from.max(step.to));
        (
            self.buckets[low].lock.write(),
            (low != high).then(|| self.buckets[high].lock.write()),
        )
    }
}

#[derive(Clone, Copy)]
struct Move {
    old: u64,
    new: u64,
    from: usize,
    to: usize,
}

impl Move {
    fn new(old: u64, new: u64) -> Self {
        Self {
            old,
            new,
            from: bucket_of(old),
            to: bucket_of(new),
        }
    }
}

/// One lock of type `L` for the whole table.
pub(super) struct TableLock<L> {
    lock: CachePadded<L>,
    chains: Chains<()>,
}

impl<R: RawRwLock + Sync + 'static> Table for TableLock<RwLock<R, ()>> {
    fn filled() -> Self {
        Self {
            lock: CachePadded::default(),
            chains: Chains::new(),
        }
    }

    fn get(&self, key: u64) -> Option<u64> {
        let bucket = bucket_of(key);
        let _locked = self.lock.read();
        self.chains.get(key, bucket)
    }

    fn move_key(&self, old: u64, new: u64) -> bool {
        let step = Move::new(old, new);
        let _locked = self.lock.write();
        self.chains.move_key(step, |stores| stores())
    }
}

/// A lock of type `L` for each bucket.
pub(super) struct BucketLocks<L>(Chains<L>);

impl<R: RawRwLock + Sync + 'static> Table for BucketLocks<RwLock<R, ()>> {
    fn filled() -> Self {
        Self(Chains::new())
    }

    fn get(&self, key: u64) -> Option<u64> {
        let bucket = bucket_of(key);
        let _locked = self.0.buckets[bucket].lock.read();
        self.0.get(key, bucket)
    }

    fn move_key(&self, old: u64, new: u64) -> bool {
        let step = Move::new(old, new);
        let _locked = self.0.lock_both(step);
        self.0.move_key(step, |stores| stores())
    }
}

/// RCU readers that look again after a miss if any move overlapped, since a moving node can
/// carry a reader off into another chain.
pub(super) struct SequenceLock {
    chains: Chains<SpinLock<()>>,
    /// The number is odd during a move; the lock lets one mover at a time change it.
    sequence: CachePadded<(AtomicU64, SpinLock<()>)>,
}

impl Table for SequenceLock {
    fn filled() -> Self {
        Self {
            chains: Chains::new(),
            sequence: CachePadded::default(),
        }
    }

    fn get(&self, key: u64) -> Option<u64> {
        let (bucket, (sequence, _), backoff) = (bucket_of(key), &*self.sequence, Backoff::new());
        // Nothing is freed here, but a table that also removed entries would need the section.
        let _guard = urcu_core::start_read();
        loop {
            // Acquire, for the store that ends a move.
            let before = sequence.load(Acquire);
            let found = self.chains.get(key, bucket);
            if found.is_some() || (before.is_multiple_of(2) && sequence.load(Relaxed) == before) {
                return found;
            }
            backoff.snooze();
        }
    }

    fn move_key(&self, old: u64, new: u64) -> bool {
        let (step, (sequence, movers)) = (Move::new(old, new), &*self.sequence);
        let _locked = self.chains.lock_both(step);
        self.chains.move_key(step, |stores| {
            let _alone = movers.write();
            let before = sequence.load(Relaxed);
            sequence.store(before + 1, Relaxed);
            stores();
            sequence.store(before + 2, Release);
        })
    }
}
