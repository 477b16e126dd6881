"""Running independent tasks on an executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, wait
from typing import TypeVar

from bmmx.fitting.progress import Show

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


def check_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For a Dask client, pass client.get_executor()."
        )


def run_tasks(
    executor: Executor,
    tasks: Sequence[Callable[[], Result]],
    show: Show | None,
) -> list[Result]:
    """The results in order. On an error or Ctrl-C, tasks that have not started are withdrawn."""
    futures = [executor.submit(task) for task in tasks]
    try:
        while True:
            done, pending = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in futures:
                if future in done:
                    future.result()
            if show:
                show(len(done), len(tasks))
            if not pending:
                return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
