"""The ldpcfile command."""

import os
import signal
import sys

from . import _native


def _occupy_closed_streams() -> None:
    """Keeps a file that the command opens from taking the place of a closed standard stream.

    Standard input and output are opened in the wrong direction, so that any use of them still fails.
    """
    for descriptor, direction in enumerate([os.O_WRONLY, os.O_RDONLY, os.O_WRONLY]):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, direction)


def main() -> int:
    """Runs the command with the process's arguments, and returns its exit status."""
    _occupy_closed_streams()
    # The command leaves alone any signal that already has a handler.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(sys.argv)


if __name__ == "__main__":
    sys.argv[0] = "ldpcfile"
    sys.exit(main())
