//! A reader beside each change to a list, and writers beside each other.

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread;
use rp_list::{Link, start_read};

use crate::model;

/// Loom fails the model unless each read of `id` is ordered after its creation and before its drop.
struct Object {
    id: UnsafeCell<u8>,
    link: Link,
}

// SAFETY: `id` is written only on drop.
unsafe impl Sync for Object {}

rp_list::adapter!(ById = Object { link });

impl Object {
    fn id(&self) -> u8 {
        // SAFETY: as for `Sync`.
        self.id.with(|id| unsafe { *id })
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        self.id.with_mut(|_| ());
    }
}

fn object(id: u8) -> Arc<Object> {
    let (id, link) = (UnsafeCell::new(id), Link::new());
    Arc::new(Object { id, link })
}

/// Each test changes the list `[10, 20, 30]` beside one walk, which must see one of the sequences
/// given. The last of them is the list afterwards.
macro_rules! beside_a_reader {
    ($($name:ident: |$list:ident, $middle:pat_param, $guard:ident| $change:expr => $($seen:expr),+;)*) => {$(
        #[test]
        fn $name() {
            model(|| {
                let allowed: &[&[u8]] = &[&[10, 20, 30], $(&$seen),+];
                let $list = filled(&[10, 20, 30]);
                let reader = thread::spawn({
                    let list = $list.clone();
                    move || ids(&list)
                });
                {
                    let $guard = &start_read();
                    let $middle = $list.iter($guard).nth(1).unwrap();
                    $change;
                }
                urcu_core::barrier();
                let seen = reader.join().unwrap();
                assert!(allowed.contains(&&*seen), "{seen:?}");
                assert_eq!(ids(&$list), *allowed.last().unwrap());
            });
        }
    )*};
}

macro_rules! models {
    ($module:ident, $type:ident) => {
        mod $module {
            use super::*;

            type Tested = rp_list::$type<ById>;

            fn filled(ids: &[u8]) -> Arc<Tested> {
                Arc::new(ids.iter().copied().map(object).collect())
            }

            fn ids(list: &Tested) -> Vec<u8> {
                list.iter(&start_read()).map(Object::id).collect()
            }

            fn insert_sorted(list: &Tested, id: u8) {
                let by_id = |a: &Object, b: &Object| a.id().cmp(&b.id());
                list.insert_sorted_by(object(id), by_id, &start_read()).unwrap();
            }

            beside_a_reader! {
                push_front: |list, _, guard| list.push_front(object(5), guard).unwrap()
                    => [5, 10, 20, 30];
                push_back: |list, _, guard| list.push_back(object(35), guard).unwrap()
                    => [10, 20, 30, 35];
                insert_after: |list, middle, guard| list.insert_after(middle, object(25), guard).unwrap()
                    => [10, 20, 25, 30];
                insert_before: |list, middle, guard| list.insert_before(middle, object(15), guard).unwrap()
                    => [10, 15, 20, 30];
                insert_sorted_by: |list, _, _guard| insert_sorted(&list, 25) => [10, 20, 25, 30];
                replace: |list, middle, guard| list.replace(middle, object(21), guard).unwrap()
                    => [10, 21, 30];
                remove: |list, middle, guard| list.remove(middle, guard) => [10, 30];
                pop_front: |list, _, guard| list.pop_front(guard) => [20, 30];
                pop_back: |list, _, guard| list.pop_back(guard) => [10, 20];
                retain: |list, _, guard| list.retain(|object| object.id() == 30, guard)
                    => [20, 30], [10, 30], [30];
                clear: |list, _, guard| list.clear(guard) => [];
            }

            #[test]
            fn a_relinked_object_leads_no_reader_into_its_new_list() {
                model(|| {
                    let (old, new, moved) = (filled(&[20]), filled(&[99]), object(10));
                    old.push_front(moved.clone(), &start_read()).unwrap();
                    let reader = thread::spawn({
                        let old = old.clone();
                        move || ids(&old)
                    });
                    old.remove(&moved, &start_read());
                    new.push_front(moved.clone(), &start_read()).unwrap_err();
                    urcu_core::barrier();
                    new.push_front(moved, &start_read()).unwrap();
                    let seen = reader.join().unwrap();
                    assert!(seen == [10, 20] || seen == [20], "{seen:?}");
                });
            }

            #[test]
            fn sorted_insert_against_sorted_insert_and_remove() {
                model(|| {
                    let list = filled(&[10, 30]);
                    let other = thread::spawn({
                        let list = list.clone();
                        move || insert_sorted(&list, 20)
                    });
                    insert_sorted(&list, 15);
                    list.pop_front(&start_read());
                    other.join().unwrap();
                    assert_eq!(ids(&list), [15, 20, 30]);
                    urcu_core::barrier();
                });
            }

            #[test]
            fn two_lists_race_for_one_link() {
                model(|| {
                    let (ours, theirs, wanted) = (filled(&[]), filled(&[]), object(1));
                    let other = thread::spawn({
                        let (theirs, wanted) = (theirs.clone(), wanted.clone());
                        move || theirs.push_back(wanted, &start_read()).is_ok()
                    });
                    let won = ours.push_back(wanted, &start_read()).is_ok();
                    assert_ne!(won, other.join().unwrap());
                    assert_eq!((ours.is_empty(), theirs.is_empty()), (!won, won));
                });
            }
        }
    };
}

models!(list, List);
models!(hlist, HList);
