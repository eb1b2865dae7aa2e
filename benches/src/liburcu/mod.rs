//! liburcu as a peer. Its constructors are missing from a build that did not find the library.

#[cfg(liburcu)]
mod binding;

use crate::harness::Label;
use crate::maps::MapKind;
use crate::sections::{CallbackKind, SectionKind};

pub(crate) const MISSING: &str =
    "liburcu was not found; install liburcu-dev and build again with RP_BENCH_LIBURCU=1";

macro_rules! if_installed {
    ($constructor:expr) => {{
        #[cfg(liburcu)]
        let constructor = Some($constructor as _);
        #[cfg(not(liburcu))]
        let constructor = None;
        constructor
    }};
}

pub(crate) const SECTIONS: SectionKind = SectionKind {
    label: Label::peer("liburcu memb"),
    build: if_installed!(binding::sections),
};

pub(crate) const CALLBACKS: CallbackKind = CallbackKind {
    label: SECTIONS.label,
    build: if_installed!(binding::callbacks),
};

pub(crate) const LFHT: MapKind = {
    let label = Label::peer("liburcu cds_lfht");
    #[cfg(liburcu)]
    let kind = MapKind::new(label, binding::table);
    #[cfg(not(liburcu))]
    let kind = MapKind::missing(label, MISSING);
    kind
};
