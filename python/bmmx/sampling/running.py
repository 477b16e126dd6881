"""Running the chains of one fit, on threads or on an executor, for as long as they need."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

from bmmx.bridge import core
from bmmx.bridge.problem import Problem, design_for, naming_cycles
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.bridge.threads import pool_of, usable_threads
from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.record import Asked, FitRecord
from bmmx.results.approximation import is_too_rough
from bmmx.sampling.approximation import with_plan
from bmmx.sampling.combine import combine
from bmmx.sampling.progress import Show
from bmmx.sampling.resources import check_resources
from bmmx.sampling.tasks import run_tasks
from bmmx.sampling.thinning import AutoThinning

# The log posteriors at which two searches see one mode differ by less than this.
_SAME_PEAK = 2.0


def fit_record(
    data: Preferences,
    settings: Settings,
    threads: int,
    show: Show | None = None,
    executor: Executor | None = None,
    *,
    extends: bool = False,
    patience: float = math.inf,
    starts: StoredDraws | None = None,
    search: int | None = None,
    announce: Callable[[float], None] | None = None,
    limit: int | None = None,
) -> FitRecord:
    """If it `extends` itself, the chains go on and what they keep is thinned.

    `starts` are states for each chain's search to begin from, beside its own. They need threads.
    `search` is given for a refit: the effort of its search, in sweeps of warm-up.
    `announce` is told the modelled seconds before the chains start, unless on an executor.
    `limit` is the user's on the threads, which the record keeps.
    """
    problem = Problem.of(data, settings, design_for(data, settings))
    check_resources(problem, settings, threads, extends=extends)
    thinning = AutoThinning(patience) if extends else None
    # The record that the director checks is the one returned, so no check is made again.
    asked = Asked(settings.warmup, None if extends else settings.thin)
    finish = partial(replace, asked=asked, threads=limit)
    director = _Director(data, problem, settings, thinning, threads, announce, finish)
    chains = range(settings.chains)
    with naming_cycles(data):
        if executor is None:
            advance = (lambda done: show(done, director.steps)) if show else None
            with pool_of(threads) as pool:
                core.run_chains(problem, settings, chains, pool, advance, director, starts, search)
        # A task keeps nothing, so to search or run longer it repeats all that it did before.
        while executor and not director.records:
            history = tuple(director.goals), tuple(director.thins)
            task = partial(_run_chain, problem, settings, threads, *history)
            done = run_tasks(executor, [partial(task, chain) for chain in chains], show)
            if director.next_goal([reached for reached, _, _ in done]) is None:
                director.next_thin([trace for _, trace, _ in done], done[0][2])
    if _needs_exact(director.records[0]):
        again = partial(
            fit_record, extends=extends, patience=patience, starts=starts, search=search
        )
        exact = replace(settings, likelihood="exact")
        return again(data, exact, threads, show, executor, announce=announce, limit=limit)
    return director.records[0]


def _needs_exact(record: FitRecord) -> bool:
    return record.settings.likelihood == "auto" and is_too_rough(record)


class _Director:
    """Decides, from all chains together, how long each searches and samples."""

    def __init__(
        self,
        data: Preferences,
        problem: Problem,
        settings: Settings,
        thinning: AutoThinning | None,
        threads: int,
        announce: Callable[[float], None] | None,
        finish: Callable[[FitRecord], FitRecord],
    ) -> None:
        self.data, self.problem, self.settings = data, problem, settings
        self.threads, self.announce, self.finish = threads, announce, finish
        self.may_go_on, self.thinning = thinning is not None, thinning
        self.goals: list[float] = []
        self.thins: list[int] = []
        self.records: list[FitRecord] = []
        # The core counts the search as a second warm-up.
        self.steps = settings.chains * (2 * settings.warmup + settings.draws * settings.thin)

    def planned(self, chain_work: float, chain_span: float) -> None:
        """A chain takes its span, and the cores share the rest of its work (Brent 1974)."""
        chains, cores = self.settings.chains, usable_threads(self.threads)
        shared = chain_span + (chain_work - chain_span) * chains / cores
        if self.announce:
            self.announce(1e-9 * max(shared, chain_work * chains / cores))

    def next_goal(self, reached: Sequence[float | None]) -> float | None:
        """The log posterior that the lower searches should go on for. They are not told where."""
        known = [height for height in reached if height is not None]
        goal = max(known, default=0) - _SAME_PEAK
        if min(known, default=0) >= goal or (self.goals and goal <= self.goals[-1]):
            return None
        self.goals.append(goal)
        return goal

    def next_thin(self, traces: list[core._Trace], plan: core._Plan) -> int | None:
        settings = self.settings
        record = combine(traces, self.data, settings, self.problem.design, self.threads)
        record = self.finish(with_plan(record, self.problem, plan, self.threads))
        work = sum(t["sweep_work"] for t in traces), sum(t["warm_up_work"] for t in traces)
        thinning = None if _needs_exact(record) else self.thinning
        thin = thinning.next_thin(record, *work) if thinning else None
        if thin is None:
            self.records.append(record)
        else:
            self.steps += settings.chains * settings.draws * (thin - settings.thin)
            self.settings = replace(settings, thin=thin)
            self.thins.append(thin)
        return thin


@dataclass
class _Replay:
    """Directs a lone chain by what was decided before."""

    goals: list[float]
    thins: list[int]
    may_go_on: bool = True
    reached: float | None = None
    latest: list[tuple[core._Trace, core._Plan]] = field(default_factory=list)

    def planned(self, chain_work: float, chain_span: float) -> None:
        pass

    def next_goal(self, reached: Sequence[float | None]) -> float | None:
        (self.reached,) = reached
        return self.goals.pop(0) if self.goals else None

    def next_thin(self, traces: list[core._Trace], plan: core._Plan) -> int | None:
        self.latest = [(traces[0], plan)]
        return self.thins.pop(0) if self.thins else None


def _run_chain(
    problem: Problem,
    settings: Settings,
    threads: int,
    goals: Iterable[float],
    thins: Iterable[int],
    chain: int,
) -> tuple[float | None, core._Trace, core._Plan]:
    replay = _Replay(list(goals), list(thins))
    with pool_of(threads) as pool:
        core.run_chains(problem, settings, [chain], pool, None, replay, None, None)
    return replay.reached, *replay.latest[0]
