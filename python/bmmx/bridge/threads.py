"""The threads that the core can use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bmmx import limits
from bmmx.bridge import core
from bmmx.checks import whole_number

_open_pool: ContextVar["core.Pool | None"] = ContextVar("pool", default=None)


def resolve_threads(threads: int | None) -> int:
    """By default, the cores that the process's affinity and its cgroup's CPU quota allow."""
    if threads is None:
        return min(core.available_threads(), limits.MAX_THREADS)
    return whole_number("threads", threads, 1, limits.MAX_THREADS)


def usable_threads(threads: int) -> int:
    """More threads than cores would only wait for each other."""
    return min(threads, core.available_threads())


@contextmanager
def pool_of(threads: int) -> Iterator["core.Pool"]:
    """The pool that an enclosing block has opened, or else a new one."""
    if (enclosing := _open_pool.get()) is not None:
        yield enclosing
        return
    pool = core.Pool(usable_threads(threads))
    token = _open_pool.set(pool)
    try:
        yield pool
    finally:
        _open_pool.reset(token)
        pool.close()
