#!/usr/bin/env bash
# Prints the tables of docs/protecting-files.md: ldpcfile beside par2 at equal overhead, one thread each.
#
#     par2.sh speed|strength [MEGABYTES [BLOCKS...]]
#
# par2 gets a column for each number of BLOCKS. Its default is 2000; fewer make it faster, and weaker.
set -euo pipefail
cd "$(dirname "$0")/.."

table=${1:-}
if [[ $table != speed && $table != strength ]]; then
    echo "usage: $0 speed|strength [MEGABYTES [BLOCKS...]]" >&2
    exit 2
fi
bytes=$((${2:-15} * 1000000))
block_counts=("${@:3}")
((${#block_counts[@]})) || block_counts=(2000 100)

if [[ -z ${LDPCFILE:-} ]]; then
    cargo build --release
    LDPCFILE=target/release/ldpcfile
fi
LDPCFILE=$(realpath "$LDPCFILE")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
head -c $bytes /dev/urandom > original

# Each tool works in a folder of its own, and leaves what it has repaired in the file that `result_*` names.
protect_ldpcfile() { "$LDPCFILE" encode -q -j1 -c 9/10 --recovery 10 ../original > data; }
check_ldpcfile() { "$LDPCFILE" decode -q -j1 --test data; }
repair_ldpcfile() { "$LDPCFILE" decode -q -j1 data > repaired; }
result_ldpcfile() { echo repaired; }

# ldpcfile adds 23%. par2's index takes some of that, the more the more blocks it has.
protect_par2() {
    local recovery_blocks=$(((bytes * 23 / 100 - blocks * 170) / (bytes / blocks + 68)))
    par2 create -qq -t1 -b"$blocks" -c$recovery_blocks -n1 data
}
check_par2() { par2 verify -qq -t1 data.par2; }
repair_par2() { par2 repair -qq -t1 data.par2; }
result_par2() { echo data; }

# Runs `$1_$tool` in folder $2, and prints megabytes of the original per second of CPU time.
speed() {
    local TIMEFORMAT='%3U %3S'
    { time (cd "$2" && "$1_$tool" > /dev/null 2>&1); } 2>&1 | awk -v bytes=$bytes '{ printf "%.0f MB/s\n", bytes / ($1 + $2) / 1e6 }'
}

# Each kind of damage takes an amount, and turns a protected file into its damaged copy. A burst hits only the data.
bit_errors() { "$LDPCFILE" channel -qf --ber "$1" "$2" -o "$3"; }
burst() { [[ $2 != */data ]] || "$LDPCFILE" channel -qf --burst "$(($1 * 1000))" "$2" -o "$3"; }
sectors() {
    awk -v percent="$1" -v count=$(($(wc -c < "$2") / 4096)) \
        'BEGIN { srand(1); for (i = 0; i < count; i++) if (100 * rand() < percent) print i }' |
        while read -r sector; do
            dd if=/dev/zero of="$3" bs=4096 seek="$sector" count=1 conv=notrunc status=none
        done
}

# Copies the protected files to `damaged`, with damage of kind $1 and amount $2.
damage() {
    rm -rf damaged && cp -r protected damaged
    for file in protected/*; do
        "$1" "$2" "$file" "damaged/${file##*/}"
    done
}

is_repaired() { cmp -s "damaged/$("result_$tool")" original; }

# Prints the last of the rising amounts, given after a kind of damage, that is repaired.
survives() {
    local last=0 amount
    for amount in "${@:2}"; do
        damage "$1" "$amount"
        { (cd damaged && "repair_$tool" > /dev/null 2>&1) && is_repaired; } || break
        last=$amount
    done
    echo "$last"
}

speed_rows() { printf '%s\n' protect 'check an intact file' 'repair a burst of 1 MB'; }
speed_column() {
    echo "$protect"
    speed check protected
    damage burst 1000
    if ! speed repair damaged || ! is_repaired; then
        echo "$0: $tool did not repair the burst; the file may be too small for it" >&2
        exit 1
    fi
}

strength_rows() { printf '%s\n' 'bit error rate' '4 KiB sectors lost at random' 'one burst'; }
strength_column() {
    survives bit_errors 1e-7 1e-6 2e-6 5e-6 1e-5 1e-4 1e-3 3e-3 5e-3 1e-2
    echo "$(survives sectors 0.2 0.5 2 4 6 8 10)%"
    echo "$(survives burst 1600 2000 3000 3500) kB"
}

# Adds the column of `$tool`, with the heading $1.
add_column() {
    rm -rf protected && mkdir protected
    [[ $tool != par2 ]] || cp original protected/data
    protect=$(speed protect protected)
    {
        printf '%s\n' "$1" ---
        cat protected/* | wc -c | awk -v bytes=$bytes '{ printf "%.1f%%\n", 100 * ($1 / bytes - 1) }'
        "${table}_column"
    } > column
    paste -d '|' rows column > wider && mv wider rows
}

{ printf '%s\n' '' --- overhead && "${table}_rows"; } > rows
tool=ldpcfile
add_column ldpcfile
tool=par2
for blocks in "${block_counts[@]}"; do
    add_column "par2, $blocks blocks"
done
sed 's/|/ | /g; s/.*/| & |/' rows
