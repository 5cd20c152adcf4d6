"""From the caller's arrays to the flat ones that the compiled module takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

_KINDS = {"biuf": "booleans, integers or floats", "biufc": "numbers", "c": "complex numbers"}


def numbers(name: str, values: object, kinds: str = "biuf") -> NDArray[Any]:
    """`values` as an array whose type is of one of NumPy's `kinds`."""
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        found = type(values).__name__ if array.ndim == 0 else array.dtype
        raise TypeError(f"{name} must hold {_KINDS[kinds]}, not {found}")
    return array


def frames(name: str, values: ArrayLike, length: int, kinds: str = "biuf") -> NDArray[Any]:
    """The same, if its last axis has this `length`."""
    array = numbers(name, values, kinds)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} must have the shape (..., {length}), not {array.shape}")
    return array


def flat(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """The values of `array` in one aligned row of `dtype`. They are copied only if they must be."""
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"]).reshape(-1)


def require_bits(name: str, array: NDArray[Any]) -> None:
    if array.dtype.kind in "bu" and array.max(initial=0) <= 1:
        return
    others = array[(array != 0) & (array != 1)]
    if others.size > 0:
        raise ValueError(f"{name} must hold only 0 and 1, not {others[0]}")


def packed(name: str, bits: NDArray[Any]) -> NDArray[np.uint8]:
    """Frames of `bits`, each starting on a byte."""
    require_bits(name, bits)
    return flat(np.packbits(bits.astype(np.uint8, copy=False), axis=-1), np.uint8)


def may_be_bits(llrs: NDArray[Any]) -> bool:
    """Whether floats or signed integers are a mix of 0s and 1s. As LLRs, any such frame would decode to zeros."""
    if llrs.dtype.kind in "bu":
        return False
    # The first few values settle it for nearly all LLRs, without a pass over the rest.
    if not set(llrs.flat[:16].tolist()) <= {0, 1}:
        return False
    zeros, ones = np.count_nonzero(llrs == 0), np.count_nonzero(llrs == 1)
    return bool(zeros > 0 and ones > 0 and zeros + ones == llrs.size)


def received(llrs: NDArray[Any]) -> NDArray[Any]:
    """LLRs as int8, float32 or float64, or else hard decisions as packed uint8."""
    if llrs.dtype.kind in "bu":
        if llrs.max(initial=0) <= 1:
            return packed("llrs", llrs)
        middle = llrs.dtype.type(1 << (8 * llrs.itemsize - 1))
        llrs = (llrs ^ middle).view(f"i{llrs.itemsize}")
    if llrs.itemsize == 1:
        return flat(llrs, np.int8)
    return flat(llrs, np.float64 if llrs.dtype == np.float64 else np.float32)


def ones(matrix: object) -> tuple[tuple[int, int], NDArray[np.uintp], NDArray[np.uintp]]:
    """The shape of a dense or a SciPy `matrix`, and the rows and the columns of its ones."""
    array = matrix.tocoo(copy=True) if hasattr(matrix, "tocoo") else numbers("a matrix", matrix)
    if len(array.shape) != 2:
        raise ValueError(f"a matrix must have the shape (checks, bits), not {array.shape}")
    if isinstance(array, np.ndarray):
        values = array
    else:
        array.sum_duplicates()
        values = numbers("a matrix", array.data)
    require_bits("a matrix", values)
    rows, columns = array.nonzero()
    return (int(array.shape[0]), int(array.shape[1])), flat(rows, np.uintp), flat(columns, np.uintp)
