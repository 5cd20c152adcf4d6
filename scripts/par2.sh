#!/usr/bin/env bash
# Prints the table of docs/protecting-files.md: ldpcfile beside par2 at equal overhead, one thread each.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -z ${LDPCFILE:-} ]]; then
    cargo build --release
    LDPCFILE=target/release/ldpcfile
fi
LDPCFILE=$(realpath "$LDPCFILE")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

# Two full groups of 1024 frames, so that no filler counts as overhead.
bytes=$((2 * 1024 * 7248))
head -c $bytes /dev/urandom > original

protect_ldpcfile() { "$LDPCFILE" encode -q -j1 -c 9/10 --spread 1024 ../original -o data; }
check_ldpcfile() { "$LDPCFILE" decode -q -j1 --test data; }
repair_ldpcfile() { "$LDPCFILE" decode -q -j1 data -o repaired && cmp -s repaired ../original; }

# Of par2's default 2000 blocks, 185 make its files as large as ldpcfile's.
protect_par2() { cp ../original data && par2 create -qq -t1 -c185 -n1 data; }
check_par2() { par2 verify -qq -t1 data.par2; }
repair_par2() { par2 repair -qq -t1 data.par2 && cmp -s data ../original; }

# Runs `$1_$tool` in folder $2, and prints megabytes of the original per second of CPU time.
speed() {
    local TIMEFORMAT='%3U %3S'
    { time (cd "$2" && "$1_$tool" > /dev/null 2>&1); } 2>&1 | awk -v bytes=$bytes '{ printf "%.0f MB/s", bytes / ($1 + $2) / 1e6 }'
}

# Copies the protected files to `damaged`. Bit errors hit all of them, and a burst hits the data.
damage() {
    rm -rf damaged && cp -r "$tool" damaged
    for file in "$tool"/*; do
        if [[ $1 == --ber || $file == */data ]]; then
            "$LDPCFILE" channel -qf "$@" "$file" -o "damaged/${file##*/}"
        fi
    done
}

# Prints the last of the rising values, given after an option of `channel`, that is repaired.
survives() {
    local option=$1 last=none value
    for value in "${@:2}"; do
        damage "$option" "$value"
        (cd damaged && "repair_$tool" > /dev/null 2>&1) || break
        last=$value
    done
    echo "$last"
}

printf '%s\n' '' --- overhead protect 'check an intact file' 'repair a burst of 64 KiB' \
    'highest bit error rate repaired' 'longest burst repaired' > rows
for tool in ldpcfile par2; do
    mkdir "$tool"
    protect=$(speed protect "$tool")
    overhead=$(cat "$tool"/* | wc -c | awk -v bytes=$bytes '{ printf "%.1f%%", 100 * ($1 / bytes - 1) }')
    check=$(speed check "$tool")
    damage --burst 65536
    repair=$(speed repair damaged)
    ber=$(survives --ber 1e-7 1e-6 2e-6 5e-6 1e-5 1e-4 1e-3 2e-3 5e-3 1e-2 2e-2)
    burst=$(survives --burst 65536 98304 131072 196608 262144 1310720 1572864)
    printf '%s\n' "$tool" --- "$overhead" "$protect" "$check" "$repair" "$ber" "$((${burst/none/0} >> 10)) KiB" > "$tool.column"
done
paste -d '|' rows ldpcfile.column par2.column | sed 's/|/ | /g; s/.*/| & |/'
