"""The `bmmx` command as a process of its own, and `python -m bmmx`."""

import gc
import signal

from bmmx.cli import main


def run() -> int:
    """What `main` must not do to a program that calls it."""
    # A scheduler's stop then leaves no half-written file, as Ctrl-C leaves none.
    signal.signal(signal.SIGTERM, _terminate)
    # Importing makes few cycles, and to search for them takes a fifth of its time.
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


def _terminate(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)


if __name__ == "__main__":
    raise SystemExit(run())
