# Sourced by the other scripts.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The crates that users depend on, as arguments for cargo.
CRATES=(-p urcu-core -p rp-list -p rp-hash -p rp-rbtree -p rp-btree)
# For the builds that run slowly: leaves out the long tests that count one writer's bytes, work or
# nodes, and the simulation, which would take half of the time there.
SKIP_COUNTING=(--skip={memory_is_,memory_level,memory_follows,does_not_swell,is_linear,is_no_leak,shape::}
    --skip={resident::,sweeps_list_only,a_clone_shrinks,hot_key::,simulation::})
# Saves a fifth of a build.
NO_DEBUG_ASSERTIONS=CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false
# The oldest Rust that the crates declare.
OLDEST_VERSION=$(sed -n 's/^rust-version = "\(.*\)"/\1.0/p' Cargo.toml)
# Systems that cannot be run here.
TYPE_CHECKED=(aarch64-apple-darwin aarch64-linux-android wasm32-unknown-emscripten x86_64-pc-windows-msvc)
# The Rust for other targets: conda-forge has its source, and its std for aarch64 and for those systems.
CROSS_VERSION=1.93.1
TARGET_ROOT=${CARGO_TARGET_DIR:-$PWD/target}

# Builds with other compiler flags, in a directory of their own so that no other build is redone.
variant() {
    export CARGO_TARGET_DIR=$TARGET_ROOT/$1 RUSTFLAGS=$2
}

# Switches to the version of Rust that `.ci/install` has put in /opt, or else to rustup's.
use_rust() {
    export PATH=/opt/rust-$1/bin:$PATH RUSTUP_TOOLCHAIN=$1
    if [[ $(rustc --version) != "rustc $1 "* ]]; then
        echo "$0: Rust $1 was not found; run .ci/install, or install it with rustup" >&2
        exit 1
    fi
}

# run_tests [CARGO OPTION...] -- [TEST OPTION...]
run_tests() {
    cargo test --tests --no-fail-fast "$@"
}

usage() {
    echo "usage: $0 $1" >&2
    exit 2
}
