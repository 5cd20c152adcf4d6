#!/usr/bin/env python3
"""Counts the frames lost on Rayleigh fading, with the LLR scale given and with it estimated. Needs NumPy.

Usage: scripts/fading.py [LDPCFILE]
"""
import subprocess
import sys
import tempfile

import numpy as np

BINARY = sys.argv[1] if len(sys.argv) > 1 else "target/release/ldpcfile"
I8_SCALE = 2
rng = np.random.default_rng(1)


def run(arguments, data=b""):
    return subprocess.run([BINARY, *arguments.split()], input=data, capture_output=True).stdout


def faded_llrs(coded, esn0_db):
    """The true LLRs of BPSK, with an independent and known gain for each bit."""
    sent = 1 - 2.0 * np.unpackbits(np.frombuffer(coded, np.uint8))
    gain, variance = np.sqrt(rng.exponential(1, len(sent))), 0.5 * 10 ** (-esn0_db / 10)
    return 2 * gain * (gain * sent + np.sqrt(variance) * rng.standard_normal(len(sent))) / variance


def print_row(label, code, frame_bytes, frames, esn0_db):
    options, data = f"-c {code} --payload raw", rng.bytes(frame_bytes * frames)
    llrs, lost = faded_llrs(run(f"encode {options}", data), esn0_db), []
    as_bytes = np.clip(np.round(I8_SCALE * llrs), -127, 127).astype("i1")
    for element, values, scale in (("f32", llrs.astype("<f4"), 1), ("i8", as_bytes, I8_SCALE)):
        for given in (f"--llr-scale {scale}", ""):
            out = run(f"decode {options} --from {element} --skip 0 --positive 0 {given}", values.tobytes())
            starts = range(0, len(data), frame_bytes)
            lost.append(sum(out[at:at + frame_bytes] != data[at:at + frame_bytes] for at in starts))
    print("|", " | ".join(map(str, [label, esn0_db, frames, *lost])), "|", flush=True)


print("| code | Es/N0, dB | frames | `f32`, given | `f32`, estimated | `i8`, given | `i8`, estimated |")
print("|---" * 7 + "|")
for code, frame_bytes, esn0_db in (("1/2", 4026, -0.3), ("3/4", 6051, 4.4), ("9/10", 7274, 9.6), ("short-8/9", 1779, 9.2)):
    print_row(f"`{code}`", code, frame_bytes, 200, esn0_db)
with tempfile.NamedTemporaryFile(suffix=".alist") as matrix:
    run(f"codes make peg --n 2000 --k 1800 -f -o {matrix.name}")
    print_row("`peg`, n = 2000, k = 1800", matrix.name, 225, 2000, 10.5)
