//! Good and bad hash functions behind one type, so that a map is compiled once for all of them.

use std::hash::{BuildHasher, Hasher};

/// A deterministic [`BuildHasher`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hashing {
    /// Spreads keys over all 64 bits.
    #[default]
    Mixed,
    /// An integer is its own hash, so a test can choose its bucket.
    Identity,
    /// Every key has this hash.
    Constant(u64),
}

impl BuildHasher for Hashing {
    type Hasher = TestHasher;

    fn build_hasher(&self) -> TestHasher {
        TestHasher {
            hashing: *self,
            state: 0,
        }
    }
}

/// The hasher that [`Hashing`] builds.
#[derive(Clone, Debug)]
pub struct TestHasher {
    hashing: Hashing,
    state: u64,
}

impl Hasher for TestHasher {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.write_u64(u64::from_le_bytes(word));
        }
    }

    fn write_u64(&mut self, word: u64) {
        self.state = mix(self.state) ^ word;
    }

    fn finish(&self) -> u64 {
        match self.hashing {
            Hashing::Mixed => mix(self.state),
            Hashing::Identity => self.state,
            Hashing::Constant(hash) => hash,
        }
    }
}

/// Maps zero to zero, which leaves the first word written as it is.
fn mix(word: u64) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let word = (word ^ (word >> 32)).wrapping_mul(ODD);
    let word = (word ^ (word >> 29)).wrapping_mul(ODD);
    word ^ (word >> 32)
}
