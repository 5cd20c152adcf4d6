#!/usr/bin/env bash
# Checks the crate with the Rust that Cargo.toml names as its oldest, and runs the NEON kernels under QEMU.
# That Rust, and its standard library for Arm, come from conda-forge.
set -euo pipefail

oldest=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
prefix=${XDG_CACHE_HOME:-$HOME/.cache}/ldpcfile/rust-$oldest
if [ ! -x "$prefix/bin/cargo" ]; then
  micromamba create -y -q -p "$prefix" -c conda-forge "rust=$oldest" "rust-std-aarch64-unknown-linux-gnu=$oldest"
fi
old_cargo() {
  RUSTC=$prefix/bin/rustc CARGO_TARGET_DIR=target/oldest \
    CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=cc \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
    "$prefix/bin/cargo" "$@"
}
arm=(--quiet --locked --target aarch64-unknown-linux-gnu)
old_cargo check "${arm[@]}"
old_cargo test "${arm[@]}" --no-default-features --lib --config profile.dev.package.ldpcfile.opt-level=1 -- \
  bits:: bch:: ldpc::accumulate ldpc::frame ldpc::tests codec::dvb --skip on_every_dvb_code
