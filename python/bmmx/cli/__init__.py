"""The `bmmx` command."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from bmmx.cli import terminal
from bmmx.cli.arguments import build_parser

_OWN_MODULES = {"inspect": "inspecting", "predict": "predicting"}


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
            # Only now, as the help needs neither NumPy nor Polars.
            module = _OWN_MODULES.get(arguments.command, "commands")
            getattr(import_module(f"bmmx.cli.{module}"), arguments.command)(arguments)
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
