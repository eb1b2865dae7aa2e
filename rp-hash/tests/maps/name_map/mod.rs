//! `NameMap` under the shared suite, and its memory.

mod conformance;
mod memory;
