#!/usr/bin/env bash
# Times the working tree's `decode` beside an earlier commit's: the whole process on one thread, on the same files.
#
#     scripts/compare.sh fa876d5 [CASE...]
#
# A case is CODE@ESN0_DB, such as 1/2@1.0, or matrix.alist@3. The two binaries take turns, and each figure is the
# median over the rounds. The environment may set:
#   ROUNDS    how many, odd [9]
#   MEGABYTES the size of each file of LLRs [64]
#   ISAS      the instruction sets [those of avx512, avx2 and neon that the CPU has]
#   LDPCFILE  the present binary, and EARLIER the earlier one, if they are built already
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
commit=${1:?usage: scripts/compare.sh COMMIT [CODE@ESN0_DB...]}
shift
cases=("$@")
if [ ${#cases[@]} = 0 ]; then
  cases=(1/4@-2.35 1/2@1.00 3/4@4.03 9/10@6.42 1/4@-0.35 1/2@3.00 3/4@6.03 9/10@8.42)
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ -z "${LDPCFILE:-}" ]; then
  cargo build --quiet --release --manifest-path "$root/Cargo.toml" --target-dir "$root/target"
  LDPCFILE=$root/target/release/ldpcfile
fi
if [ -z "${EARLIER:-}" ]; then
  earlier=$root/target/compare/$(git -C "$root" rev-parse --verify "$commit^{commit}")
  if [ ! -d "$earlier" ]; then
    mkdir -p "$earlier"
    git -C "$root" archive "$commit" | tar -x -C "$earlier"
  fi
  cargo build --quiet --release --locked --manifest-path "$earlier/Cargo.toml" --target-dir "$earlier/target"
  EARLIER=$earlier/target/release/ldpcfile
fi
if [ -z "${ISAS:-}" ]; then
  for isa in avx512 avx2 neon; do
    if "$LDPCFILE" sim -q -c uncoded --ebn0 0 --max-frames 1 --isa $isa >/dev/null 2>&1; then ISAS+=" $isa"; fi
  done
fi

# Prints the microseconds that binary $1 takes to decode.
microseconds() {
  local start=${EPOCHREALTIME/[.,]/}
  "$1" decode -q -j1 -c "$code" --payload raw --isa "$isa" "$work/llrs" >/dev/null 2>&1 || [ $? = 3 ]
  echo $((${EPOCHREALTIME/[.,]/} - start))
}

median() { sort -g | awk '{ values[NR] = $1 } END { print values[int((NR + 1) / 2)] }'; }

printf '%-24s %8s  %-7s %14s %14s %6s\n' code 'Es/N0' isa "${commit:0:7} Mbit/s" 'now Mbit/s' ratio
for case in "${cases[@]}"; do
  code=${case%@*} esn0=${case##*@}
  # Encoding is cut off when the LLRs fill their file, so the payload is raw, and has no end to miss.
  frame_bytes=$("$LDPCFILE" codes show "$code" --json | sed -n 's/.*"sent_bits": \([0-9]*\).*/\1/p')
  "$LDPCFILE" encode -q -c "$code" --payload raw </dev/urandom | "$LDPCFILE" channel -q -c "$code" --esn0 "$esn0" |
    head -c $((${MEGABYTES:-64} * 1000000 / frame_bytes * frame_bytes)) >"$work/llrs" || true
  bits=$((8 * $("$LDPCFILE" decode -q -c "$code" --payload raw "$work/llrs" 2>/dev/null | wc -c || true)))
  for isa in ${ISAS:-auto}; do
    for _ in $(seq "${ROUNDS:-9}"); do
      echo "$(microseconds "$EARLIER") $(microseconds "$LDPCFILE")"
    done >"$work/rounds"
    printf '%-24s %8s  %-7s %14.0f %14.0f %6.2f\n' "$code" "$esn0" "$isa" \
      "$(awk -v bits=$bits '{ print bits / $1 }' "$work/rounds" | median)" \
      "$(awk -v bits=$bits '{ print bits / $2 }' "$work/rounds" | median)" \
      "$(awk '{ print $1 / $2 }' "$work/rounds" | median)"
  done
done
