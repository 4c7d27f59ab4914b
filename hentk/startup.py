"""Ctrl-C while the `hentk` command loads its libraries, which is before `cli.main` can catch it."""

import os
import signal
import sys


def _leave(*_: object) -> None:
    # An exception would not do: a library that is half imported may turn it into an ImportError.
    os.write(2, b"hentk: interrupted\n")
    os._exit(130)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m" and len(sys.orig_argv) > len(sys.argv):  # Python has yet to find the module's file
        program = sys.orig_argv[-len(sys.argv)]
    return os.path.basename(program) in ("hentk", "hentk.exe")


def finish() -> None:
    """Let Ctrl-C raise KeyboardInterrupt again, so that a run can return its best so far."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)
