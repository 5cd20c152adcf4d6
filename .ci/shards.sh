#!/usr/bin/env bash
# Shards run under GNU parallel add up to the counts of one run, and a repeated or foreign shard is refused.
set -euo pipefail
ldpcfile=$(realpath "${LDPCFILE:?the binary to test}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

run=(sim -q -c short-1/2 --ebn0 0.7:0.1:0.9 --max-frames 503)
"$ldpcfile" "${run[@]}" -o whole.csv
parallel --halt now,fail=1 -q "$ldpcfile" "${run[@]}" -j 1 --shard '{}/4' -o 'shard{}.json' ::: 1 2 3 4
"$ldpcfile" sim -q --merge shard*.json -o merged.csv
cmp whole.csv merged.csv
# Two tables without a single frame error would be equal too.
awk -F, 'NR == 2 { exit !($4 == 503 && $5 > 0) }' merged.csv

refused() {
    local message=$1 status=0
    shift
    "$ldpcfile" sim --merge "$@" 2>refusal || status=$?
    [[ $status == 1 ]] && grep -q "$message" refusal
}
"$ldpcfile" "${run[@]}" --max-iterations 20 --shard 2/4 -o foreign.json
refused 'already counted' shard1.json shard2.json shard1.json
refused 'not a shard of the same run' shard1.json foreign.json
echo "shards: four shards equal one run"
