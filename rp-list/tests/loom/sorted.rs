//! Michael's list: each pair of writes that can collide, and a reader beside each write.

use std::sync::Arc;

use loom::thread;
use rp_list::{SortedList, start_read};

use crate::model;

/// A key, and a version that comparisons ignore. `Arc`'s count tells whether it has been dropped.
#[derive(Debug)]
struct Item(u8, u8, #[expect(dead_code)] Arc<()>);

impl Ord for Item {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Item {}

impl std::borrow::Borrow<u8> for Item {
    fn borrow(&self) -> &u8 {
        &self.0
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Insert(u8),
    Replace(u8),
    Take(u8),
    Get(u8),
    Walk,
}

use Step::{Get, Insert, Replace, Take, Walk};

type Seen = Vec<(u8, u8)>;

#[derive(Default)]
struct Subject {
    list: SortedList<Item>,
    live: Arc<()>,
}

impl Subject {
    /// Holds the keys 10, 20 and 30, at version 0.
    fn new() -> Self {
        let subject = Self::default();
        for key in [30, 20, 10] {
            subject.run(Insert(key), 0);
        }
        subject
    }

    /// Returns what the step was shown, or added.
    fn run(&self, step: Step, version: u8) -> Seen {
        let (list, guard) = (&self.list, &start_read());
        let item = |key| Item(key, version, self.live.clone());
        let pair = |item: &Item| (item.0, item.1);
        Vec::from_iter(match step {
            Insert(key) => list.insert(item(key), guard).then_some((key, version)),
            Replace(key) => list.replace(item(key), guard).map(pair),
            Take(key) => list.take(&key, guard).map(pair),
            Get(key) => list.get(&key, guard).map(pair),
            Walk => return list.iter(guard).map(pair).collect(),
        })
    }

    /// The contents, once it is checked that everything else has been unlinked and dropped.
    fn settle(&self) -> Seen {
        urcu_core::barrier();
        let contents = self.run(Walk, 0);
        assert_eq!(self.list.len(), contents.len());
        assert_eq!(Arc::strong_count(&self.live) - 1, contents.len());
        contents
    }
}

/// Racing the two steps must give what running them in one order or the other does.
fn race(ours: Step, theirs: Step) {
    let in_turn = Arc::new(std::sync::Mutex::new(Vec::new()));
    let outcomes = in_turn.clone();
    model(move || {
        let (first, second) = (Subject::new(), Subject::new());
        let ours_first = (first.run(ours, 1), first.run(theirs, 2), first.settle());
        let earlier = second.run(theirs, 2);
        let theirs_first = (second.run(ours, 1), earlier, second.settle());
        *outcomes.lock().unwrap() = vec![ours_first, theirs_first];
    });
    model(move || {
        let subject = Arc::new(Subject::new());
        let other = thread::spawn({
            let subject = subject.clone();
            move || subject.run(theirs, 2)
        });
        let result = subject.run(ours, 1);
        // Frees what it can while the other thread may still be at work.
        urcu_core::barrier();
        let outcome = (result, other.join().unwrap(), subject.settle());
        let allowed = in_turn.lock().unwrap().clone();
        assert!(
            allowed.contains(&outcome),
            "{outcome:?} is not in {allowed:?}"
        );
    });
}

macro_rules! races {
    ($($name:ident: $ours:expr, $theirs:expr;)*) => {$(
        #[test]
        fn $name() {
            race($ours, $theirs);
        }
    )*};
}

races! {
    insert_beside_a_walk: Insert(15), Walk;
    replace_beside_a_walk: Replace(20), Walk;
    remove_beside_a_walk: Take(20), Walk;
    replace_beside_its_lookup: Replace(20), Get(20);
    remove_beside_a_lookup_behind_it: Take(20), Get(30);
    insert_against_insert_of_one_key: Insert(15), Insert(15);
    insert_against_insert_in_one_gap: Insert(14), Insert(16);
    remove_against_insert_behind_it: Take(20), Insert(25);
    remove_against_insert_before_it: Take(20), Insert(15);
    remove_against_insert_of_its_key: Take(20), Insert(20);
    remove_against_remove_of_one_key: Take(20), Take(20);
    remove_against_remove_of_its_neighbour: Take(10), Take(20);
    replace_against_remove: Replace(20), Take(20);
    replace_against_replace: Replace(20), Replace(20);
    replace_against_insert_behind_it: Replace(20), Insert(25);
}
