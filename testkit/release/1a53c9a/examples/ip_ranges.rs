//! A table of address ranges that answers "whose address is this?" while ranges come and go.
//!
//! It checks every answer: a permanent range is always found, a leased one gives its own holder or
//! nobody, and an address between ranges belongs to nobody.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::thread;

use rp_rbtree::{Guard, TreeMap, start_read};

const LEASE_ROUNDS: usize = 200;

struct Block {
    last: Ipv4Addr,
    owner: String,
}

/// Ranges that do not overlap, by their first address.
#[derive(Default)]
struct RangeTable {
    blocks: TreeMap<Ipv4Addr, Block>,
    /// The map makes each write atomic, but "check for overlap, then insert" is two calls.
    assigning: Mutex<()>,
}

impl RangeTable {
    fn owner_of<'g>(&'g self, address: Ipv4Addr, guard: &'g Guard) -> Option<&'g str> {
        let (_, block) = self.blocks.floor(&address, guard)?;
        (address <= block.last).then_some(&block.owner)
    }

    /// Refuses a range that overlaps another, and names the other's owner.
    fn assign(&self, range: RangeInclusive<Ipv4Addr>, owner: &str) -> Result<(), String> {
        let (first, last) = range.into_inner();
        let _only_assigner = self.assigning.lock().unwrap();
        let guard = start_read();
        if let Some((_, below)) = self.blocks.floor(&last, &guard)
            && below.last >= first
        {
            return Err(below.owner.clone());
        }
        let owner = owner.to_owned();
        self.blocks.insert(first, Block { last, owner }, &guard);
        Ok(())
    }

    fn release(&self, first: Ipv4Addr) -> bool {
        self.blocks.remove(&first, &start_read()).is_some()
    }
}

fn host(subnet: u8, host: u8) -> Ipv4Addr {
    Ipv4Addr::new(10, 0, subnet, host)
}

/// In each subnet the office has hosts 0 to 99, and 100 to 199 are leased now and then.
fn lease_and_release(table: &RangeTable) {
    for _ in 0..LEASE_ROUNDS {
        for subnet in 0..=255 {
            let range = host(subnet, 100)..=host(subnet, 199);
            table.assign(range, &format!("guest {subnet}")).unwrap();
        }
        for subnet in 0..=255 {
            assert!(table.release(host(subnet, 100)));
        }
    }
}

/// Returns the number of lookups.
fn check_every_subnet(table: &RangeTable) -> usize {
    for subnet in 0..=255 {
        let guard = start_read();
        let owner = |last_byte| table.owner_of(host(subnet, last_byte), &guard);
        assert_eq!(owner(42), Some(&*format!("office {subnet}")));
        assert!(owner(150).is_none_or(|guest| guest == format!("guest {subnet}")));
        assert_eq!(owner(200), None);
    }
    3 * 256
}

fn main() {
    let table = RangeTable::default();
    for subnet in 0..=255 {
        let range = host(subnet, 0)..=host(subnet, 99);
        table.assign(range, &format!("office {subnet}")).unwrap();
    }
    let overlapping = table.assign(host(7, 99)..=host(7, 120), "latecomer");
    assert_eq!(overlapping, Err("office 7".to_owned()));

    let mut lookups = 0;
    thread::scope(|scope| {
        let leasing = scope.spawn(|| lease_and_release(&table));
        while lookups == 0 || !leasing.is_finished() {
            lookups += check_every_subnet(&table);
        }
    });

    assert_eq!(table.blocks.len(), 256);
    println!(
        "{lookups} right answers beside {} leases",
        LEASE_ROUNDS * 256
    );
    for (first, block) in table.blocks.range(host(254, 0).., &start_read()) {
        println!("{first} to {}: {}", block.last, block.owner);
    }
}
