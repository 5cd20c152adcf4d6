"""Vectors, noise and the command."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import ldpcfile

TESTDATA = Path(__file__).parents[3] / "testdata"
COMMAND = Path(sys.executable).with_name("ldpcfile")


def vector(name: str) -> bytes:
    return (TESTDATA / name).read_bytes()


def vector_bits(name: str, frame_bits: int) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(vector(name), np.uint8)).reshape(-1, frame_bits)


def noisy(words: NDArray[np.uint8], mean: float) -> NDArray[np.float64]:
    """The true LLRs of `words` after Gaussian noise that leaves them this `mean` size."""
    return np.asarray(np.random.default_rng(0).normal(mean * (1.0 - 2.0 * words), np.sqrt(2 * mean)))


def random_bits(code: ldpcfile.Code, *shape: int) -> NDArray[np.uint8]:
    return np.random.default_rng(1).integers(0, 2, (*shape, code.k), dtype=np.uint8)


def run(arguments: str, data: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    return subprocess.run([COMMAND, *arguments.split()], input=data, capture_output=True, check=False)
