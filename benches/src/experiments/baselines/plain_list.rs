//! A singly linked list with no synchronisation, to put behind a lock.

type Link = Option<Box<Node>>;

struct Node {
    key: u64,
    value: u64,
    next: Link,
}

#[derive(Default)]
pub(crate) struct PlainList(Link);

impl PlainList {
    pub(crate) fn push_front(&mut self, key: u64, value: u64) {
        self.0 = Some(Box::new(Node {
            key,
            value,
            next: self.0.take(),
        }));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (u64, u64)> {
        let nodes = std::iter::successors(self.0.as_deref(), |node| node.next.as_deref());
        nodes.map(|node| (node.key, node.value))
    }

    pub(crate) fn get(&self, key: u64) -> Option<u64> {
        self.iter()
            .find(|entry| entry.0 == key)
            .map(|entry| entry.1)
    }

    pub(crate) fn get_mut(&mut self, key: u64) -> Option<&mut u64> {
        self.link_to(key).as_mut().map(|node| &mut node.value)
    }

    pub(crate) fn remove(&mut self, key: u64) -> Option<u64> {
        let link = self.link_to(key);
        let node = link.take()?;
        *link = node.next;
        Some(node.value)
    }

    /// Puts a new node in the place of the key's, if it has one.
    pub(crate) fn replace(&mut self, key: u64, value: u64) -> bool {
        let link = self.link_to(key);
        let Some(mut old) = link.take() else {
            return false;
        };
        *link = Some(Box::new(Node {
            key,
            value,
            next: old.next.take(),
        }));
        true
    }

    /// The link that holds the key's node, or else the empty one at the end.
    fn link_to(&mut self, key: u64) -> &mut Link {
        let mut link = &mut self.0;
        while link.as_ref().is_some_and(|node| node.key != key) {
            link = &mut link.as_mut().expect("just seen").next;
        }
        link
    }
}

impl Drop for PlainList {
    /// Node by node, since a long list would overflow the stack.
    fn drop(&mut self) {
        while let Some(node) = self.0.take() {
            self.0 = node.next;
        }
    }
}
