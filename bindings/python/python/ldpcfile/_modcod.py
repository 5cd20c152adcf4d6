"""The MODCODs of DVB-S2 and S2X."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._code import Code
from ._options import real, wrong_type


class Modcod:
    """A code of DVB-S2 or S2X, with its bit interleaver and its constellation.

    Args:
        name: One that `ldpcfile -m` takes, such as "normal-8psk-3_5", "8PSK 3/5" or "12".
    """

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise wrong_type("name", "a string", name)
        self._native = _native.Modcod(name)
        self._code = Code(self.name)

    def __reduce__(self) -> tuple[type["Modcod"], tuple[str]]:
        return Modcod, (self.name,)

    def __repr__(self) -> str:
        return f"ldpcfile.Modcod({self.name!r})"

    @staticmethod
    def names() -> list[str]:
        """The full name of every MODCOD."""
        return _native.Modcod.names()

    @property
    def name(self) -> str:
        """Its full name."""
        return self._native.name

    @property
    def code(self) -> Code:
        """Its BCH and LDPC code."""
        return self._code

    @property
    def symbols(self) -> int:
        """The symbols of a frame, without a PLFRAME's header or pilots."""
        return self._native.symbols

    def map(self, words: ArrayLike) -> NDArray[np.complex64]:
        """Interleaves 0s and 1s of shape (..., code.n), and maps them to (..., symbols) with a mean energy of 1."""
        bits = _arrays.frames("words", words, self.code.n)
        symbols = np.empty((*bits.shape[:-1], self.symbols), np.complex64)
        self._native.map(_arrays.packed("words", bits), symbols.reshape(-1).view(np.float32))
        return symbols

    def demap(self, symbols: ArrayLike, esn0_db: float | None = None) -> NDArray[np.float32]:
        """Gives the log-MAP LLRs, of shape (..., code.n), of complex `symbols` that are in phase.

        With `esn0_db`, from -30 to 50, the signal is taken to have the energy that `map` gives it. Without, the
        signal's and the noise's levels are measured in each frame.
        """
        received = _arrays.frames("symbols", symbols, self.symbols, kinds="c")
        llrs = np.empty((*received.shape[:-1], self.code.n), np.float32)
        iq = _arrays.flat(received, np.complex64).view(np.float32)
        self._native.demap(iq, real("esn0_db", esn0_db), llrs.reshape(-1))
        return llrs
