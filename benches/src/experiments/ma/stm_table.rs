//! A split-ordered set over software transactional memory, less its list algorithm.
//!
//! The count and the bucket directory lie outside the users' transactions. Neither is part of the
//! set's contents, and a count inside would make all updates conflict.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use crossbeam_utils::CachePadded;
use fast_stm::{StmClosureResult, TVar, Transaction, atomically};

use super::{Op, Set};
use crate::maps::Hasher;

/// The paper's first size and load factor.
const FIRST_BUCKETS: usize = 4;
const LOAD_FACTOR: usize = 4;

pub(super) struct Node {
    pub(super) position: Position,
    pub(super) link: TVar<Link>,
}

/// The place in the list: the reversed hash, which is even for a dummy, and then the key.
pub(super) type Position = (u64, u64);

/// A node's successor, and its own removal mark, which only version A sets.
#[derive(Clone, Default)]
pub(super) struct Link {
    pub(super) marked: bool,
    pub(super) next: Option<Arc<Node>>,
}

impl Link {
    pub(super) fn to(next: Option<Arc<Node>>) -> Self {
        Self {
            marked: false,
            next,
        }
    }
}

impl Node {
    pub(super) fn new(position: Position, next: Option<Arc<Self>>) -> Arc<Self> {
        Arc::new(Self {
            position,
            link: TVar::new(Link::to(next)),
        })
    }
}

/// A sorted list's operations, each starting at a dummy node that lies before `position`.
pub(super) trait ListAlgorithm: Sync + 'static {
    fn add(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> StmClosureResult<bool>;
    fn remove(tx: &mut Transaction, head: &Arc<Node>, position: Position)
    -> StmClosureResult<bool>;
    /// The node at `position`, if there is one.
    fn get(
        tx: &mut Transaction,
        head: &Arc<Node>,
        position: Position,
    ) -> StmClosureResult<Option<Arc<Node>>>;
}

type Segment = Box<[OnceLock<Arc<Node>>]>;

pub(super) struct StmTable<L> {
    first: Arc<Node>,
    /// Segment `n` holds the dummies of the buckets from 2^n on, made on first use.
    segments: [OnceLock<Segment>; usize::BITS as usize],
    buckets: AtomicUsize,
    count: CachePadded<AtomicIsize>,
    algorithm: PhantomData<L>,
}

impl<L: ListAlgorithm> StmTable<L> {
    fn dummy(&self, bucket: usize) -> &Arc<Node> {
        let Some(level) = bucket.checked_ilog2() else {
            return &self.first;
        };
        let parent = bucket - (1 << level);
        let segment = self.segments[level as usize]
            .get_or_init(|| (0..1usize << level).map(|_| OnceLock::new()).collect());
        segment[parent].get_or_init(|| {
            let (head, position) = (self.dummy(parent), ((bucket as u64).reverse_bits(), 0));
            let dummy = atomically(|tx| {
                L::add(tx, head, position)?;
                L::get(tx, head, position)
            });
            dummy.expect("it was added in the same transaction")
        })
    }

    /// Where a search for `key` starts and ends. The start stays right as the table grows.
    fn locate(&self, key: u64) -> (&Arc<Node>, Position) {
        let hash = Hasher::default().hash_one(key);
        let bucket = hash as usize & (self.buckets.load(Ordering::Relaxed) - 1);
        (self.dummy(bucket), (hash.reverse_bits() | 1, key))
    }

    fn count_and_grow(&self, change: isize) {
        let count = self.count.fetch_add(change, Ordering::Relaxed) + change;
        let buckets = self.buckets.load(Ordering::Relaxed);
        if count >= (buckets * LOAD_FACTOR) as isize {
            self.buckets.fetch_max(2 * buckets, Ordering::Relaxed);
        }
    }
}

impl<L: ListAlgorithm> Set for StmTable<L> {
    fn new() -> Self {
        Self {
            first: Node::new((0, 0), None),
            segments: std::array::from_fn(|_| OnceLock::new()),
            buckets: FIRST_BUCKETS.into(),
            count: CachePadded::default(),
            algorithm: PhantomData,
        }
    }

    /// All of `ops` take effect at one instant.
    fn transact(&self, ops: &[(Op, u64)], answers: &mut [bool]) -> u64 {
        // Dummies are made first, because transactions do not nest.
        let places: Vec<_> = ops.iter().map(|(_, key)| self.locate(*key)).collect();
        let (attempts, outcomes) = (Cell::new(0), Cell::from_mut(answers).as_slice_of_cells());
        atomically(|tx| {
            attempts.set(attempts.get() + 1);
            for (((op, _), &(head, position)), outcome) in ops.iter().zip(&places).zip(outcomes) {
                outcome.set(match op {
                    Op::Add => L::add(tx, head, position)?,
                    Op::Remove => L::remove(tx, head, position)?,
                    Op::Contains => L::get(tx, head, position)?.is_some(),
                });
            }
            Ok(())
        });
        let change = super::size_change(ops, answers);
        if change != 0 {
            self.count_and_grow(change);
        }
        attempts.get() - 1
    }

    fn count_keys(&self) -> usize {
        let nodes =
            std::iter::successors(Some(Arc::clone(&self.first)), |n| n.link.read_atomic().next);
        nodes.filter(|node| node.position.0 % 2 == 1).count()
    }
}

impl<L> Drop for StmTable<L> {
    /// Cuts the list link by link, since dropping it whole would overflow the stack.
    fn drop(&mut self) {
        let mut rest = Some(Arc::clone(&self.first));
        while let Some(node) = rest {
            rest = node.link.read_atomic().next;
            node.link.write_atomic(Link::default());
        }
    }
}
