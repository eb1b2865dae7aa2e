//! Filling an ordered map with byte-string keys that ascend, as a storage engine fills its memtable.

use std::time::Instant;

use crossbeam_skiplist::SkipMap;
use rp_btree::{BTreeMap, start_read};

use crate::harness::{Case, Contender, Label, Rival, Settings, Target, check, settle_rcu};
use crate::maps::kinds::{BTREE_MAP, SKIPLIST};
use crate::output::numbers::count;
use crate::results::Unit;

/// The keys share a long prefix, so that every comparison has to read past it.
fn key(row: usize) -> Vec<u8> {
    format!("tenant/0042/table/orders/{row:012}").into_bytes()
}

fn contender<M: Default + 'static>(
    label: Label,
    entries: usize,
    insert: impl Fn(&M, Vec<u8>) + 'static,
    len: fn(&M) -> usize,
) -> Contender {
    Contender::new(label, move || {
        Ok(Box::new(move |_| {
            let (map, keys) = (M::default(), Vec::from_iter((0..entries).map(key)));
            let start = Instant::now();
            keys.into_iter().for_each(|key| insert(&map, key));
            let seconds = start.elapsed().as_secs_f64();
            settle_rcu();
            check!(len(&map) == entries, "an insert was lost");
            Ok(vec![entries as f64 / seconds])
        }))
    })
}

pub(super) fn case(settings: &Settings) -> Case {
    let entries = settings.entries(200_000);
    let title = format!(
        "BTreeMap, {} ascending inserts of byte strings",
        count(entries)
    );
    let ours = |map: &BTreeMap<_, _>, key| _ = map.insert(key, 0_u64, &start_read());
    let theirs = |map: &SkipMap<_, _>, key| _ = map.insert(key, 0_u64);
    Case::new(
        "btree/bytes/ascending",
        title,
        1,
        settings.target_schedule(),
    )
    .metric("inserts", Unit::PerSecond)
    .contenders([
        contender(BTREE_MAP, entries, ours, BTreeMap::len),
        contender(SKIPLIST, entries, theirs, SkipMap::len),
    ])
    .target(Target::new(BTREE_MAP, Rival::One(SKIPLIST), 1.0))
    .note("Each round fills an empty map. The keys are made beforehand, and have 37 bytes.")
}
