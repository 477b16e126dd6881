"""Polars' threads do not survive a fork, and whatever needs them then waits for ever."""

import multiprocessing
import os
import threading

import polars as pl

_IMPORTED_IN = os.getpid()
_PATIENCE_SECONDS = 3


def check_polars_works() -> None:
    if os.getpid() == _IMPORTED_IN and multiprocessing.parent_process() is None:
        return
    probe = threading.Thread(target=lambda: pl.DataFrame({"x": [2, 1]}).sort("x"), daemon=True)
    probe.start()
    probe.join(_PATIENCE_SECONDS)
    if probe.is_alive():
        raise RuntimeError(
            "Polars cannot work in this process, which was forked from one that had used it. "
            'Start the workers with multiprocessing.get_context("spawn"), or return the fit and '
            "print it or write its files in the main process."
        )
