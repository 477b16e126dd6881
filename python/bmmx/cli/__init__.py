"""The `bmmx` command."""

import sys
import warnings
from collections.abc import Sequence

from bmmx.cli import commands, inspecting, terminal
from bmmx.cli.arguments import build_parser

_COMMANDS = {
    "example": commands.example,
    "inspect": inspecting.inspect,
    "fit": commands.fit,
    "compare": commands.compare,
    "report": commands.report,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 on success, 1 on an error, 2 on misuse and 130 on Ctrl-C."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = terminal.WarningPrinter()
            _COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt:
        terminal.tell("Interrupted.")
        return 130
    except SystemExit:
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        if arguments.traceback:
            raise
        terminal.tell(f"Error: {terminal.describe(error)}")
        return 1
    return 0
