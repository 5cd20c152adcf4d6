#!/usr/bin/env bash
# Runs all the tests in the packaged crate, which also shows that it lacks no file. Then runs the main job in an
# empty folder, with the binary that the tests ran. That is optimised, and a second build would take four minutes.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo package --quiet --locked --no-verify --allow-dirty --target-dir "$work"
tar -xzf "$work"/package/ldpcfile-*.crate -C "$work"
if [ -d ../shared ]; then
  ln -s "$(realpath ../shared)" "$work/shared"
fi
(cd "$work"/ldpcfile-* && cargo test --locked --target-dir "$root/target")

mkdir "$work/empty"
cd "$work/empty"
PATH=$root/target/debug:$PATH
head -c 3000000 /dev/urandom >in
ldpcfile encode <in >out
ldpcfile decode out | cmp - in
ldpcfile channel --esn0 1.2 out >capture.i8
ldpcfile decode capture.i8 | cmp - in
ldpcfile bench --seconds 1
