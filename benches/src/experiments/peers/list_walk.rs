//! Walking an `rp_list::List`, against following plain pointers through the very same nodes.

use std::hint::black_box;
use std::iter::{from_fn, successors};
use std::rc::Rc;
use std::sync::Arc;

use rp_list::{Link, List, start_read};

use crate::harness::{Case, Contender, Label, Rival, Settings, Target, check, run_workers};
use crate::results::Unit;

const NODES: u64 = 1000;
const WALKS_A_BATCH: u64 = 16;
const OURS: Label = Label::ours("rp_list::List");
const PLAIN: Label = Label::limit("the same list, unsynchronised");

struct Node {
    value: u64,
    plain_next: Option<Arc<Node>>,
    link: Link,
}

rp_list::adapter!(Linked = Node { link });

struct TwiceLinked {
    list: List<Linked>,
    plain_head: Option<Arc<Node>>,
}

impl TwiceLinked {
    fn new() -> Self {
        let (list, guard) = (List::new(), start_read());
        let plain_head = (0..NODES).fold(None, |plain_next, value| {
            let node = Arc::new(Node {
                value,
                plain_next,
                link: Link::new(),
            });
            assert!(list.push_front(Arc::clone(&node), &guard).is_ok());
            Some(node)
        });
        Self { list, plain_head }
    }

    fn walk_ours(&self) -> u64 {
        self.list.iter(&start_read()).map(|node| node.value).sum()
    }

    fn walk_plain(&self) -> u64 {
        let nodes = successors(self.plain_head.as_deref(), |node| {
            node.plain_next.as_deref()
        });
        nodes.map(|node| node.value).sum()
    }
}

pub(super) fn case(settings: &Settings) -> Case {
    let (threads, nodes) = (settings.fixed_threads(), Rc::new(TwiceLinked::new()));
    let contender = |label, walk: fn(&TwiceLinked) -> u64| {
        let nodes = Rc::clone(&nodes);
        let round = move |length| {
            let nodes = &*nodes;
            let batch = || {
                (0..WALKS_A_BATCH)
                    .map(|_| walk(black_box(nodes)))
                    .sum::<u64>()
            };
            let timed = run_workers(
                threads,
                length,
                || (),
                |worker| {
                    let sums = from_fn(|| worker.running().then(batch));
                    sums.fold((0, 0), |(walks, total), sum| {
                        (walks + WALKS_A_BATCH, total + sum)
                    })
                },
            )?;
            let (walks, total) = (timed.total(|done| done.0), timed.total(|done| done.1));
            check!(
                total == walks * (0..NODES).sum::<u64>(),
                "a walk missed a node"
            );
            Ok(vec![timed.per_second(|done| done.0)])
        };
        Contender::new(label, move || Ok(Box::new(round)))
    };
    Case::new(
        "list/walk",
        "Walk a list of 1,000 nodes",
        threads,
        settings.target_schedule(),
    )
    .metric("walks", Unit::PerSecond)
    .contenders([
        contender(OURS, TwiceLinked::walk_ours),
        contender(PLAIN, TwiceLinked::walk_plain),
    ])
    .target(Target::new(OURS, Rival::One(PLAIN), 0.95))
}
