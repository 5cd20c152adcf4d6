#!/usr/bin/env bash
# Builds and tests the C library and the Python package, and lints all the Python. Both share one unoptimised build
# of the crate, since an optimised one would take four minutes. Needs Debian's python3-venv, g++, pkgconf and valgrind.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'wait; rm -rf "$work"' EXIT
unoptimised=--config=profile.dev.package.ldpcfile.opt-level=0

python3 -m venv "$work/venv"
export VIRTUAL_ENV=$work/venv PATH=$work/venv/bin:$PATH
pip install --quiet --disable-pip-version-check --no-compile maturin mypy ruff numpy scipy matplotlib pytest &
installing=$!

# Cargo gives the crate the same features as for the wheel only if the Python package is named too. The variable keeps
# that from linking libpython.
export PYO3_BUILD_EXTENSION_MODULE=1
make --silent -C bindings/c test PROFILE=dev CARGO_FLAGS="--quiet -p ldpcfile-python $unoptimised"

wait "$installing"
cd bindings/python
maturin build --quiet --profile dev "$unoptimised" --out "$work"
pip install --quiet --disable-pip-version-check "$work"/ldpcfile-*-abi3-*.whl
ruff check --config pyproject.toml "$root"
ruff format --check --config pyproject.toml "$root"
mypy
python -m mypy.stubtest ldpcfile._native
pytest --quiet
