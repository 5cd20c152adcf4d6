"""Decoding a whole file or capture, as the command does."""

import io
import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._code import Code
from ._errors import DecodeError
from ._options import DecoderOptions, StreamOptions, count, flag, real, text, thread_count

# Ctrl-C is seen between pushes, even while no frames are found. Smaller pushes would leave threads idle.
_PUSH_BYTES = 8 << 20


def decode(
    capture: bytes | ArrayLike,
    *,
    code: Code | str | None = None,
    format: str | None = None,
    payload: str | None = None,
    positive_is_one: bool | None = None,
    skip: int | None = None,
    gold_code: int | None = None,
    isi: int | None = None,
    carrier: int | None = None,
    threads: int | None = None,
    llr_scale: float | None = None,
    max_iterations: int | None = None,
    algorithm: str | None = None,
) -> bytes:
    """Returns the data that `capture` carries, as `ldpcfile decode` would write it.

    Its format, sign, scale, code, alignment and payload are found from it, unless they are named. If the input leaves
    one of them open, the default is taken with a warning.

    Args:
        capture: The bytes of a file, or an array of bits, LLRs, complex symbols or a radio's samples. An array is
            read as its .npy file would be, except that one row of int8 or uint8, or any array with a `format`, is
            read as its bytes.
        code: A Code, or a name that it takes. That of a MODCOD says how the frames are modulated too.
        format: A name of `ldpcfile decode --from`, such as "bits", "i8", "f32" or "cf32".
        payload: "file", "ts", "gse", "bbframe", "raw" or "codeword". The last two are packed bits.
        positive_is_one: Whether a positive value stands for a 1.
        skip: The bits, LLRs, symbols or samples before the first frame.
        gold_code: The Gold code that scrambles PLFRAMEs.
        isi: The stream to take from a carrier that has several. The default is the first.
        carrier: The carrier to take from a radio's samples, counting from 1 for the strongest, which is the default.
        threads: As for `Code.decode`, and so are `llr_scale`, `max_iterations` and `algorithm`.

    Raises:
        DecodeError: If data is damaged or missing. It holds what was recovered.
    """
    options = StreamOptions(
        text("format", format),
        text("payload", payload),
        None if positive_is_one is None else flag("positive_is_one", positive_is_one),
        count("skip", skip, bits=64),
        count("gold_code", gold_code),
        count("isi", isi, bits=8),
        count("carrier", carrier),
        thread_count(threads),
        DecoderOptions(
            max_iterations=count("max_iterations", max_iterations),
            algorithm=text("algorithm", algorithm),
            llr_scale=real("llr_scale", llr_scale),
        ),
    )
    values = _values(capture)
    if code is not None and not isinstance(code, Code):
        code = Code(code)

    data = io.BytesIO()
    stream = _native.Stream(None if code is None else code._native, options, data.write)
    try:
        _push(stream, values, is_bare=format is not None or (values.ndim == 1 and values.dtype in (np.int8, np.uint8)))
        summary = stream.finish()
    except DecodeError as error:
        error.data = data.getvalue()
        raise
    for option in summary.assumed:
        warnings.warn(f"the input does not prove its `{option}`, so the default was taken", stacklevel=2)
    if not summary.is_whole:
        raise _damage(summary, data.getvalue())
    return data.getvalue()


def _values(capture: object) -> NDArray[Any]:
    values = np.frombuffer(capture, np.uint8) if isinstance(capture, bytes) else np.asarray(capture)
    if values.ndim == 0:
        remedy = "; for a file, give numpy.memmap(path, mode='r')" if isinstance(capture, str | os.PathLike) else ""
        raise TypeError(f"capture must be bytes or an array, not {type(capture).__name__}{remedy}")
    return _arrays.numbers("capture", values, kinds="biufc")


def _push(stream: _native.Stream, values: NDArray[Any], is_bare: bool) -> None:
    if not is_bare:
        # A long double has no portable form in a file.
        if values.dtype.char in "gG":
            values = values.astype(np.complex128 if values.dtype.kind == "c" else np.float64)
        header = io.BytesIO()
        fields = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
        np.lib.format.write_array_header_1_0(header, fields)
        stream.push(np.frombuffer(header.getvalue(), np.uint8))
    content = _arrays.flat(values, values.dtype).view(np.uint8)
    for start in range(0, content.size, _PUSH_BYTES):
        stream.push(content[start : start + _PUSH_BYTES])


def _damage(summary: _native.Summary, data: bytes) -> DecodeError:
    if summary.failed_frames > 0:
        error = DecodeError(f"{summary.failed_frames} of {summary.frames} frames could not be recovered")
    else:
        error = DecodeError("data is missing: the input is cut short, has a gap, or holds a signal that was lost")
    error.data, error.frames, error.failed_frames = data, summary.frames, summary.failed_frames
    error.damaged = tuple(range(start, stop) for start, stop in summary.damaged_bytes)
    return error
