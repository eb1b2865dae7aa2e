//! Each folder here is named after a release's commit, and never changes. If a test of one fails,
//! today's crates have broken a user: mend them.
//!
//! | In the folder | What it is | Run by |
//! |---|---|---|
//! | `guide.md` | The Rust blocks of that release's guide | These doctests |
//! | `examples` | Its example programs, but for those that an earlier folder has unchanged | `scripts/examples` |
//! | `state.json`, `state.bincode` | That release's sample in `state.rs`, as it serialised it | `saved.rs` |
//! | `run.json` | What the first release's `rp-bench all --quick --threads 2` saved | `rp-bench`'s tests |

#![cfg(doctest)]

#[doc = include_str!("1a53c9a/guide.md")]
mod first_guide {}

#[doc = include_str!("6969193/guide.md")]
mod second_guide {}
