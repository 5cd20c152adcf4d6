"""The BCH + LDPC codes of DVB-S2, S2X and T2, the LDPC codes of 5G NR, Wi-Fi, WiMAX and CCSDS, and any matrix.

    code = ldpcfile.Code("wifi-648-1/2")    # a name, a path, or a NumPy or SciPy matrix
    words = code.encode(bits)               # (..., code.k) -> (..., code.n)
    result = code.decode(llrs)              # a positive LLR means 0
    result.bits, result.ok, result.iterations
    data = ldpcfile.decode(capture)         # as the ldpcfile command would read it

A wrong shape, type or name raises ValueError or TypeError.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Code", "DecodeError", "Decoded", "Modcod", "decode"]

if TYPE_CHECKING:
    from ._code import Code, Decoded
    from ._errors import DecodeError
    from ._modcod import Modcod
    from ._stream import decode
else:
    # The command starts by importing this package. It would take several times as long if that imported NumPy.
    _MODULES = {"Code": "_code", "DecodeError": "_errors", "Decoded": "_code", "Modcod": "_modcod", "decode": "_stream"}

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
