//! `HashSet`, held against std's.

use std::collections::HashSet as Model;

use rp_hash::{HashSet, start_read};

#[test]
fn random_operations_match_std() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (set, mut model) = (HashSet::new(), Model::new());
    for _ in 0..5000 {
        let (key, guard) = (rng.u8(..), start_read());
        match rng.u8(..100) {
            0 => {
                set.retain(|key| key % 3 == 0, &guard);
                model.retain(|key| key % 3 == 0);
            }
            1..10 => {
                model.insert(key);
                assert_eq!(set.get_or_insert(key, &guard), &key);
            }
            10..50 => assert_eq!(set.insert(key, &guard), model.insert(key)),
            50..65 => assert_eq!(set.remove(&key, &guard), model.remove(&key)),
            65..80 => assert_eq!(set.take(&key, &guard).copied(), model.take(&key)),
            _ => assert_eq!(set.get(&key, &guard), model.get(&key)),
        }
        assert_eq!(set.len(), model.len());
    }
    assert_eq!(set, model.iter().copied().collect());
    assert_eq!(Model::from_iter(set.clone()), model);
    let mut clones = Vec::from_iter(set.iter_cloned());
    assert!(clones.len() == model.len() && clones.drain(..).all(|key| model.remove(&key)));
    assert_eq!(format!("{:?}", HashSet::from([7])), "{7}");
}

#[test]
fn stored_json_still_opens() {
    let set: HashSet<u8> = serde_json::from_str("[3,1,3]").unwrap();
    assert_eq!(set, HashSet::from([1, 3]));
    assert_eq!(serde_json::to_string(&HashSet::from([1])).unwrap(), "[1]");

    let map: rp_hash::HashMap<String, u8> = serde_json::from_str(r#"{"a":1}"#).unwrap();
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"a":1}"#);
}

#[test]
fn rayon_fills_and_reads_every_key() {
    use rayon::prelude::*;

    let set: HashSet<u64> = (0..2000_u64).into_par_iter().map(|n| n / 2).collect();
    assert_eq!(set.par_iter(&start_read()).sum::<u64>(), 499_500);
}

#[test]
fn racing_threads_intern_one_key() {
    let set = HashSet::<Box<u32>>::new();
    let intern = || {
        let guard = start_read();
        let stored = (0..2000).map(|id| &**set.get_or_insert(Box::new(id), &guard));
        Vec::from_iter(stored.map(|id| std::ptr::from_ref(id).addr()))
    };
    let [one, other] = std::thread::scope(|scope| {
        [scope.spawn(intern), scope.spawn(intern)].map(|thread| thread.join().unwrap())
    });
    assert_eq!((set.len(), one), (2000, other));
}
