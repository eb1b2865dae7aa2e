//! Makes each Rust block of the guide and the READMEs a doctest.

#![cfg(doctest)]

macro_rules! pages {
    ($($name:ident: $path:literal,)+) => {
        $(#[doc = include_str!($path)] mod $name {})+
    };
}

pages! {
    readme: "../README.md",
    urcu_core_readme: "../urcu-core/README.md",
    rp_hash_readme: "../rp-hash/README.md",
    rp_rbtree_readme: "../rp-rbtree/README.md",
    rp_btree_readme: "../rp-btree/README.md",
    rp_list_readme: "../rp-list/README.md",
    start_page: "src/start.md",
    pictures_page: "src/pictures.md",
    choosing_page: "src/choosing.md",
    comparing_page: "src/comparing.md",
    urcu_core_page: "src/urcu-core.md",
    rp_hash_page: "src/rp-hash.md",
    rp_rbtree_page: "src/rp-rbtree.md",
    rp_btree_page: "src/rp-btree.md",
    rp_list_page: "src/rp-list.md",
    promises_page: "src/promises.md",
    async_page: "src/async.md",
    operating_page: "src/operating.md",
    migrating_page: "src/migrating.md",
    own_structure_page: "src/own-structure.md",
    internals_page: "src/internals.md",
    testing_page: "src/testing.md",
    results_page: "src/results.md",
    releasing_page: "src/releasing.md",
}
