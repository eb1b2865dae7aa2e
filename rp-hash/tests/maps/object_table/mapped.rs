//! Guards that are narrowed to a part of their value.

use std::thread;

use rp_hash::object_table::MappedObjectGuard;
use rp_hash::{ObjectGuard, ObjectReadGuard, ObjectTable, TryLockError};
use rp_testkit::{catch_panic, panic_message, quiet_panic, with_watchdog};

type Table = ObjectTable<u8, (u8, Vec<u8>)>;

fn table() -> Table {
    Table::from([(1, (0, vec![1, 2]))])
}

#[test]
fn a_mapped_guard_holds_the_entry_and_wakes_its_waiter() {
    let table = table();
    let list = ObjectGuard::map(table.lock(&1).unwrap(), |value| &mut value.1[..]);
    let list = MappedObjectGuard::try_map(list, |list| list.get_mut(2)).unwrap_err();
    let mut last = MappedObjectGuard::map(list, |list| &mut list[1]);
    assert_eq!(table.try_read(&1).unwrap_err(), TryLockError::WouldBlock);
    assert!(panic_message(|| table.lock(&1)).contains("already holds"));
    with_watchdog(|| {
        thread::scope(|scope| {
            let remover = scope.spawn(|| table.remove(&1));
            thread::sleep(std::time::Duration::from_millis(5));
            *last += *MappedObjectGuard::key(&last);
            drop(last);
            assert_eq!(remover.join().unwrap(), Some((0, vec![1, 3])));
        });
    });
}

#[test]
fn a_mapped_reader_is_still_a_reader() {
    let table = table();
    let list = ObjectReadGuard::map(table.read(&1).unwrap(), |value| &value.1[..]);
    let list = ObjectReadGuard::try_map(list, |list| list.get(2)).unwrap_err();
    assert_eq!((ObjectReadGuard::key(&list), &*list), (&1, &[1, 2][..]));
    assert_eq!(table.try_read(&1).unwrap().0, 0);
    assert!(panic_message(|| table.lock(&1)).contains("ObjectReadGuard"));
    drop(list);
    assert!(table.try_lock(&1).is_ok());
}

#[test]
fn a_missing_part_gives_the_guard_back_and_a_panic_unlocks() {
    let table = table();
    let refused = ObjectGuard::try_map(table.lock(&1).unwrap(), |value| value.1.get_mut(2));
    assert_eq!(table.try_lock(&1).unwrap_err(), TryLockError::WouldBlock);
    drop(refused);
    let write = || ObjectGuard::map::<u8>(table.try_lock(&1).unwrap(), |_| quiet_panic());
    let read = || ObjectReadGuard::map::<u8>(table.try_read(&1).unwrap(), |_| quiet_panic());
    assert!(catch_panic(write).is_err() && catch_panic(read).is_err());
    let refused = ObjectGuard::try_map(table.try_lock(&1).unwrap(), |_| None::<&mut u8>);
    assert_eq!(ObjectGuard::remove(refused.unwrap_err()), (0, vec![1, 2]));
}
