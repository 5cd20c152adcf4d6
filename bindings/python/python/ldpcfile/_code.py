"""Codes, with their encoders and decoders."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._options import CodeOptions, DecoderOptions, count, flag, positions, real, text, thread_count

_Definition = str | tuple[tuple[int, int], NDArray[np.uintp], NDArray[np.uintp]]


class _SparseMatrix(Protocol):
    def tocoo(self) -> object: ...


@dataclass(frozen=True, eq=False)
class Decoded:
    """What `Code.decode` made of frames with the leading shape (...).

    Attributes:
        bits: The information bits, of shape (..., k). Where a frame is not `ok`, they are a best guess.
        ok: Whether the code's own checks vouch for each frame, of shape (...). A convolutional or turbo code has
            none, so its frames never are.
        iterations: The iterations that each frame took, of shape (...).
        llrs: The posterior LLRs of the sent bits, of shape (..., n), or None without `soft=True`.
    """

    bits: NDArray[np.uint8]
    ok: NDArray[np.bool_]
    iterations: NDArray[np.int32]
    llrs: NDArray[np.float32] | None


class Code:
    """An error-correcting code. It can be shared between threads, and pickled.

    Args:
        source: A name that `ldpcfile -c` takes, such as "s2-normal-1/2", "wifi-648-1/2", "rs:204,188" or
            "nr:a=8424,rate=873/1024,g=9888,qm=6"; the path of a matrix file; or a parity-check matrix from NumPy or
            SciPy, with a row for each check.
        puncture: The codeword positions that are not sent, from 0, or a string of ranges such as "0-53,600-647/2".
        shorten: The codeword positions of information bits that are 0 and are not sent.
        no_bch: Leaves the outer BCH code out of a DVB code.
        block_bits: The information bits in a frame of the uncoded, rsc and turbo codes. The default is 1024.
        info_positions: The codeword positions that carry a matrix's information. The default is the first that can.
        circulant: The size of the circulants, if the file is a bare table of their shifts.
        codeword_bits: The length of the codewords, if the file is a bare table of addresses as in DVB's standards.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | ArrayLike | _SparseMatrix,
        *,
        puncture: str | Iterable[int] | None = None,
        shorten: str | Iterable[int] | None = None,
        no_bch: bool = False,
        block_bits: int | None = None,
        info_positions: str | Iterable[int] | None = None,
        circulant: int | None = None,
        codeword_bits: int | None = None,
    ) -> None:
        options = CodeOptions(
            positions("puncture", puncture),
            positions("shorten", shorten),
            flag("no_bch", no_bch),
            count("block_bits", block_bits),
            positions("info_positions", info_positions),
            count("circulant", circulant),
            count("codeword_bits", codeword_bits),
        )
        if isinstance(source, os.PathLike):
            # With a folder in front, a path is never taken for the name of a built-in code.
            source = os.path.join(os.curdir, os.fsdecode(source))
        self.__setstate__((source if isinstance(source, str) else _arrays.ones(source), options))

    def __getstate__(self) -> tuple[_Definition, CodeOptions]:
        return self._state

    def __setstate__(self, state: tuple[_Definition, CodeOptions]) -> None:
        definition, options = self._state = state
        if isinstance(definition, str):
            self._native = _native.Code.named(definition, options)
        else:
            self._native = _native.Code.from_ones(*definition, options)
        self._latest_decoder: tuple[DecoderOptions, _native.Decoder] | None = None

    def __repr__(self) -> str:
        return f"<ldpcfile.Code {self.name}, k={self.k}, n={self.n}>"

    @property
    def name(self) -> str:
        """The code's full name."""
        return self._native.name

    @property
    def k(self) -> int:
        """The bits that a frame carries."""
        return self._native.k

    @property
    def n(self) -> int:
        """The bits that are sent for a frame, after puncturing and shortening."""
        return self._native.n

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Encodes 0s and 1s of shape (..., k) into (..., n). Nothing is scrambled or added."""
        info = _arrays.frames("bits", bits, self.k)
        sent = np.empty((*info.shape[:-1], (self.n + 7) // 8), np.uint8)
        self._native.encode(_arrays.packed("bits", info), sent.reshape(-1))
        return np.unpackbits(sent, axis=-1, count=self.n)

    def decode(
        self,
        llrs: ArrayLike,
        *,
        soft: bool = False,
        threads: int | None = None,
        llr_scale: float | None = None,
        max_iterations: int | None = None,
        algorithm: str | None = None,
        schedule: str | None = None,
        precision: str | None = None,
        engine: str | None = None,
        llr_bits: int | None = None,
    ) -> Decoded:
        """Decodes frames. One that cannot be recovered is no error: see `Decoded.ok`.

        Small codes are decoded 32 frames at a time, so give many in one call. Other Python threads run meanwhile,
        and Ctrl-C stops it when the next frame is done.

        Args:
            llrs: Floats or signed integers of shape (..., n). A positive LLR means 0, and NaN is an unknown bit.
                Booleans, and unsigned integers that are all 0 or 1, are hard decisions. Other unsigned integers are
                LLRs offset by half their range, such as 128. Floats and signed integers that are all 0 or 1 could
                be either, and are refused unless `llr_scale` says that they are LLRs.
            soft: Gives the posterior LLRs too. Only LDPC codes have those, and a 5G transport block does not.
            threads: The most threads to use. The default is one for each core. It changes no result.
            llr_scale: A value is this many times the true LLR. By default that is estimated for each frame. To
                subtract `llrs` from the posteriors, as iterative demapping does, give true LLRs and 1.
            max_iterations: From 1 to 10000. The default is 50, and 100 more for a frame that is then nearly decoded.
            algorithm: "spa", "spa-prob", "ms", "nms:0.9", "oms:0.2", "mms" or "bit-flip"; for convolutional and turbo
                codes, "log-map" or "max-log:0.75". The default is box-plus of a check's three weakest inputs.
            schedule: "layered", the default, or "flooding".
            precision: "i8" or "f32". The default is "f32" for "spa", "spa-prob" and "mms", and otherwise "i8", which
                limits LLRs to about ±12 and posteriors to ±32.
            engine: "batch" for many frames at once, or "frame" for the least delay. The default is the faster.
            llr_bits: Quantises the LLRs to this many bits first, from 2 to 16.
        """
        options = DecoderOptions(
            count("max_iterations", max_iterations),
            text("algorithm", algorithm),
            text("schedule", schedule),
            text("precision", precision),
            text("engine", engine),
            count("llr_bits", llr_bits),
            real("llr_scale", llr_scale),
            flag("soft", soft),
        )
        threads = thread_count(threads)
        received = _arrays.frames("llrs", llrs, self.n)
        if llr_scale is None and _arrays.may_be_bits(received):
            raise ValueError(
                "llrs holds only 0 and 1: give hard decisions as booleans, or say with llr_scale that these are LLRs"
            )
        shape = received.shape[:-1]
        bits = np.empty((*shape, self.k), np.uint8)
        ok, iterations = np.zeros(shape, np.bool_), np.zeros(shape, np.int32)
        posteriors = np.empty(received.shape if soft else 0, np.float32)
        room = (bits.reshape(-1), ok.reshape(-1), iterations.reshape(-1), posteriors.reshape(-1))
        self._decoder(options).decode(_arrays.received(received), threads, room)
        return Decoded(bits, ok, iterations, posteriors if soft else None)

    def _decoder(self, options: DecoderOptions) -> _native.Decoder:
        """The decoder of the previous call if it has these options, since making one takes longer than a frame."""
        latest = self._latest_decoder
        if latest is None or latest[0] != options:
            latest = self._latest_decoder = (options, _native.Decoder(self._native, options))
        return latest[1]
