//! A colour for each contender, the same in every plot and every run.
//!
//! Ours are warm, peers are cool, and limits are grey.

use plotters::style::RGBColor;

use crate::results::{Entry, Role};

const VERMILION: RGBColor = RGBColor(0xd6, 0x33, 0x1c);
const ORANGE: RGBColor = RGBColor(0xf2, 0x8e, 0x00);
const MAGENTA: RGBColor = RGBColor(0xc2, 0x18, 0x7a);
const BROWN: RGBColor = RGBColor(0x8c, 0x4a, 0x1e);
const TEAL: RGBColor = RGBColor(0x00, 0xa6, 0xa6);
const NAVY: RGBColor = RGBColor(0x1f, 0x4e, 0x9e);
const GREEN: RGBColor = RGBColor(0x1b, 0x8a, 0x5a);
const VIOLET: RGBColor = RGBColor(0x7b, 0x5c, 0xc4);
const SKY: RGBColor = RGBColor(0x56, 0xb4, 0xe9);
const LIME: RGBColor = RGBColor(0x8d, 0xb8, 0x4a);
const SLATE: RGBColor = RGBColor(0x2f, 0x3e, 0x46);
const GREY: RGBColor = RGBColor(0xa0, 0xa0, 0xa0);

/// Two contenders share a colour only if they never meet.
pub(super) fn colour(entry: &Entry) -> RGBColor {
    let name = entry.contender.trim_end_matches(", insert first");
    match (entry.role, name) {
        (Role::Limit, _) => GREY,
        (Role::Ours, "urcu-core Mb" | "rp_hash::SplitOrderedMap" | "torp") => ORANGE,
        (Role::Ours, "urcu-core Qsbr" | "rp_hash::NonBlockingMap" | "rp_rbtree::TreeMap") => {
            MAGENTA
        }
        (Role::Ours, "rp_hash::HashMap, get_many" | "rp_hash::NameMap") => ORANGE,
        (Role::Ours, "rp_hash::NameMap, get_many") => MAGENTA,
        (Role::Ours, "rp_hash::FlatMap" | "rp_btree::BTreeMap") => BROWN,
        (Role::Ours, _) => VERMILION,
        (_, "papaya" | "seize" | "RCU, sequence lock" | "STM A" | "rwlock, readers first") => NAVY,
        (_, "dashmap" | "arc-swap" | "bucket spinlocks" | "STM B" | "rwlock, writers first") => {
            GREEN
        }
        (_, "scc::HashIndex" | "scc::TreeIndex" | "crossbeam-epoch" | "bucket rwlocks") => VIOLET,
        (_, "scc::HashMap" | "crossbeam-skiplist" | "liburcu memb" | "table spinlock") => SKY,
        (_, "flurry" | "masstree" | "liburcu cds_lfht" | "dashmap, 4,096 shards") => LIME,
        (_, "horde" | "arctic-map") => TEAL,
        _ => SLATE,
    }
}
