//! `NameMap`: its key types and lengths, and its traits.

mod features;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ffi::{CStr, CString, OsStr};
use std::fmt::Debug;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use rp_hash::{MoveError, Name, NameMap, start_read};
use rp_testkit::Hashing;

/// Each length around those of recycled blocks, and some far beyond.
fn lengths() -> impl Iterator<Item = usize> {
    (0..360).chain([4096, 65_537, 3 << 20])
}

/// Takes every one of some distinct names through each way into and out of a node.
fn exercise<K>(names: impl Iterator<Item = K::Owned>)
where
    K: Name<Owned: Hash + Eq + Debug> + Debug + ?Sized,
{
    let owned = Vec::from_iter(names);
    let names = Vec::from_iter(owned.iter().map(AsRef::<K>::as_ref));
    let (map, guard) = (NameMap::with_hasher(Hashing::Mixed), start_read());
    for (number, &name) in names.iter().enumerate().skip(1) {
        assert_eq!(map.insert(name, 0, &guard), None);
        assert_eq!(map.insert(name, number, &guard), Some(&0));
    }
    for (number, pair) in (1..).zip(names.windows(2)) {
        assert_eq!(map.move_key(pair[1], pair[0], &guard), Ok(&number));
        assert_eq!(
            map.get_many([pair[0], pair[1]], &guard),
            [Some(&number), None]
        );
        assert!(map.get_key_value(pair[0], &guard) == Some((pair[0], &number)));
    }
    let refusal = Err(MoveError::TargetOccupied(names[1]));
    assert_eq!(map.move_key(names[0], names[1], &guard), refusal);
    assert_eq!(
        map.move_over(names[0], names[1], &guard),
        Ok((&1, Some(&2)))
    );

    let model = HashMap::<_, _>::from_iter(map.iter(&guard).map(|(name, &n)| (name.to_owned(), n)));
    assert_eq!(model.len(), names.len() - 2);
    assert!(HashMap::from_iter(map) == model);
}

#[test]
fn strings_of_any_length() {
    exercise::<str>(lengths().map(|len| "é".repeat(len / 2) + &"\0".repeat(len % 2)));
}

#[test]
fn bytes_of_any_length() {
    exercise::<[u8]>(lengths().map(|len| (0..len).map(|n| !n as u8).collect()));
}

#[test]
fn c_strings_of_any_length() {
    exercise::<CStr>(lengths().map(|len| CString::new(vec![0xfe; len]).unwrap()));
}

#[cfg(unix)]
#[test]
fn paths_and_os_strings_that_are_not_utf8() {
    use std::ffi::OsString;
    use std::os::unix::ffi::OsStringExt;

    let names = || lengths().map(|len| OsString::from_vec(vec![0xff; len]));
    exercise::<OsStr>(names());
    exercise::<Path>(names().map(PathBuf::from));
}

#[test]
fn paths_are_compared_as_paths_and_keep_their_spelling() {
    let [plain, fancy] = ["a/b", "a//./b/"].map(Path::new);
    let (map, guard) = (NameMap::from([(fancy, 1)]), start_read());
    let spelling = || map.get_key_value(plain, &guard).unwrap().0.as_os_str();
    assert_eq!(map.move_over(fancy, plain, &guard), Ok((&1, None)));
    assert_eq!(spelling(), OsStr::new("a//./b/"));
    assert_eq!(map.insert(plain, 2, &guard), Some(&1));
    assert_eq!((spelling(), map.len()), (OsStr::new("a/b"), 1));
}

#[test]
fn values_of_any_layout() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    fn check<V: Clone + Debug + PartialEq + Send + Sync + 'static>(value: V) {
        let (map, guard) = (NameMap::new(), start_read());
        for name in (1..40).map(|len| "x".repeat(len)) {
            map.insert("", value.clone(), &guard);
            let moved = map.move_key("", &name, &guard).unwrap();
            assert!(std::ptr::from_ref(std::hint::black_box(moved)).is_aligned());
            assert_eq!(map.get_key_value(&name, &guard), Some((&*name, &value)));
        }
    }
    check(());
    check(7_u8);
    check(u128::MAX);
    check(Aligned(7));
    check(String::from("dropped"));
}

#[test]
fn what_a_call_lends_does_not_borrow_the_name() {
    let (map, guard) = (NameMap::<str, u8>::new(), start_read());
    let inserted = map.try_insert(&String::from("a"), 1, &guard).unwrap();
    let moved = map.move_key("a", &String::from("b"), &guard).unwrap();
    let (again, _) = map.move_over("b", &String::from("c"), &guard).unwrap();
    assert_eq!([inserted, moved, again], [&1; 3]);
}

#[test]
fn it_collects_from_any_form_of_a_name_and_gives_owned_ones_back() {
    let mut map = NameMap::<str, u8>::from_iter([(String::from("a"), 1)]);
    map.extend([(Cow::Borrowed("b"), 2)]);
    (&map).extend([(&String::from("c"), 3)]);
    map.extend(NameMap::from([("d", 4)]).iter(&start_read()));
    assert_eq!(map, NameMap::from([("a", 1), ("b", 2), ("c", 3), ("d", 4)]));
    assert_ne!(map, NameMap::from([("a", 1), ("b", 2), ("c", 3), ("e", 4)]));

    let paths = NameMap::<Path, u8>::from_iter([("/tmp", 1)]);
    assert_eq!(format!("{paths:?}"), r#"{"/tmp": 1}"#);
    assert!(paths.keys(&start_read()).eq([Path::new("/tmp")]));
    assert!(paths.into_keys().eq([PathBuf::from("/tmp")]));
}
