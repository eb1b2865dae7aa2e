//! Each test runs once for each of the two lists.

use std::sync::Arc;

use rp_list::Link;
use rp_testkit::{DropCounter, Tracked};

#[derive(Debug)]
struct Object {
    id: Tracked<u64>,
    link: Link,
    spare: Link,
}

rp_list::adapter!(Main = Object { link });
rp_list::adapter!(Spare = Object { spare });

fn object(drops: DropCounter, id: u64) -> Arc<Object> {
    Arc::new(Object {
        id: drops.track(id),
        link: Link::new(),
        spare: Link::new(),
    })
}

/// The two lists share no trait, so the test files are compiled once for each configuration.
macro_rules! configuration {
    ($name:ident, $list:ident, $domain:ident) => {
        #[path = "."]
        #[allow(clippy::duplicate_mod)]
        mod $name {
            use super::{Main, Object, Spare, object};

            type Flavour = urcu_core::$domain;
            type TestedBy<A> = rp_list::$list<A, Flavour>;
            type Tested = TestedBy<Main>;

            fn ids(list: &Tested) -> Vec<u64> {
                let guard = <Flavour as urcu_core::Domain>::start_read();
                list.iter(&guard).map(|object| *object.id).collect()
            }

            mod hazards;
            mod model;
            mod stress;
        }
    };
}

configuration!(list_memb, List, Memb);
configuration!(hlist_mb, HList, Mb);

#[test]
fn a_list_counts_its_members() {
    let (drops, guard) = (DropCounter::new(), rp_list::start_read());
    let list = rp_list::List::<Main>::from_iter((0..6).map(|id| object(drops, id)));
    assert_eq!(list.len(), 6);
    let first = list.to_arc(list.front(&guard).unwrap()).unwrap();
    list.push_back(first.clone(), &guard).unwrap_err();
    list.replace(&first, object(drops, 6), &guard).unwrap();
    assert_eq!(list.len(), 6);
    list.pop_back(&guard);
    list.retain(|object| *object.id != 2, &guard);
    assert_eq!(list.len(), 4);
    list.clear(&guard);
    assert_eq!(list.len(), 0);
}

#[test]
fn an_hlist_is_one_word() {
    assert_eq!(size_of::<rp_list::HList<Main>>(), size_of::<usize>());
}
