//! The paper's two transactional lists.
//!
//! A doomed transaction runs on until its commit fails, and may meanwhile read links from
//! different times. It still ends, because every link that ever existed leads to a later position.

use std::sync::Arc;

use fast_stm::{StmClosureResult as Stm, Transaction};

use super::stm_table::{Link, ListAlgorithm, Node, Position};

/// The first node at or after a position, and the node before it.
struct Window {
    previous: Arc<Node>,
    current: Option<Arc<Node>>,
}

impl Window {
    fn node_at(&self, position: Position) -> Option<&Arc<Node>> {
        self.current
            .as_ref()
            .filter(|node| node.position == position)
    }
}

/// Version A: Michael's lock-free list, marks and retry loops included, with each load, store and
/// compare-and-swap made transactional.
pub(super) struct VersionA;

/// Whether `node` is unmarked and followed by `next`.
fn leads_to(tx: &mut Transaction, node: &Node, next: &Option<Arc<Node>>) -> Stm<bool> {
    let link = node.link.read(tx)?;
    Ok(!link.marked && link.next.as_ref().map(Arc::as_ptr) == next.as_ref().map(Arc::as_ptr))
}

fn compare_and_swap(
    tx: &mut Transaction,
    node: &Node,
    next: &Option<Arc<Node>>,
    new: Link,
) -> Stm<bool> {
    let unchanged = leads_to(tx, node, next)?;
    if unchanged {
        node.link.write(tx, new)?;
    }
    Ok(unchanged)
}

impl VersionA {
    fn find(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<Window> {
        'again: loop {
            let mut window = Window {
                previous: Arc::clone(head),
                current: head.link.read(tx)?.next,
            };
            while let Some(current) = &window.current {
                let Link { marked, next } = current.link.read(tx)?;
                if !leads_to(tx, &window.previous, &window.current)? {
                    continue 'again;
                }
                if marked {
                    if !compare_and_swap(
                        tx,
                        &window.previous,
                        &window.current,
                        Link::to(next.clone()),
                    )? {
                        continue 'again;
                    }
                } else if current.position >= position {
                    break;
                } else {
                    window.previous = Arc::clone(current);
                }
                window.current = next;
            }
            return Ok(window);
        }
    }
}

impl ListAlgorithm for VersionA {
    fn add(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<bool> {
        loop {
            let window = Self::find(tx, head, position)?;
            if window.node_at(position).is_some() {
                return Ok(false);
            }
            let node = Node::new(position, window.current.clone());
            if compare_and_swap(tx, &window.previous, &window.current, Link::to(Some(node)))? {
                return Ok(true);
            }
        }
    }

    fn remove(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<bool> {
        loop {
            let window = Self::find(tx, head, position)?;
            let Some(node) = window.node_at(position) else {
                return Ok(false);
            };
            let next = node.link.read(tx)?.next;
            if !compare_and_swap(
                tx,
                node,
                &next,
                Link {
                    marked: true,
                    next: next.clone(),
                },
            )? {
                continue;
            }
            if !compare_and_swap(tx, &window.previous, &window.current, Link::to(next))? {
                Self::find(tx, head, position)?;
            }
            return Ok(true);
        }
    }

    fn get(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<Option<Arc<Node>>> {
        Ok(Self::find(tx, head, position)?.node_at(position).cloned())
    }
}

/// Version B: a sequential sorted list, with each load and store made transactional.
pub(super) struct VersionB;

impl VersionB {
    fn find(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<Window> {
        let mut previous = Arc::clone(head);
        loop {
            match previous.link.read(tx)?.next {
                Some(node) if node.position < position => previous = node,
                current => return Ok(Window { previous, current }),
            }
        }
    }
}

impl ListAlgorithm for VersionB {
    fn add(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<bool> {
        let window = Self::find(tx, head, position)?;
        if window.node_at(position).is_some() {
            return Ok(false);
        }
        window
            .previous
            .link
            .write(tx, Link::to(Some(Node::new(position, window.current))))?;
        Ok(true)
    }

    fn remove(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<bool> {
        let window = Self::find(tx, head, position)?;
        let Some(node) = window.node_at(position) else {
            return Ok(false);
        };
        let after = node.link.read(tx)?;
        window.previous.link.write(tx, after)?;
        Ok(true)
    }

    fn get(tx: &mut Transaction, head: &Arc<Node>, position: Position) -> Stm<Option<Arc<Node>>> {
        Ok(Self::find(tx, head, position)?.node_at(position).cloned())
    }
}
