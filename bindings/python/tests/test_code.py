"""Making codes, encoding and decoding."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.sparse

import ldpcfile
from support import TESTDATA, noisy, random_bits, run, vector_bits

WIFI = ldpcfile.Code("wifi-648-1/2")
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def test_dvb_frames_are_gnu_radios() -> None:
    code = ldpcfile.Code("short-3/4")
    assert (code.name, code.k, code.n) == ("s2-short-3/4", 11712, 16200)
    bits, words = vector_bits("codes/s2-short-3_4.bbframe", code.k), vector_bits("codes/s2-short-3_4.fecframe", code.n)
    assert np.array_equal(code.encode(bits), words)
    result = code.decode(noisy(words, 7), soft=True)
    assert result.ok.all()
    assert np.array_equal(result.bits, bits)
    assert result.llrs is not None
    assert np.array_equal(result.llrs < 0, words)


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, scipy.sparse.csr_matrix, scipy.sparse.csc_array])
@pytest.mark.parametrize("dtype", [bool, np.int8, float])
def test_a_matrix_is_a_code(form: type[Any], dtype: type) -> None:
    code = ldpcfile.Code(form(HAMMING.astype(dtype)))
    words = code.encode(np.eye(4))
    assert np.array_equal(words[:, :4], np.eye(4))
    assert not (words @ HAMMING.T % 2).any()


def test_a_stored_zero_is_no_one() -> None:
    matrix = scipy.sparse.coo_array(([1, 1, 0], ([0, 0, 0], [0, 1, 2])), shape=(1, 3))
    assert ldpcfile.Code(matrix).encode([0, 1]).tolist() == [0, 0, 1]


def test_a_path_is_a_code() -> None:
    path = TESTDATA / "matrices/csr.npz"
    code = ldpcfile.Code(path)
    assert not (scipy.sparse.load_npz(path) @ code.encode(random_bits(code, 9)).T % 2).any()
    assert ldpcfile.Code(str(path)).k == code.k


def test_puncturing_and_shortening_leave_bits_out() -> None:
    code = ldpcfile.Code("wifi-648-1/2", shorten="0-23", puncture=np.arange(600, 648, 2))
    bits = random_bits(code, 3)
    whole = WIFI.encode(np.pad(bits, [(0, 0), (24, 0)]))
    assert np.array_equal(code.encode(bits), np.delete(whole, [*range(24), *range(600, 648, 2)], axis=-1))
    assert np.array_equal(code.decode(noisy(code.encode(bits), 6)).bits, bits)


def test_a_matrix_carries_its_information_where_it_is_told_to() -> None:
    words = ldpcfile.Code(HAMMING, info_positions=[0, 1, 2, 6]).encode(np.eye(4))
    assert np.array_equal(words[:, [0, 1, 2, 6]], np.eye(4))
    assert not (words @ HAMMING.T % 2).any()


def test_a_bare_table_takes_its_sizes_from_the_options(tmp_path: Path) -> None:
    (tmp_path / "shifts").write_text("1 2 0 -1\n3 -1 0 0\n")
    (tmp_path / "addresses").write_text("0 101 502\n7 300 611\n")
    assert ldpcfile.Code(tmp_path / "shifts", circulant=5).n == 20
    assert ldpcfile.Code(tmp_path / "addresses", codeword_bits=1440).k == 720


def test_a_pickled_code_is_the_same() -> None:
    for code in [ldpcfile.Code(HAMMING), ldpcfile.Code("wifi-648-1/2", puncture=[647])]:
        bits = random_bits(code, 5)
        assert code.decode(code.encode(bits)).ok.all()
        assert np.array_equal(pickle.loads(pickle.dumps(code)).encode(bits), code.encode(bits))


@pytest.mark.parametrize("shape", [(), (1,), (0,), (2, 0), (2, 1, 3)])
def test_the_leading_shape_is_kept(shape: tuple[int, ...]) -> None:
    bits = random_bits(WIFI, *shape)
    result = WIFI.decode(noisy(WIFI.encode(bits), 6), soft=True)
    assert np.array_equal(result.bits, bits)
    assert result.llrs is not None
    assert (result.ok.shape, result.iterations.shape, result.llrs.shape) == (shape, shape, (*shape, 648))


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i4", "i8", "u1", ">u2", "u4", "u8", "f2", "f4", ">f8", "f8", "g"])
def test_any_type_and_stride_gives_the_same(dtype: str) -> None:
    bits = random_bits(WIFI, 4)
    whole_numbers = np.rint(4 * noisy(WIFI.encode(bits), 4)).astype(np.int8)
    expected = WIFI.decode(whole_numbers, llr_scale=4)
    assert np.array_equal(expected.bits, bits)
    offset = 1 << (8 * np.dtype(dtype).itemsize - 1) if "u" in dtype else 0
    llrs = (whole_numbers.astype(object) + offset).astype(dtype)
    unaligned = np.frombuffer(b"\0" + llrs.tobytes(), dtype, offset=1).reshape(llrs.shape)
    for view in [llrs, np.asfortranarray(llrs), np.repeat(llrs[::-1], 2, axis=1)[::-1, ::2], unaligned]:
        result = WIFI.decode(view, llr_scale=4)
        assert np.array_equal(result.bits, bits)
        assert np.array_equal(result.iterations, expected.iterations)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.uint64])
def test_bits_are_hard_decisions(dtype: type) -> None:
    bits = random_bits(WIFI, 3)
    words = WIFI.encode(bits)
    words[:, ::50] ^= 1
    assert np.array_equal(WIFI.decode(words.astype(dtype)).bits, bits)


@pytest.mark.parametrize("dtype", ["i1", "i8", "f4"])
def test_zeros_and_ones_of_a_signed_type_are_llrs_only_with_a_scale(dtype: str) -> None:
    words = WIFI.encode(random_bits(WIFI, 2)).astype(dtype)
    with pytest.raises(ValueError, match="hard decisions as booleans"):
        WIFI.decode(words)
    assert not WIFI.decode(words, llr_scale=0.125).bits.any()
    assert WIFI.decode(np.ones(648, dtype)).ok


def test_values_that_say_nothing_are_not_ok() -> None:
    noise = np.random.default_rng(2).choice([-np.inf, np.inf, 1e300, -1e-300], 648)
    result = WIFI.decode([np.zeros(648), np.full(648, np.nan), noise], soft=True, max_iterations=5)
    assert not result.ok.any()
    assert result.llrs is not None
    assert not np.isnan(result.llrs).any()


def test_posteriors_follow_the_tanh_rule() -> None:
    llrs = np.array([1.0, -2.0, -3.0])
    halves = np.tanh(llrs / 2)
    result = ldpcfile.Code([[1, 1, 1]]).decode(llrs, soft=True, algorithm="spa", llr_scale=1)
    assert result.llrs == pytest.approx(llrs + 2 * np.arctanh(halves.prod() / halves), abs=0.01)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--algorithm nms:0.8 --schedule flooding", {"algorithm": "nms:0.8", "schedule": "flooding"}),
        ("--llr-bits 3 --llr-scale 2 --engine frame", {"llr_bits": 3, "llr_scale": 2, "engine": "frame"}),
        ("--precision f32", {"precision": "f32"}),
    ],
)
def test_the_bits_and_the_posteriors_are_the_commands(flags: str, options: dict[str, Any]) -> None:
    code = ldpcfile.Code("ccsds-tc-128")
    llrs = noisy(code.encode(random_bits(code, 12)), 3.3).astype(np.float32)
    result = code.decode(llrs, soft=True, max_iterations=4, **options)
    assert 0 < result.ok.sum() < 12
    common = f"decode -c ccsds-tc-128 --from f32 --positive 0 --skip 0 --max-iterations 4 {flags}"
    assert run(f"{common} --payload raw --to unpacked", llrs.tobytes()).stdout == result.bits.tobytes()
    posteriors = np.frombuffer(run(f"{common} --payload codeword --to f32", llrs.tobytes()).stdout, np.float32)
    assert np.array_equal(posteriors.reshape(12, -1), np.asarray(result.llrs))


@pytest.mark.parametrize(
    ("source", "options", "error", "cause"),
    [
        ("wifi-648-1/3", {}, ValueError, "nearest codes are wifi-648-1/2"),
        ("absent.alist", {}, ValueError, "absent.alist"),
        (Path("uncoded"), {}, ValueError, "neither a code nor a file"),
        ("a\0b.alist", {}, ValueError, "NUL"),
        (None, {}, TypeError, "not NoneType"),
        (b"wifi-648-1/2", {}, TypeError, "not bytes"),
        ([1, 0, 1], {}, ValueError, r"shape \(checks, bits\)"),
        ([[1, 2, 1]], {}, ValueError, "only 0 and 1, not 2"),
        (scipy.sparse.coo_array(([1, 1], ([0, 0], [1, 1]))), {}, ValueError, "only 0 and 1, not 2"),
        (np.zeros((0, 5)), {}, ValueError, "empty"),
        (scipy.sparse.coo_array((5, 10**12)), {}, ValueError, "limit"),
        (np.eye(3), {}, ValueError, "carries nothing"),
        (HAMMING, {"puncture": [7]}, ValueError, "last bit is 6"),
        (HAMMING, {"puncture": [-1]}, ValueError, "cannot be -1"),
        (HAMMING, {"puncture": [True, False]}, TypeError, "integer"),
        (HAMMING, {"shorten": 3}, TypeError, "shorten"),
        ("1/2", {"no_bch": "yes"}, TypeError, "no_bch"),
        ("uncoded", {"block_bits": 2**31}, ValueError, "from 1 to"),
    ],
)
def test_bad_codes_are_refused(source: str, options: dict[str, Any], error: type[Exception], cause: str) -> None:
    with pytest.raises(error, match=cause):
        ldpcfile.Code(source, **options)


@pytest.mark.parametrize(
    ("bits", "error", "cause"),
    [
        (np.zeros(323), ValueError, r"\(..., 324\), not \(323,\)"),
        (1, ValueError, r"not \(\)"),
        (np.full(324, 2, np.uint8), ValueError, "only 0 and 1, not 2"),
        (np.full(324, -1), ValueError, "not -1"),
        (np.full(324, np.nan), ValueError, "not nan"),
        ("0" * 324, TypeError, "not str"),
    ],
)
def test_bad_bits_are_refused(bits: list[int], error: type[Exception], cause: str) -> None:
    with pytest.raises(error, match=cause):
        WIFI.encode(bits)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"llrs": np.ones((648, 2))}, ValueError, r"\(..., 648\), not \(648, 2\)"),
        ({"llrs": np.ones(648, complex)}, TypeError, "not complex128"),
        ({"llrs": [None] * 648}, TypeError, "not object"),
        ({"threads": 0}, ValueError, "threads is from 1"),
        ({"threads": 1.5}, TypeError, "threads must be an integer"),
        ({"max_iterations": 0}, ValueError, "from 1 to 10000"),
        ({"max_iterations": 2**70}, ValueError, "max_iterations"),
        ({"llr_scale": -1}, ValueError, "llr_scale"),
        ({"llr_scale": 10**400}, ValueError, "llr_scale"),
        ({"llr_scale": "1"}, TypeError, "llr_scale"),
        ({"algorithm": "magic"}, ValueError, "unknown algorithm"),
        ({"schedule": 1}, TypeError, "schedule"),
        ({"engine": "steam"}, ValueError, "auto, batch, frame"),
        ({"soft": True, "algorithm": "bit-flip"}, ValueError, "no posterior"),
    ],
)
def test_bad_calls_to_decode_are_refused(arguments: dict[str, Any], error: type[Exception], cause: str) -> None:
    valid: dict[str, Any] = {"llrs": np.ones(648)}
    with pytest.raises(error, match=cause):
        WIFI.decode(**valid | arguments)
