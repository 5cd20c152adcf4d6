"""Mapping and demapping."""

import pickle

import numpy as np
import pytest

import ldpcfile
from support import vector, vector_bits

MODCOD = ldpcfile.Modcod("short 8PSK 3/5")
WORDS = vector_bits("codes/s2-short-3_5.fecframe", 16200)


def test_symbols_are_gnu_radios() -> None:
    assert (MODCOD.name, MODCOD.code.name, MODCOD.symbols) == ("short-8psk-3_5", "s2-short-3/5", 5400)
    offsets = dict(line.split("\t")[:2] for line in vector("modcods/index.tsv").decode().splitlines()[1:])
    assert sorted(ldpcfile.Modcod.names()) == sorted(offsets)
    theirs = np.frombuffer(vector("modcods/heads.cf32"), np.complex64, 256, int(offsets[MODCOD.name]))
    assert pickle.loads(pickle.dumps(MODCOD)).map(WORDS)[0, :256] == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize(("gain", "esn0_db"), [(1, 8), (300, None)])
def test_noisy_symbols_decode(gain: float, esn0_db: float | None) -> None:
    noise = np.random.default_rng(0).normal(0, np.sqrt(0.5 / 10**0.8), (2, 2 * 5400)).view(np.complex128)
    llrs = MODCOD.demap(gain * (MODCOD.map(WORDS) + noise), esn0_db)
    assert np.array_equal(MODCOD.code.decode(llrs).bits, WORDS[:, : MODCOD.code.k])


def test_bad_input_is_refused() -> None:
    with pytest.raises(ValueError, match="normal-8psk-3_5"):
        ldpcfile.Modcod("8psk 3/7")
    with pytest.raises(ValueError, match="16200"):
        MODCOD.map(WORDS[:, 1:])
    with pytest.raises(TypeError, match="complex"):
        MODCOD.demap(np.ones(5400))
    with pytest.raises(ValueError, match="esn0_db"):
        MODCOD.demap(np.ones(5400, complex), np.nan)
