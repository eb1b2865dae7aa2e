//! The `serde` and `rayon` features.

use rp_hash::NameMap;

#[test]
fn the_serde_form_is_that_of_a_map_of_owned_names() {
    use std::collections::BTreeMap;
    use std::ffi::{CStr, OsStr};
    use std::path::Path;

    use bincode::{deserialize, serialize};

    macro_rules! check {
        ($K:ty: $($name:expr),+) => {
            let model = BTreeMap::from([$((<$K>::to_owned($name), 7_u8)),+]);
            let map: NameMap<$K, u8> = deserialize(&serialize(&model).unwrap()).unwrap();
            assert_eq!(map, NameMap::from_iter(model.clone()));
            let read: BTreeMap<_, _> = deserialize(&serialize(&map).unwrap()).unwrap();
            assert_eq!(model, read);
        };
    }
    check!(str: "", "é");
    check!([u8]: b"", b"\xff\0");
    check!(OsStr: OsStr::new(""), OsStr::new("a"));
    check!(Path: Path::new(""), Path::new("/a/b"));
    check!(CStr: c"", c"\xff");

    // An escape keeps the reader from lending the key.
    let text = r#"{"a\nb":1}"#;
    let map: NameMap<str, u8> = serde_json::from_reader(text.as_bytes()).unwrap();
    assert_eq!(serde_json::to_string(&map).unwrap(), text);
    assert!(deserialize::<NameMap<str, u8>>(&u64::from(u32::MAX).to_le_bytes()).is_err());
}

#[test]
fn rayon_fills_and_reads_every_entry() {
    use rayon::prelude::*;

    let entry = |n: u32| (n.to_string(), n);
    let map: NameMap<str, u32> = (0..5000).into_par_iter().map(entry).collect();
    (&map).par_extend([("5000", 5000)]);
    let guard = rp_hash::start_read();
    let right = map
        .par_iter(&guard)
        .filter(|&(name, n)| name == n.to_string());
    assert_eq!(right.count(), 5001);
}
