"""Iterative demapping: what the decoder learns of a symbol's other bits helps the demapper with each one.

The constellation is 8PSK with natural labels, 0 to 7 around the circle, on which this gains much more than on Gray's.
"""

import argparse

import numpy as np
from numpy.typing import NDArray

import ldpcfile

POINTS = np.exp(2j * np.pi * np.arange(8) / 8)
# A row for each point: its three bits, most significant first.
LABELS = np.arange(8)[:, None] >> np.array([2, 1, 0]) & 1


def demap(received: NDArray[np.complex128], n0: float, priors: NDArray[np.float64]) -> NDArray[np.float64]:
    """The extrinsic LLRs of the symbols' bits: what the symbols say, given the `priors` of their other bits."""
    by_symbol = priors.reshape(*received.shape, 3)
    metrics = -(np.abs(received[..., None] - POINTS) ** 2) / n0 - by_symbol @ LABELS.T
    llrs = [
        np.logaddexp.reduce(metrics[..., bits == 0], axis=-1) - np.logaddexp.reduce(metrics[..., bits == 1], axis=-1)
        for bits in LABELS.T
    ]
    return np.asarray(np.stack(llrs, axis=-1).reshape(priors.shape) - priors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--esn0", type=float, default=6.8, help="Es/N0 in dB")
    parser.add_argument("--frames", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()

    rng, code = np.random.default_rng(1), ldpcfile.Code("wifi-1944-1/2")
    bits = rng.integers(0, 2, (arguments.frames, code.k), dtype=np.uint8)
    # The interleaver keeps the bits of one symbol apart in the code's graph.
    order = rng.permutation(code.n)
    triples = code.encode(bits)[:, order].reshape(arguments.frames, -1, 3)
    sent = POINTS[triples[..., 0] << 2 | triples[..., 1] << 1 | triples[..., 2]]
    n0 = 10 ** (-arguments.esn0 / 10)
    received = sent + np.sqrt(n0 / 2) * (rng.standard_normal(sent.shape) + 1j * rng.standard_normal(sent.shape))

    priors, llrs = np.zeros((arguments.frames, code.n)), np.empty((arguments.frames, code.n))
    for number in range(1, arguments.rounds + 1):
        llrs[:, order] = demap(received, n0, priors[:, order])
        # Floats do not saturate, so the difference between the posteriors and the input is what the code has added.
        result = code.decode(llrs, soft=True, llr_scale=1, algorithm="spa", max_iterations=30)
        assert result.llrs is not None
        priors = result.llrs - llrs
        print(f"round {number}: {(result.bits != bits).any(axis=-1).sum()} of {arguments.frames} frames are wrong")


if __name__ == "__main__":
    main()
