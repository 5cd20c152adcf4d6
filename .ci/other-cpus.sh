#!/usr/bin/env bash
# Checks the crate with the Rust that Cargo.toml names as its oldest, and runs the NEON and SSE kernels under QEMU.
# That Rust, and its standard library for Arm, come from conda-forge.
set -euo pipefail
: "${LDPCFILE:?names the binary}"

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

# A CPU without AVX must take the SSE kernels by itself, and give the same bytes and iterations.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
nehalem=(qemu-x86_64 -cpu Nehalem "$LDPCFILE")
head -c 100000 /dev/urandom >in
"$LDPCFILE" encode -q in | "$LDPCFILE" channel -q --esn0 1 >capture
"${nehalem[@]}" encode -q in | "${nehalem[@]}" channel -q --esn0 1 | cmp - capture
for engine in frame batch; do
  "$LDPCFILE" decode -q --engine "$engine" -f --report native.json capture | cmp - in
  "${nehalem[@]}" decode -q --engine "$engine" -f --report nehalem.json capture | cmp - in
  cmp native.json nehalem.json
done
"${nehalem[@]}" bench --seconds 0 -c short-1/2 --json | grep -c '"isa": "sse"' >/dev/null
if "${nehalem[@]}" decode --isa avx2 capture >/dev/null 2>refusal; then exit 1; fi
grep 'lacks the avx2' refusal
if "${nehalem[@]}" decode --isa avx512 capture >/dev/null 2>refusal; then exit 1; fi
grep 'lacks the AVX-512 of Ice Lake' refusal
