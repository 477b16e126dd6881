"""Running the chains of the utilities until they agree, or their budget is spent."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Answers
from bmmx.bridge.threads import pool_of, resolve_threads, usable_threads
from bmmx.data.cycles import count_with_cycles
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.errors import ConvergenceWarning, DataError
from bmmx.memory import require_memory
from bmmx.record import UtilityDraws, UtilityMixing, UtilityRecord
from bmmx.sampling.progress import Show, announce_if_long, progress_bar
from bmmx.utility.convergence import mixing_of, problems

_Tables = dict[str, NDArray[np.float32]]

# The variance of a logit's Gumbel noise.
_LOGIT_NOISE = np.pi**2 / 6
# In modelled nanoseconds over all chains. However large the data, the run may double twice.
_BUDGET, _LEAST_DOUBLINGS, _MOST_THIN = 30e9, 2, 256


@dataclass(frozen=True)
class Run:
    """Each chain discards `warmup` sweeps, and then keeps one in every `thin`. If it `extends`, the
    run doubles while the chains disagree.
    """

    chains: int = 4
    classes: int = 8
    warmup: int = 96
    draws: int = 64
    thin: int = 3
    extends: bool = True


def may_be_wrong(data: Preferences) -> bool:
    """Whether each task or pair has noise of its own. Otherwise the utilities obey every answer."""
    return data.kind == "pairs" and (data.tasks is not None or count_with_cycles(data) > 0)


def fitted_utilities(
    data: Preferences, seed: int, threads: int | None, progress: bool | None
) -> UtilityRecord:
    """A full fit, which warns if its chains disagree. `threads` is as the user gave it."""
    if is_silent(data).all():
        raise DataError(
            "Nobody put any item above another, so there are no utilities to estimate. Check how "
            "the answers were read."
        )
    cores, announce = resolve_threads(threads), partial(announce_if_long, progress)
    with progress_bar(progress, "Fitting utilities") as show:
        record = utility_record(
            data, Run(), seed, cores, noisy=may_be_wrong(data), show=show, announce=announce
        )
    if found := problems(record.mixing, data.items):
        warnings.warn(" ".join(found), ConvergenceWarning, stacklevel=3)
    return replace(record, threads=threads)


def utility_record(
    data: Preferences,
    run: Run,
    seed: int,
    threads: int,
    *,
    noisy: bool,
    show: Show | None = None,
    announce: Callable[[float], None] | None = None,
) -> UtilityRecord:
    design = Design.of(data.covariates)
    _check_memory(data, design, run)
    stages = _Stages(run, data.items, design, noisy, usable_threads(threads), announce)
    advance = (lambda done: show(done, run.chains * stages.sweeps)) if show else None
    with pool_of(threads) as pool:
        answers = Answers.given(data, design, noisy=noisy)
        core.run_utilities(answers, run.chains, run.classes, seed, pool, advance, stages.next)
    del stages.kept["watched"]
    draws = {name: table.reshape(-1, *table.shape[2:]) for name, table in stages.kept.items()}
    return UtilityRecord(
        data, UtilityDraws(**draws), seed, run.chains, stages.sweeps, stages.mixing
    )


def _check_memory(data: Preferences, design: Design, run: Run) -> None:
    showings = 2 * len(data.pairs) + int(np.count_nonzero(data.ranks))
    of_answers = data.ranks.nbytes + 48 * showings + (260 + 8 * len(design.names)) * len(data)
    of_chains = run.chains * (12 * showings + 290 * len(data))
    vectors = data.n_items + 2 * (design.n_categories + len(design.names))
    require_memory(
        of_answers + of_chains + 4 * 64 * vectors * run.chains * run.draws,
        "This fit",
        "Fit a sample of the assessors (data.take), and score the rest as new ones.",
    )


@dataclass
class _Stages:
    """Decides, from all chains together, how long they run. `kept` is by chain and draw."""

    run: Run
    items: tuple[str, ...]
    design: Design
    noisy: bool
    cores: int
    announce: Callable[[float], None] | None
    sweeps: int = 0
    doublings: int = 0
    kept: _Tables = field(default_factory=dict)
    mixing: UtilityMixing = field(default_factory=UtilityMixing)

    def next(self, latest: Sequence[Mapping[str, Any]], work: float) -> tuple[int, int] | None:
        """How many draws to make next, and their thinning. `work` is that of one chain's sweep."""
        run = self.run
        if not latest:
            self.sweeps = run.warmup + run.draws * run.thin
            if self.announce:
                self.announce(1e-9 * work * self.sweeps * run.chains / self.cores)
            return run.warmup // run.thin + run.draws, run.thin
        new = self._in_one_unit(latest)
        self.kept = {
            name: np.hstack([self.kept.get(name, table[:, :0]), table])[:, -run.draws :].copy()
            for name, table in new.items()
        }
        if not run.extends:
            return None
        self.mixing = mixing_of(self.kept)
        thin, count = run.thin << (self.doublings + 1), 3 * run.draws // 4
        is_dear = work * run.chains * (self.sweeps + count * thin) > _BUDGET or thin > _MOST_THIN
        is_settled = not problems(self.mixing, self.items)
        if is_settled or (is_dear and self.doublings >= _LEAST_DOUBLINGS):
            return None
        # Every other draw of the later half stays, so the warm-up grows with the run.
        self.kept = {name: table[:, 1::2] for name, table in self.kept.items()}
        self.doublings, self.sweeps = self.doublings + 1, self.sweeps + count * thin
        return count, thin

    def _in_one_unit(self, latest: Sequence[Mapping[str, Any]]) -> _Tables:
        """An order fixes neither the level nor the scale of utilities, and the chains leave both
        free. Tasks are put on the logit scale, and rankings get a mean square of one.
        """
        shape = len(latest), len(latest[0]["variances"]) // 2
        tables = {
            name: np.stack(
                [chain[name].reshape(shape[1], -1)[-self.run.draws :] for chain in latest]
            )
            for name in latest[0]
        }
        variances = tables.pop("variances")
        tables = {name: t.reshape(*t.shape[:2], -1, core.WIDTH) for name, t in tables.items()}
        items = tables["items"]
        items -= items.mean(axis=2, keepdims=True)
        if self.noisy:
            unit = variances[..., 1] / _LOGIT_NOISE
        else:
            n_items = items.shape[2]
            shared = (items.swapaxes(2, 3) @ items * tables["moments"]).sum(axis=(2, 3))
            unit = (shared + (n_items - 1) * variances[..., 0]) / n_items
        items /= np.sqrt(unit)[..., None, None]
        for name in ("shifts", "probits"):
            _average_for_missing(tables[name], self.design)
        return tables | {"variances": variances / unit[..., None]}


def _average_for_missing(effects: NDArray[np.float32], design: Design) -> None:
    """Where no fitted person's category was missing, a missing one gets the average effect."""
    start = 1 + len(design.numeric)
    for column in design.categorical:
        end = start + len(column.shares)
        if column.codes.max() < len(column.shares):
            effects[:, :, end] = column.shares @ effects[:, :, start:end]
        start = end + 1
