"""Running independent tasks on an executor, or on threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.sampling.progress import Show

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Workers:
    """Where whole fits run side by side. `threads` is as the user gave it."""

    threads: int | None = None
    executor: Executor | None = None
    show: Show | None = None

    def run(self, fits: Sequence[Callable[[int], Result]]) -> list[Result]:
        """Each is given its threads."""
        if self.executor:
            tasks = [partial(fit, self.threads or 1) for fit in fits]
            return run_tasks(self.executor, tasks, self.show)
        # These threads only prepare the fits and wait for them. All the work goes to one pool.
        callers = ThreadPoolExecutor(threads := resolve_threads(self.threads))
        with pool_of(threads):
            tasks = [partial(copy_context().run, fit, threads) for fit in fits]
            try:
                return run_tasks(callers, tasks, self.show)
            finally:
                callers.shutdown(wait=False)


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
