#!/usr/bin/env bash
# The sensitivity and error-floor figures of docs/performance.md, through encode, channel and decode with their
# default options. It takes about six minutes of one core. $LDPCFILE names the binary.
set -euo pipefail
ldpcfile=${LDPCFILE:-ldpcfile}
tables=$(dirname "$0")/../tables

# Prints how many of FRAMES frames of CODE fail at ESN0.
failures() {
  local code=$1 esn0=$2 frames=$3 k_bch
  k_bch=$(awk -v code="$code" '$1 == code { print $6 }' "$tables/codes.tsv")
  head -c $((frames * (k_bch / 8 - 26))) /dev/zero | "$ldpcfile" encode -q -c "$code" |
    "$ldpcfile" channel -q --esn0 "$esn0" | { "$ldpcfile" decode --test 2>&1 || true; } |
    awk -v frames="$frames" '
      $2 == frames && $3 == "frames" { whole = 1 }
      /could not be recovered/ { failed = $2 }
      END { print whole ? failed + 0 : "not all frames were found" }'
}

row() { printf '%-18s %6s dB %7s frames: %s failed\n' "$1" "$2" "$3" "$(failures "$@")"; }

echo "0.10 dB (rates 1/4 and 3/5: 0.15 dB) above where float sum-product loses one frame in ten"
for point in 1/4:-2.89 1/3:-1.61 1/2:0.84 3/5:2.14 3/4:3.95 9/10:6.34; do
  row "s2-normal-${point%:*}" "${point#*:}" 1000
done

echo "Each QPSK MODCOD that has a figure, at that figure"
awk -F'\t' '$9 == 2 && $8 == 0 && $18 != "" { print $7, $18 }' "$tables/modcods.tsv" | while read -r code esn0; do
  row "$code" "$esn0" 1000
done

echo "The error floor"
row s2-normal-1/2 1.00 100000
row s2-normal-3/4 4.03 100000

echo "Strong signals"
for rate in 1/4 1/2 3/4 9/10; do
  for esn0 in 7 8 10 12 15 20 25 30; do row "s2-normal-$rate" "$esn0" 300; done
done
