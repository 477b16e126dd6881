"""Polars' threads do not survive a fork, and whatever needs them then waits for ever."""

import multiprocessing
import os
import threading

import polars as pl

_PATIENCE_SECONDS = 3
# A worker may have imported bmmx only after it was forked.
_WORKS_IN = {os.getpid()} if multiprocessing.parent_process() is None else set()


def check_polars_works() -> None:
    if os.getpid() in _WORKS_IN:
        return
    probe = threading.Thread(target=lambda: pl.DataFrame({"x": [2, 1]}).sort("x"), daemon=True)
    probe.start()
    probe.join(_PATIENCE_SECONDS)
    if probe.is_alive():
        raise RuntimeError(
            "Polars cannot work in this process, which was forked from one that had used it. "
            'Start the workers with multiprocessing.get_context("spawn"), or only fit in them, and '
            "do the reading, printing and writing in the main process."
        )
    _WORKS_IN.add(os.getpid())
