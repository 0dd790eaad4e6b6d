"""`python -m mintin` is the `mintin` command."""

import sys

from ._command import run

if __name__ == "__main__":
    sys.exit(run([sys.executable, "-m", "mintin"]))
