# Sourced by the other scripts.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The published crates, as arguments for cargo.
CRATES=(-p urcu-core -p rp-list -p rp-hash -p rp-rbtree -p rp-btree)
# For the slowest two builds, ThreadSanitizer and emulation: leaves out the long tests that count one
# writer's bytes, work or nodes. They would take half of the time there, and run in every other build.
SKIP_COUNTING=(--skip={memory_is_,memory_level,memory_follows,does_not_swell,is_linear,is_no_leak,shape::})
# For the same two: saves a fifth of their build.
NO_DEBUG_ASSERTIONS=CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false
TARGET_ROOT=${CARGO_TARGET_DIR:-$PWD/target}

# Builds with other compiler flags, in a directory of their own so that no other build is redone.
variant() {
    export CARGO_TARGET_DIR=$TARGET_ROOT/$1 RUSTFLAGS=$2
}

# Switches to a compiler that has std's source and other targets. `.ci/install` provides Debian's;
# with rustup's components installed, set CROSS_RUSTC=rustc instead.
use_cross_compiler() {
    export RUSTC=${CROSS_RUSTC:-/usr/bin/rustc}
}

# run_tests [CARGO OPTION...] -- [TEST OPTION...]
run_tests() {
    cargo test --tests --no-fail-fast "$@"
}

usage() {
    echo "usage: $0 $1" >&2
    exit 2
}
