"""Times Code.decode and the whole ldpcfile command in turn on the same LLRs, and checks that their bits agree."""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ldpcfile

# Each code, and an Eb/N0 at which it loses few frames.
CODES = {"s2-normal-1/2": 1.05, "s2-normal-9/10": 3.9, "nr-bg1-z384": 1.5, "wifi-648-1/2": 2.5}


def noisy_llrs(code: ldpcfile.Code, ebn0_db: float, frames: int) -> NDArray[np.float32]:
    rng = np.random.default_rng(0)
    mean = 4 * code.k / code.n * 10 ** (ebn0_db / 10)
    words = code.encode(rng.integers(0, 2, (frames, code.k), dtype=np.uint8))
    llrs: NDArray[np.float32] = (2 * mean) ** 0.5 * rng.standard_normal(words.shape, dtype=np.float32)
    llrs += np.where(words, np.float32(-mean), np.float32(mean))
    return llrs


def compare(command: str, code: ldpcfile.Code, llrs: NDArray[Any], threads: int, rounds: int) -> None:
    form = f"{llrs.dtype.kind}{8 * llrs.itemsize}"
    with tempfile.TemporaryDirectory() as folder:
        capture = Path(folder) / "capture"
        llrs.tofile(capture)
        options = f"-q -j {threads} -c {code.name} --payload raw --from {form} --positive 0 --skip 0"
        words = [command, "decode", *options.split(), str(capture)]
        theirs = subprocess.run(words, capture_output=True, check=False).stdout
        if theirs != np.packbits(code.decode(llrs, threads=threads).bits, axis=-1).tobytes():
            raise SystemExit(f"{code.name} as {form}: the command gives other bits")
        command_seconds, python_seconds = [], []
        for _ in range(rounds):
            start = time.perf_counter()
            subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)
            middle = time.perf_counter()
            code.decode(llrs, threads=threads)
            python_seconds.append(time.perf_counter() - middle)
            command_seconds.append(middle - start)
    its_mbps, our_mbps = (len(llrs) * code.k / min(seconds) / 1e6 for seconds in [command_seconds, python_seconds])
    print(f"{code.name:16}{form:>6}{threads:9}{its_mbps:9.0f}{our_mbps:8.0f}{our_mbps / its_mbps:7.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the binary that `cargo build --release` makes")
    parser.add_argument("--codes", nargs="+", choices=CODES, default=list(CODES))
    parser.add_argument("--threads", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--llrs", type=int, default=100_000_000, help="the LLRs in a batch")
    parser.add_argument("--rounds", type=int, default=5, help="each side's best time is taken from this many")
    arguments = parser.parse_args()

    print("information Mbit/s")
    print(f"{'code':16}{'LLRs':>6}{'threads':>9}{'command':>9}{'Python':>8}{'ratio':>7}")
    for name in arguments.codes:
        code = ldpcfile.Code(name)
        floats = noisy_llrs(code, CODES[name], arguments.llrs // code.n)
        steps = np.rint(4 * floats).clip(-127, 127).astype(np.int8)
        batches: list[NDArray[Any]] = [steps, floats, floats.astype(np.float64)]
        for llrs in batches:
            for threads in arguments.threads:
                compare(arguments.command, code, llrs, threads, arguments.rounds)


if __name__ == "__main__":
    main()
