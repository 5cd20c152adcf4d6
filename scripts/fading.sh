#!/usr/bin/env bash
# The table of docs/performance.md on the estimated scale: the frames lost on Rayleigh fading, with the scale given and
# with it estimated. $LDPCFILE names the binary.
set -euo pipefail
ldpcfile=$(command -v "${LDPCFILE:-ldpcfile}" | xargs realpath)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Prints how many frames `decode` loses with these options.
lost() {
  { "$ldpcfile" decode -q --test "$@" 2>&1 || [ $? = 3 ]; } | awk '/could not be recovered/ { lost = $2 } END { print lost + 0 }'
}

row() {
  local code=$1 esn0=$2 frames=$3 bits cells=
  bits=$("$ldpcfile" codes show "$code" --json | sed -n 's/.*"info_bits": \([0-9]*\).*/\1/p')
  # The counting numbers are data that is the same in every run.
  head -c $((frames * bits / 8)) <(seq 1000000) | "$ldpcfile" encode -q -c "$code" --payload raw >coded
  for stored in f32:1 i8:4; do
    "$ldpcfile" channel -q -c "$code" --fading rayleigh --esn0 "$esn0" --to "${stored%:*}" coded >llrs
    options=(-c "$code" --payload raw --from "${stored%:*}" --positive 0 --skip 0 llrs)
    cells+=" $(lost "${options[@]}" --llr-scale "${stored#*:}") | $(lost "${options[@]}") |"
  done
  echo "| \`$code\` | $esn0 | $frames |$cells"
}

row 1/2 2.55 200
row 3/4 7.4 200
row 9/10 12.6 200
row short-8/9 12.2 200
"$ldpcfile" codes make peg --n 2000 --k 1800 -o peg.alist
row peg.alist 10.5 2000
