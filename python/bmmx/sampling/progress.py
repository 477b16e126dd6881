"""The progress bar, and the notice that comes before a long fit."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

_Step = TypeVar("_Step")

_QUIET_SECONDS = 1.0
_LONG_SECONDS = 30

Show = Callable[[int, int], None]
"""Takes the steps done so far, and their total, which may grow."""

_is_within_a_job = ContextVar("is_within_a_job", default=False)


@contextmanager
def progress_bar(progress: bool | None, label: str) -> Iterator[Show | None]:
    """What shows the steps, or `None` if no bar is wanted.

    By default a bar appears in a terminal or a notebook, once the work has proved slow. Work that
    is part of a larger job has no bar of its own.
    """
    if progress is not None and not isinstance(progress, bool):
        raise TypeError(f"progress must be True, False or None, not {progress!r}.")
    is_part, token = _is_within_a_job.get(), _is_within_a_job.set(True)
    try:
        yield from _bar(False if is_part else progress, label)
    finally:
        _is_within_a_job.reset(token)


def one_by_one(steps: Sequence[_Step], label: str) -> Iterator[_Step]:
    """The `steps`, under a bar if they prove slow."""
    for show in _bar(None, label):
        for done, step in enumerate(steps, start=1):
            yield step
            if show:
                show(done, len(steps))


def _bar(progress: bool | None, label: str) -> Iterator[Show | None]:
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (is_watched if progress is None else progress):
        yield None
        return
    from tqdm import tqdm  # It is slow to import, and a script seldom shows a bar.

    # Ctrl-C can come while tqdm first draws the bar, and it then closes a bar that lacks these.
    bar_type = type("Bar", (tqdm,), {"last_print_t": 0.0, "start_t": 1.0})
    with bar_type(
        total=1,
        desc=label,
        delay=0 if progress else _QUIET_SECONDS,
        leave=bool(progress),
        miniters=0,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    ) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def announce_if_long(progress: bool | None, seconds: float) -> None:
    """Unlike the bar it is shown in a script too, whose user has no other sign of life."""
    if progress is False or seconds < _LONG_SECONDS or sys.stderr is None:
        return
    units = {"hours": 3600, "minutes": 60, "seconds": 1}
    unit = next(name for name, length in units.items() if seconds >= 2 * length)
    count = float(f"{seconds / units[unit]:.1g}")
    print(
        f"This fit will take roughly {count:,.0f} {unit}. For a quicker first look, fit a sample "
        "of the assessors, or lower chains, warmup and draws.",
        file=sys.stderr,
        flush=True,
    )


def in_stages(show: Show | None, *lengths: int) -> list[Show | None]:
    """What shows each of several stages as a part of one bar, in proportion to its length.

    A stage may count from zero several times, and the bar then waits until it is further on.
    """
    if show is None:
        return [None] * len(lengths)
    reached = 0

    def stage(index: int, done: int, total: int) -> None:
        nonlocal reached
        within = 1000 * lengths[index] * done // max(total, 1)
        reached = max(reached, 1000 * sum(lengths[:index]) + within)
        show(reached, 1000 * sum(lengths))

    return [partial(stage, index) for index in range(len(lengths))]
