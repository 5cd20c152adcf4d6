"""Draws the frame error rates of some codes, with BPSK in Gaussian noise."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import ldpcfile

BATCH = 500
ENOUGH_ERRORS = 100
# A point with fewer errors than this is too uncertain to draw.
FEWEST_ERRORS = 5


def count_errors(code: ldpcfile.Code, ebn0_db: float, most_frames: int, rng: np.random.Generator) -> tuple[int, int]:
    """Returns the frames that came out wrong, and those that were sent."""
    variance = code.n / code.k / (2 * 10 ** (ebn0_db / 10))
    errors = frames = 0
    while errors < ENOUGH_ERRORS and frames < most_frames:
        bits = rng.integers(0, 2, (min(BATCH, most_frames - frames), code.k), dtype=np.uint8)
        received = rng.normal(1.0 - 2.0 * code.encode(bits), np.sqrt(variance))
        result = code.decode(2 * received / variance, llr_scale=1)
        errors += int((result.bits != bits).any(axis=-1).sum())
        frames += len(bits)
    return errors, frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="the file to write, such as waterfall.png")
    parser.add_argument("--codes", nargs="+", default=["wifi-648-1/2", "wifi-1296-1/2", "wifi-1944-1/2"])
    parser.add_argument("--frames", type=int, default=100_000, help="the most frames for a point")
    arguments = parser.parse_args()

    rng = np.random.default_rng(1)
    figure, axes = plt.subplots(layout="constrained")
    for name in arguments.codes:
        code, rates = ldpcfile.Code(name), {}
        for ebn0_db in np.arange(0.5, 12, 0.25).tolist():
            errors, frames = count_errors(code, ebn0_db, arguments.frames, rng)
            print(f"{name} at {ebn0_db:.2f} dB: {errors} of {frames} frames are wrong")
            if errors < FEWEST_ERRORS:
                break
            rates[ebn0_db] = errors / frames
        axes.semilogy(list(rates), list(rates.values()), marker="o", label=name)
    axes.set(xlabel="Eb/N0 (dB)", ylabel="frame error rate", title="BPSK in Gaussian noise")
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(arguments.picture)


if __name__ == "__main__":
    main()
