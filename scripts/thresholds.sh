#!/bin/bash
# Prints the rows of the threshold table in docs/modem.md: for each MODCOD that the standard gives a figure for, the
# lowest Es/N0, in steps of 0.1 dB from that figure, at which 200 frames of noisy symbols all decode.
# Usage: scripts/thresholds.sh [PATTERN]    PATTERN selects MODCOD ids. $LDPCFILE is the binary.
set -euo pipefail
cd "$(dirname "$0")/.."
ldpcfile=${LDPCFILE:-target/release/ldpcfile}
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

at() { awk -v db="$1" -v step="$2" 'BEGIN { printf "%.2f", db + step / 10 }'; }

decodes() {
    "$ldpcfile" channel -q -j 1 -m "$1" --from bits --esn0 "$2" --to cf32 "$work/frames" -f -o "$work/symbols"
    "$ldpcfile" decode -q -j 1 -m "$1" --from cf32 --skip 0 "$work/symbols" 2>/dev/null | cmp -s - "$work/data"
}

awk -F '\t' -v pattern="${1:-}" '
    FILENAME ~ /codes/ { k[$1] = $6; next }
    FILENAME ~ /vlsnr/ { k[$1] = $5; next }
    FNR > 1 && $18 != "" && $1 ~ pattern { print $1, $18, ($1 in k) ? k[$1] : k[$7] }
' tables/codes.tsv tables/vlsnr.tsv tables/modcods.tsv | while read -r id standard k_bch; do
    # A frame of the file payload holds 26 bytes less than k_bch bits.
    head -c $((200 * (k_bch / 8 - 26))) /dev/zero >"$work/data"
    "$ldpcfile" encode -q -m "$id" "$work/data" -f -o "$work/frames"
    step=1
    if decodes "$id" "$(at "$standard" 1)"; then
        while decodes "$id" "$(at "$standard" $((step - 1)))"; do step=$((step - 1)); done
    else
        step=2
        while ((step < 20)) && ! decodes "$id" "$(at "$standard" $step)"; do step=$((step + 1)); done
    fi
    printf '| %s | %s | %s | %+.1f |\n' "$id" "$standard" "$(at "$standard" $step)" "$(at 0 $step)"
done
