"""The package's own exception."""


class DecodeError(ValueError):
    """Some or all of an input's data is damaged or missing.

    Attributes:
        data: What was recovered, with best guesses or zeros in place of a file's damaged bytes. It is empty if no
            frame was recovered.
        damaged: The ranges of `data` that are known to be such guesses. Packets that are lost leave none.
        frames: The frames in the input, or 0 if it could not be read to its end or none was recovered.
        failed_frames: Those among them that could not be decoded.
    """

    # Tracebacks and pickles then use its public name.
    __module__ = "ldpcfile"

    data: bytes = b""
    damaged: tuple[range, ...] = ()
    frames: int = 0
    failed_frames: int = 0
