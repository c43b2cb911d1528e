"""The `sumrate` command, which is also `python -m sumrate`."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command on the arguments of this process, and give its exit status."""
    # The command has its own way with Ctrl-C, and Python's would add a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["sumrate", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
