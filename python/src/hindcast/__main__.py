"""The `hindcast` command."""

import os
import signal
import sys

from ._errors import HindcastError
from ._node import node_command


def main() -> None:
    """Replaces this process with the command, so that signals, pipes and the exit code are the command's own."""
    try:
        command = node_command("cli")
    except HindcastError as error:
        sys.exit(f"error: {error}")
    # Python ignores this signal, and an ignored signal stays ignored across exec.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(command[0], [*command, *sys.argv[1:]])


if __name__ == "__main__":
    main()
