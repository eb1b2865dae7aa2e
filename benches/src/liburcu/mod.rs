//! liburcu as a peer. Each constructor here is `None` in a build that did not find the library.

#[cfg(liburcu)]
mod binding;

use crate::harness::Label;
use crate::maps::MapKind;
use crate::sections::{CallbackKind, SectionKind};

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

pub(crate) const LFHT: MapKind = MapKind {
    label: Label::peer("liburcu cds_lfht"),
    write_note: None,
    build: if_installed!(binding::table),
};
