//! The single writer, and its removal by the paper's swap (`remove_by_swapping`).

use std::thread;

use rp_rbtree::{Computed, Operation, SingleWriter, TreeMap, start_read};
use rp_testkit::{
    DropCounter, Key, Value, at_nth_call, eventually, panic_at_nth_call, panic_message,
    with_watchdog,
};
use urcu_core::prelude::*;
use urcu_core::{Mb, Qsbr};

use crate::ordered::seeded;

/// The root is 2, and its successor is two levels down.
fn tree_with_a_deep_successor<D: Domain>(drops: DropCounter) -> SingleWriter<Key, Value, D> {
    let mut writer = SingleWriter::default();
    writer.extend([2, 1, 4, 3].map(|id| (Key::tracked(id, drops), Value::tracked(id, drops))));
    writer
}

#[test]
fn the_swap_waits_for_a_reader_on_its_way_to_the_successor() {
    urcu_core::domain!(Private: Mb);
    let drops = DropCounter::new();
    let mut writer = tree_with_a_deep_successor::<Private>(drops);
    let reader = writer.reader();
    with_watchdog(|| {
        thread::scope(|scope| {
            let guard = Private::start_read();
            let doomed = reader.get(&2, &guard).unwrap();
            let (mut writer, mut removal) = (Some(&mut writer), None);
            let swap_at_the_root = || {
                let writer = writer.take().unwrap();
                removal = Some(scope.spawn(|| writer.remove_and_wait(&2)));
                eventually("the swap begins", || !reader.contains_key(&2, &guard));
            };
            let find_successor = || assert!(reader.contains_key(&Key::new(3), &guard));
            assert!(at_nth_call(0, swap_at_the_root, find_successor));

            // The successor is in two places now, but a scan yields it once.
            assert!(reader.keys(&guard).map(Key::id).eq([1, 3, 4]));
            assert!(reader.keys(&guard).rev().map(Key::id).eq([4, 3, 1]));
            let removal = removal.unwrap();
            assert!(!removal.is_finished() && doomed.number() == 2);
            drop(guard);
            assert_eq!(removal.join().unwrap().unwrap().number(), 2);
        });
    });
    drop((writer, reader));
    Private::barrier();
    drops.assert_all_dropped();
}

#[test]
fn waiting_inside_a_section_panics_and_changes_nothing() {
    let mut writer = TreeMap::from([(1, 1)]).into_single_writer();
    let guard = start_read();
    let message = panic_message(|| writer.remove_and_wait(&1));
    assert!(message.contains("remove_and_wait"), "{message}");
    assert_eq!(writer.get(&1, &guard), Some(&1));
}

#[test]
fn a_swap_whose_wait_panics_still_finishes() {
    urcu_core::domain!(Private: Mb);
    let drops = DropCounter::new();
    let mut writer = tree_with_a_deep_successor::<Private>(drops);
    let mut section = None;
    let open_section = || section = Some(Private::start_read());
    panic_message(|| at_nth_call(0, open_section, || _ = writer.remove_and_wait(&2)));
    drop(section);

    let map = writer.try_into_map().unwrap();
    map.validate();
    assert!(map.into_keys().map(|key| key.id()).eq([1, 3, 4]));
    Private::barrier();
    drops.assert_all_dropped();
}

#[test]
fn a_qsbr_thread_must_go_offline_to_wait() {
    urcu_core::domain!(Private: Qsbr);
    let mut writer = tree_with_a_deep_successor::<Private>(DropCounter::new());
    let mut thread = Private::register();
    assert!(panic_message(|| writer.remove_and_wait(&2)).contains("remove_and_wait"));
    let (key, value) = thread.offline(|| writer.remove_entry_and_wait(&2)).unwrap();
    assert_eq!((key.id(), value.number(), writer.len()), (2, 2, 3));
}

#[test]
fn a_panic_at_any_call_of_a_swap_changes_nothing() {
    urcu_core::domain!(Private: Mb);
    let drops = DropCounter::new();
    let mut ids = Vec::from_iter(0..60);
    let mut writer = SingleWriter::<_, _, Private>::default();
    writer.extend(
        ids.iter()
            .map(|&id| (Key::tracked(id, drops), Value::tracked(id, drops))),
    );
    seeded(0).shuffle(&mut ids);
    for id in ids {
        let len = writer.len();
        let mut n = 0;
        while panic_at_nth_call(n, || {
            assert!(writer.remove_and_wait(&Key::new(id)).is_some())
        }) {
            let map = writer.try_into_map().unwrap();
            map.validate();
            assert_eq!(map.len(), len);
            writer = map.into_single_writer();
            n += 1;
        }
    }
    Private::barrier();
    drops.assert_all_dropped();
}

#[test]
fn the_writer_has_the_maps_writes_and_the_reader_its_reads() {
    let mut writer = TreeMap::from_iter((1..=8).map(|key| (key, 0))).into_single_writer();
    let (reader, guard) = (writer.reader(), &start_read());
    assert_eq!(writer.insert(1, 10, guard), Some(&0));
    assert_eq!(writer.try_insert(1, 11, guard).unwrap_err().current, &10);
    assert_eq!(writer.get_or_insert_with(9, || 90, guard), &90);
    assert_eq!(writer.update(2, |n| n + 20, guard), Some(&20));
    let computed = writer.compute(3, |_| Operation::Remove, guard);
    assert!(matches!(computed, Computed::Removed(0)));
    assert_eq!(writer.remove(&4, guard), Some(&0));
    assert_eq!(writer.remove_entry(&5, guard), Some((&5, &0)));
    assert_eq!(writer.remove_if(&6, |_, _| false, guard), None);
    assert_eq!(writer.pop_first(guard), Some((&1, &10)));
    assert_eq!(writer.pop_last(guard), Some((&9, &90)));
    writer.retain(|&key, _| key != 7, guard);

    assert_eq!(format!("{writer:?}"), "{2: 20, 6: 0, 8: 0}");
    assert_eq!(reader.floor(&5, guard), reader.first(guard));
    assert_eq!(reader.ceiling(&7, guard), reader.last(guard));
    assert!(reader.range(3.., guard).eq([(&6, &0), (&8, &0)]));
    assert!(reader.values(guard).eq(&[20, 0, 0]));
    writer.clear(guard);
    assert!(reader.is_empty());
}

#[test]
fn the_map_lives_until_its_last_handle_is_dropped() {
    let drops = DropCounter::new();
    let reader = TreeMap::from([(1, drops.track(7))])
        .into_single_writer()
        .reader();
    assert_eq!(**reader.get(&1, &start_read()).unwrap(), 7);
    drop(reader);
    drops.assert_all_dropped();
}
