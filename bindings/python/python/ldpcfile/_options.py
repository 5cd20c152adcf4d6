"""Options as the compiled module reads them, and the checks of their types. It checks their values itself."""

import numbers
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

MOST_THREADS = 1024


class CodeOptions(NamedTuple):
    puncture: str | None = None
    shorten: str | None = None
    no_bch: bool = False
    block_bits: int | None = None
    info_positions: str | None = None
    circulant: int | None = None
    codeword_bits: int | None = None


class DecoderOptions(NamedTuple):
    max_iterations: int | None = None
    algorithm: str | None = None
    schedule: str | None = None
    precision: str | None = None
    engine: str | None = None
    llr_bits: int | None = None
    llr_scale: float | None = None
    posteriors: bool = False


class StreamOptions(NamedTuple):
    format: str | None = None
    payload: str | None = None
    positive_is_one: bool | None = None
    skip: int | None = None
    gold_code: int | None = None
    isi: int | None = None
    carrier: int | None = None
    threads: int | None = None
    decoder: DecoderOptions = DecoderOptions()


def wrong_type(name: str, expected: str, value: object) -> TypeError:
    return TypeError(f"{name} must be {expected}, not {type(value).__name__}")


def text(name: str, value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    raise wrong_type(name, "a string", value)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise wrong_type(name, "True or False", value)


def count(name: str, value: object, bits: int = 32) -> int | None:
    """`value` as an unsigned integer of so many `bits`."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise wrong_type(name, "an integer", value)
    if not 0 <= int(value) < 1 << bits:
        raise ValueError(f"{name} cannot be {value}")
    return int(value)


def real(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(name, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large") from None


def thread_count(value: object) -> int | None:
    threads = count("threads", value)
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise ValueError(f"threads is from 1 to {MOST_THREADS}, not {threads}")
    return threads


def positions(name: str, value: object) -> str | None:
    """Codeword positions, listed as the command takes them."""
    if value is None or isinstance(value, str):
        return value
    if not isinstance(value, Iterable):
        raise wrong_type(name, "positions or a string of ranges", value)
    return ",".join(str(count(f"a position in {name}", position)) for position in value) or None
