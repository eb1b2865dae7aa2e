//! The lists' standard traits, `serde` and `rayon`.

use std::sync::Arc;

use rp_list::{HList, Link, LinkState, List, SortedList};

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
struct Job {
    id: u8,
    #[serde(skip)]
    link: Link,
}

impl PartialEq for Job {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

rp_list::adapter!(Queued = Job { link });

fn job(id: u8) -> Arc<Job> {
    let link = Link::new();
    Arc::new(Job { id, link })
}

#[test]
fn intrusive_lists_print_and_compare_their_members() {
    let list = List::<Queued>::from_iter([job(1)]);
    assert_eq!(format!("{list:?}"), "[Job { id: 1, link: Link(Linked) }]");
    assert_eq!(list, List::from_iter([job(1)]));
    assert_ne!(list, List::from_iter([job(1), job(2)]));
    assert_ne!(HList::<Queued>::from_iter([job(1)]), HList::default());
}

#[test]
fn the_clone_of_a_member_has_a_free_link() {
    let (list, guard) = (List::<Queued>::from_iter([job(1)]), rp_list::start_read());
    assert_eq!(
        list.front(&guard).unwrap().clone().link.state(),
        LinkState::Free
    );
}

#[test]
fn a_sorted_list_prints_clones_and_extends_like_a_set() {
    let list = SortedList::<u8>::from_iter([3, 1, 3]);
    let mut copy = list.clone();
    assert_eq!(copy, list);
    copy.extend([2, 1]);
    assert_eq!(format!("{list:?} {copy:?}"), "{1, 3} {1, 2, 3}");
    assert_ne!(copy, list);
}

#[test]
fn lists_are_serialised_as_sequences() {
    use bincode::{deserialize, serialize};

    let bytes = serialize(&vec![2_u8, 1]).unwrap();
    let list: List<Queued> = deserialize(&bytes).unwrap();
    let hlist: HList<Queued> = deserialize(&bytes).unwrap();
    let sorted: SortedList<u8> = deserialize(&bytes).unwrap();
    assert_eq!(serialize(&list).unwrap(), bytes);
    assert_eq!(serialize(&hlist).unwrap(), bytes);
    assert_eq!(
        serialize(&sorted).unwrap(),
        serialize(&vec![1_u8, 2]).unwrap()
    );
    assert!(deserialize::<SortedList<u8>>(&u64::from(u32::MAX).to_le_bytes()).is_err());
}

#[test]
fn parallel_iteration_keeps_the_order() {
    use rayon::prelude::*;

    let mut list: List<Queued> = (0..50).into_par_iter().map(job).collect();
    list.par_extend((50..100).into_par_iter().map(job));
    let guard = rp_list::start_read();
    let ids: Vec<_> = list.par_iter(&guard).map(|job| job.id).collect();
    assert!(ids.into_iter().eq(0..100));
}
