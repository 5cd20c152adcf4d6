#!/usr/bin/env bash
# Redraws the plots of docs/results.md: all of them, or those whose names are given.
#
# The commands are the page's own. Each `sh` block that ends in `-o NAME.svg` runs in an empty folder,
# target/results/NAME, which keeps its JSON; the plot goes to docs/images.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -z ${LDPCFILE:-} ]]; then
    cargo build --release
    LDPCFILE=target/release/ldpcfile
fi
LDPCFILE=$(realpath "$LDPCFILE")
# shellcheck disable=SC2317 # The page's commands call it.
ldpcfile() { "$LDPCFILE" "$@"; }

# Prints the block that draws plot $1, or with no argument the names of all plots.
block() {
    awk -v wanted="${1:-}" '
        /^```sh$/ { inside = 1; text = ""; next }
        inside && /^```$/ {
            inside = 0
            if (sub(/.*-o /, "", last) && sub(/\.svg$/, "", last)) {
                if (wanted == "") print last; else if (last == wanted) printf "%s", text
            }
        }
        inside { text = text $0 "\n"; last = $0 }
    ' docs/results.md
}

if (($# == 0)); then
    mapfile -t names < <(block)
    set -- "${names[@]}"
fi
for name; do
    commands=$(block "$name")
    if [[ -z $commands ]]; then
        echo "no plot is called $name; there are: $(block | xargs)" >&2
        exit 2
    fi
    rm -rf "target/results/$name"
    mkdir -p "target/results/$name"
    (cd "target/results/$name" && eval "$commands")
    cp "target/results/$name/$name.svg" docs/images/
done
