"""The threads that the core can use."""

import os

from bmmx import limits
from bmmx.bridge.problem import Problem
from bmmx.checks import whole_number

# The core hands out assessors in blocks of this many.
_BLOCK = 512


def resolve_threads(threads: int | None) -> int:
    if threads is not None:
        return whole_number("threads", threads, 1, limits.MAX_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def useful_threads(threads: int, problem: Problem, chains: int = 1) -> int:
    return min(threads, chains * -(-problem.n_assessors // _BLOCK))
