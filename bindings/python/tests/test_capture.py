"""ldpcfile.decode."""

import pickle
from typing import Any

import numpy as np
import pytest

import ldpcfile
from support import noisy, random_bits, vector, vector_bits

CONTENT, CODED = vector("format-1/content.txt"), vector("format-1/short-3_4.fec")
WORDS = vector_bits("format-1/short-3_4.fec", 16200)
LLRS = noisy(WORDS, 9)

CAPTURES = {
    "bytes": CODED,
    "bytearray": bytearray(CODED),
    "packed bits": np.frombuffer(CODED, np.uint8),
    "booleans": WORDS.astype(bool),
    "inverted floats": np.asfortranarray(-LLRS),
    "bytes of LLRs": LLRS.astype(np.int8).reshape(-1),
    "three axes": LLRS.astype(">i2").reshape(2, 2, -1),
    "long doubles": LLRS.astype(np.longdouble),
    "QPSK": LLRS.reshape(-1).view(np.complex128),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_a_capture_gives_its_file(kind: str) -> None:
    capture: Any = CAPTURES[kind]
    assert ldpcfile.decode(capture) == CONTENT


def test_gnu_radios_plframes_give_its_bbframes() -> None:
    symbols = np.frombuffer(vector("plframes/short-8psk-3_5-pilots.cf32"), np.complex64)
    assert ldpcfile.decode(symbols, format="cf32", payload="raw") == vector("plframes/short-8psk-3_5.bbframe")


def test_a_radios_samples_give_their_packets() -> None:
    recording, packets = vector("recordings/gnuradio.ci8"), vector("recordings/gnuradio.ts")
    samples = np.frombuffer(recording, np.int8).astype(np.float32).view(np.complex64)
    assert ldpcfile.decode(recording) == packets
    assert ldpcfile.decode(samples, carrier=1) == packets


def test_damage_raises_with_what_was_recovered() -> None:
    llrs = LLRS.copy()
    llrs[1, 800:4000] *= -1
    with pytest.raises(ldpcfile.DecodeError, match="1 of 4 frames") as raised:
        ldpcfile.decode(llrs, code="short-3/4", max_iterations=5)
    for error in [raised.value, pickle.loads(pickle.dumps(raised.value))]:
        (damaged,) = error.damaged
        assert (error.frames, error.failed_frames, len(error.data)) == (4, 1, len(CONTENT))
        wrong = {at for at in range(len(CONTENT)) if error.data[at] != CONTENT[at]}
        assert set() < wrong <= set(damaged)
        assert len(damaged) < len(CONTENT) / 3


def test_a_file_that_is_cut_short_raises_too() -> None:
    with pytest.raises(ldpcfile.DecodeError, match="cut short") as raised:
        ldpcfile.decode(CODED[: 2 * 2025])
    assert len(raised.value.data) > 2000
    assert CONTENT.startswith(raised.value.data)


def test_a_sign_that_the_input_leaves_open_is_a_warning() -> None:
    # Every check of this code has an even weight, so the inverse of a codeword is one too.
    code = ldpcfile.Code("ccsds-tc-128")
    bits = random_bits(code, 8)
    llrs = noisy(code.encode(bits), 12)
    with pytest.warns(UserWarning, match="positive_is_one"):
        assert ldpcfile.decode(llrs, code=code, payload="raw", skip=0) == np.packbits(bits).tobytes()
    inverse = ldpcfile.decode(llrs, code=code, payload="raw", skip=0, positive_is_one=True)
    assert inverse == np.packbits(1 - bits).tobytes()


@pytest.mark.parametrize(
    ("capture", "options", "error", "cause"),
    [
        (b"", {}, ldpcfile.DecodeError, "the input is empty"),
        (np.zeros((0, 3)), {}, ldpcfile.DecodeError, "empty"),
        (b"1 2 3", {"format": "npy"}, ldpcfile.DecodeError, "NumPy"),
        ("capture.i8", {}, TypeError, "not str; for a file"),
        (5, {}, TypeError, "not int"),
        (b"", {"format": "f33"}, ValueError, "unknown format"),
        (b"", {"code": "s2-nromal-1/2"}, ValueError, "s2-normal-1/2"),
        (b"", {"isi": 256}, ValueError, "isi cannot be 256"),
        (b"", {"positive_is_one": 1}, TypeError, "positive_is_one"),
    ],
)
def test_bad_input_is_refused(capture: bytes, options: dict[str, Any], error: type[Exception], cause: str) -> None:
    with pytest.raises(error, match=cause):
        ldpcfile.decode(capture, **options)
