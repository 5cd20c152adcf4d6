#!/usr/bin/env bash
# A CPU without AVX must take the SSE kernels by itself, and give the same bytes and iterations.
set -euo pipefail
: "${LDPCFILE:?names the binary}"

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
