//! The maps' `Serialize` and `Deserialize`, in a format that writes the length first.

macro_rules! tests {
    (mod $name:ident, $($path:ident)::+) => {
        mod $name {
            use std::collections::BTreeMap;
            use $($path)::+ as Map;
            use bincode::Options;

            #[test]
            fn the_format_is_that_of_std() {
                let model = BTreeMap::from_iter((0..100_u8).map(|n| (n, n / 2)));
                let bytes = bincode::serialize(&model).unwrap();
                let map: Map<u8, u8> = bincode::deserialize(&bytes).unwrap();
                let bytes = bincode::serialize(&map).unwrap();
                assert_eq!(bincode::deserialize::<BTreeMap<u8, u8>>(&bytes).unwrap(), model);
            }

            #[test]
            fn a_false_length_is_an_error() {
                assert!(bincode::deserialize::<Map<u8, u8>>(&u64::from(u32::MAX).to_le_bytes()).is_err());
            }

            #[test]
            fn a_document_written_during_writes_is_valid() {
                /// Changes the map's length at each write of the serializer.
                struct Meddler<'a>(&'a Map<u8, u8>, Vec<u8>);

                impl std::io::Write for Meddler<'_> {
                    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                        let key = 100 + (self.1.len() % 100) as u8;
                        self.0.insert(key, key, &urcu_core::start_read());
                        self.1.write(bytes)
                    }
                    fn flush(&mut self) -> std::io::Result<()> {
                        Ok(())
                    }
                }

                let map = Map::<u8, u8>::from_iter((0..20).map(|n| (n, n)));
                let mut meddler = Meddler(&map, Vec::new());
                let format = bincode::options().reject_trailing_bytes();
                format.serialize_into(&mut meddler, &map).unwrap();
                let read: BTreeMap<u8, u8> = format.deserialize(&meddler.1).unwrap();
                assert!((0..20).all(|n| read.get(&n) == Some(&n)));
            }
        }
    };
}

tests!(mod hash_map, rp_hash::HashMap);
tests!(mod flat_map, rp_hash::FlatMap);
tests!(mod split_ordered_map, rp_hash::SplitOrderedMap);
tests!(mod tree_map, rp_rbtree::TreeMap);
tests!(mod btree_map, rp_btree::BTreeMap);
