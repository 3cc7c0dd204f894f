"""The `regweave` command, which pip installs with the package."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's handler would hold Ctrl-C back until the command had returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Jobs on a cluster start the command so. With -P, nothing in their folder can stand in for the package.
    launcher = [sys.executable, "-P", "-m", "regweave"]
    return _native.command(launcher, ["regweave", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
