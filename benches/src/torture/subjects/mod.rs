//! What is tortured, and the promises that each is held to.
//!
//! Only the thin adapters are generic over the domain. The checks are compiled once.

mod arc_cell;
mod cell;
mod flat;
mod grace_periods;
mod keyed;
mod lists;
mod maps;
mod moves;
mod objects;
mod saves;

use clap::ValueEnum;
use foldhash::fast::FixedState;
use rp_btree::BTreeMap;
use rp_hash::{FlatMap, HashMap, NameMap, NonBlockingMap, SplitOrderedMap};
use rp_rbtree::TreeMap;
use urcu_core::Domain;

use self::arc_cell::ArcCells;
use self::cell::Cells;
use self::flat::Flat;
use self::grace_periods::GracePeriods;
use self::keyed::Keyed;
use self::lists::{Intrusive, Sorted};
use self::maps::OneWriter;
use self::objects::Objects;
use super::flavour::{Flavour, Section, in_domain};
use super::turn::Turn;
use crate::Result;

/// A structure under torture. An error is a broken promise.
pub(super) trait Subject: Send + Sync {
    /// Looks at the structure, and [holds](Turn::hold) what it finds.
    fn read(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()>;

    /// Changes the structure, and marks what it unlinks as replaced.
    fn write(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()>;

    /// What writers do now and then outside any section, where they may wait for readers.
    fn write_and_wait(&self, _turn: &mut Turn) -> Result<()> {
        Ok(())
    }

    /// Checks the state that the threads left behind.
    fn finish(&self, section: &Section<'_>) -> Result<()>;

    fn has_single_writer(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum Structure {
    /// One bare pointer, as in rcutorture
    GracePeriods,
    #[value(alias = "cell")]
    RcuCell,
    List,
    Hlist,
    SortedList,
    /// With moves and resizes
    #[value(alias = "hashmap")]
    HashMap,
    /// The same, with names of many lengths
    NameMap,
    /// With Copy values, and readers that watch their slots
    FlatMap,
    /// With values that it clones and drops
    CloningFlatMap,
    SplitOrderedMap,
    NonBlockingMap,
    ObjectTable,
    #[value(alias = "tree")]
    TreeMap,
    /// TreeMap's single writer, with the removal that waits for readers
    SingleWriter,
    /// With strings for keys
    #[value(name = "btree-map", alias = "btree")]
    BTreeMap,
    /// With guards that change threads
    ArcCell,
}

impl Structure {
    pub(super) fn build(self, flavour: Flavour, seed: u64) -> Box<dyn Subject> {
        in_domain!(flavour, D => self.build_in(D::default(), flavour, seed))
    }

    fn build_in<D: Domain>(self, domain: D, flavour: Flavour, seed: u64) -> Box<dyn Subject> {
        let hasher = FixedState::with_seed(seed);
        let map: Box<dyn keyed::Map> = match self {
            Self::GracePeriods => return Box::new(GracePeriods::new(flavour)),
            Self::RcuCell => return Box::new(Cells::new(domain)),
            Self::ArcCell => return Box::new(ArcCells::new()),
            Self::ObjectTable => return Box::new(Objects::new(hasher, domain)),
            Self::List => Box::new(Intrusive::new(rp_list::List::new_in(domain))),
            Self::Hlist => Box::new(Intrusive::new(rp_list::HList::new_in(domain))),
            Self::SortedList => Box::new(Sorted::new(domain)),
            Self::HashMap => Box::new(HashMap::with_hasher_in(hasher, domain)),
            Self::NameMap => Box::new(NameMap::<[u8], _, _, _>::with_hasher_in(hasher, domain)),
            Self::FlatMap => Box::new(Flat::new(hasher, domain)),
            Self::CloningFlatMap => Box::new(FlatMap::with_hasher_in(hasher, domain)),
            Self::SplitOrderedMap => Box::new(SplitOrderedMap::with_hasher_in(hasher, domain)),
            Self::NonBlockingMap => Box::new(NonBlockingMap::with_hasher_in(hasher, domain)),
            Self::TreeMap => Box::new(TreeMap::new_in(domain)),
            Self::BTreeMap => Box::new(BTreeMap::new_in(domain)),
            Self::SingleWriter => Box::new(OneWriter::new(domain)),
        };
        Box::new(Keyed::new(map, &flavour.start_read()))
    }
}
