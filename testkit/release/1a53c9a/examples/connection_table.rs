//! A connection table in which each connection is in two intrusive lists: its peer's bucket, to
//! find it when a packet comes, and a queue by age, to evict the oldest when the table is full.
//!
//! It checks that a long-lived connection gets every packet while others come and go around it, that
//! both lists end up with the same members, and that every evicted connection is dropped.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;

use rp_list::{Guard, HList, Link, List, adapter, start_read, urcu_core};

const BUCKETS: usize = 64;
const CAPACITY: usize = 500;
const LAST_PORT: u16 = 50_000;
const ADMIN_PORT: u16 = 22;

static CLOSED: AtomicUsize = AtomicUsize::new(0);

struct Connection {
    port: u16,
    packets: AtomicUsize,
    by_age: Link,
    by_peer: Link,
}

adapter!(ByAge = Connection { by_age });
adapter!(ByPeer = Connection { by_peer });

impl Drop for Connection {
    fn drop(&mut self) {
        CLOSED.fetch_add(1, Relaxed);
    }
}

struct ConnectionTable {
    buckets: [HList<ByPeer>; BUCKETS],
    oldest_first: List<ByAge>,
    /// Each list is safe by itself. This keeps the two in step, and readers never take it.
    writer: Mutex<()>,
}

impl ConnectionTable {
    const fn new() -> Self {
        Self {
            buckets: [const { HList::new() }; BUCKETS],
            oldest_first: List::new(),
            writer: Mutex::new(()),
        }
    }

    fn bucket(&self, port: u16) -> &HList<ByPeer> {
        &self.buckets[usize::from(port) % BUCKETS]
    }

    fn find<'g>(&'g self, port: u16, guard: &'g Guard) -> Option<&'g Connection> {
        self.bucket(port).iter(guard).find(|c| c.port == port)
    }

    /// Returns false if the port already has a connection.
    fn open(&self, port: u16) -> bool {
        let _writer = self.writer.lock().unwrap();
        let guard = start_read();
        if self.find(port, &guard).is_some() {
            return false;
        }
        if self.oldest_first.len() == CAPACITY {
            // Found in one list and removed from the other, with no search.
            let oldest = self.oldest_first.pop_front(&guard).unwrap();
            assert!(self.bucket(oldest.port).remove(oldest, &guard));
        }
        let connection = Arc::new(Connection {
            port,
            packets: AtomicUsize::new(0),
            by_age: Link::new(),
            by_peer: Link::new(),
        });
        let linked = self.bucket(port).push_front(connection.clone(), &guard);
        linked
            .and_then(|()| self.oldest_first.push_back(connection, &guard))
            .expect("a new connection's links are free");
        true
    }

    /// Takes a connection off the queue, so that it is never evicted.
    fn keep_alive(&self, port: u16) -> bool {
        let _writer = self.writer.lock().unwrap();
        let guard = start_read();
        self.find(port, &guard)
            .is_some_and(|connection| self.oldest_first.remove(connection, &guard))
    }

    /// The hot path: no lock, and no reference count.
    fn deliver(&self, port: u16) -> bool {
        let guard = start_read();
        self.find(port, &guard)
            .map(|connection| connection.packets.fetch_add(1, Relaxed))
            .is_some()
    }
}

fn main() {
    let table = ConnectionTable::new();
    assert!(table.open(ADMIN_PORT) && table.keep_alive(ADMIN_PORT));
    assert!(!table.open(ADMIN_PORT));

    let ports = 1024..=LAST_PORT;
    let mut sent = 0;
    thread::scope(|scope| {
        let accepting = scope.spawn(|| assert!(ports.clone().all(|port| table.open(port))));
        while sent == 0 || !accepting.is_finished() {
            assert!(table.deliver(ADMIN_PORT), "a packet was lost");
            sent += 1;
        }
    });

    let guard = start_read();
    let admin = table.find(ADMIN_PORT, &guard).unwrap();
    assert_eq!(admin.packets.load(Relaxed), sent);
    let queued = || table.oldest_first.iter(&guard);
    let evicted = ports.len() - CAPACITY;
    assert!(queued().map(|c| c.port).eq(ports.skip(evicted)));
    assert!(queued().all(|c| table.bucket(c.port).contains(c)));
    let hashed = table.buckets.iter().flat_map(|list| list.iter(&guard));
    assert_eq!(hashed.count(), CAPACITY + 1);
    drop(guard);

    urcu_core::barrier();
    assert_eq!(CLOSED.load(Relaxed), evicted);
    println!("{sent} packets delivered while {evicted} connections were evicted");
}
