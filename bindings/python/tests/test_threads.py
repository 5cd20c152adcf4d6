"""Threads, the GIL and Ctrl-C."""

import io
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.typing import NDArray

import ldpcfile
from ldpcfile import _native
from ldpcfile._options import DecoderOptions, StreamOptions
from support import noisy, random_bits

CODE = ldpcfile.Code("wifi-648-1/2")
# Sum-product takes seconds over so many frames.
MANY_FRAMES = 100_000


def test_threads_change_no_result() -> None:
    bits = random_bits(CODE, 203)
    llrs = noisy(CODE.encode(bits), 4)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda threads: CODE.decode(llrs, soft=True, threads=threads), [1, 2, 1024]))
    for result in results:
        assert np.array_equal(result.bits, bits)
        assert np.array_equal(result.iterations, results[0].iterations)
        assert np.array_equal(np.asarray(result.llrs), np.asarray(results[0].llrs))


def interrupt(work: Callable[[], object], has_begun: Callable[[], object]) -> None:
    """Has another Python thread press Ctrl-C once `work` has begun. That thread needs the GIL.

    Python would raise after the whole work too, so the tests call the compiled module, whose progress they can see.
    """
    is_over = threading.Event()

    def press_ctrl_c() -> None:
        while not is_over.wait(0.01):
            if has_begun():
                signal.raise_signal(signal.SIGINT)
                return

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        is_over.set()
        signal.signal(signal.SIGINT, previous)


def many_frames() -> NDArray[np.int8]:
    frames = np.rint(4 * noisy(CODE.encode(random_bits(CODE, 8)), 6)).astype(np.int8)
    return np.tile(frames.reshape(-1), MANY_FRAMES // 8)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch(threads: int) -> None:
    decoder, llrs = _native.Decoder(CODE._native, DecoderOptions(algorithm="spa")), many_frames()
    bits, ok = np.empty(MANY_FRAMES * CODE.k, np.uint8), np.zeros(MANY_FRAMES, np.bool_)
    iterations = np.zeros(MANY_FRAMES, np.int32)
    interrupt(lambda: decoder.decode(llrs, threads, (bits, ok, iterations, np.empty(0, np.float32))), iterations.any)
    assert 0 < np.count_nonzero(iterations) < MANY_FRAMES


def test_ctrl_c_stops_a_batch_that_is_too_small_for_a_thread() -> None:
    code, frames = ldpcfile.Code("ccsds-tc-128"), 500
    decoder = _native.Decoder(code._native, DecoderOptions(algorithm="spa", max_iterations=500))
    noise = np.random.default_rng(0).normal(size=frames * code.n)
    bits, ok, iterations = np.empty(frames * code.k, np.uint8), np.zeros(frames, np.bool_), np.zeros(frames, np.int32)
    interrupt(lambda: decoder.decode(noise, None, (bits, ok, iterations, np.empty(0, np.float32))), iterations.any)
    assert 0 < np.count_nonzero(iterations) < frames


def test_ctrl_c_stops_a_capture() -> None:
    options = StreamOptions(format="i8", payload="codeword", decoder=DecoderOptions(algorithm="spa"))
    data, llrs = io.BytesIO(), many_frames()
    stream = _native.Stream(CODE._native, options, data.write)
    interrupt(lambda: stream.push(llrs.view(np.uint8)), data.tell)
    assert 0 < data.tell() < MANY_FRAMES * CODE.n // 16
