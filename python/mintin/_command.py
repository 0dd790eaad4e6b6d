"""The `mintin` command. It gives the process the state that a Rust program starts with."""

import os
import signal
import sys

from ._native import run_command


def main() -> int:
    """The entry point of the script that pip installs."""
    return run([os.path.abspath(sys.argv[0])])


def run(launcher: list[str]) -> int:
    """Returns the exit code. Scripts for a cluster start the command with `launcher`'s words."""
    # Python's handler only takes a note, for Python code that will not run before the end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Python ignores this and SIGPIPE, and Rust only SIGPIPE.
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    # If a standard stream is closed, a mesh could get its number, and messages be written into it.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    return run_command(["mintin", *sys.argv[1:]], launcher)
