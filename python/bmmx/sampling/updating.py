"""A fit with more assessors, which begins where the earlier one ended."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bmmx.bridge.matching import best_matching
from bmmx.bridge.problem import design_for
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.data.preferences import Preferences
from bmmx.record import Asked, FitRecord
from bmmx.results.convergence import assess
from bmmx.sampling.progress import Show
from bmmx.sampling.running import fit_record
from bmmx.sampling.thinning import WANTED_EFFECTIVE_DRAWS, can_extend

# Of the search and the warm-up: the least, and what each share of newcomers calls for.
_LEAST_EFFORT, _EFFORT_PER_SHARE = 0.2, 2.0
_FEWEST_SWEEPS = 100
# In modelled nanoseconds, for draws after a short search that fail their checks.
_PATIENCE = 10e9
# Whoever asked for more draws than this wants more precision than is enough.
_DEFAULT_DRAWS = 1000
# With fewer draws in all, `thin="auto"` would settle for less precision.
_FEWEST_STORED = 4 * WANTED_EFFECTIVE_DRAWS
# For the noise in an estimate of precision: a second attempt costs more than it would save.
_MARGIN = 1.4


def updated(
    old: FitRecord,
    data: Preferences,
    draws: int | None,
    seed: int,
    threads: int,
    show: Show | None,
    announce: Callable[[float], None],
) -> FitRecord:
    """`data` has the assessors of `old` first. The settings of the result are those that ran."""
    effort = min(1, max(_LEAST_EFFORT, _EFFORT_PER_SHARE * (1 - len(old.data) / len(data))))
    asked = old.asked or Asked(old.settings.warmup, None)
    full = asked.warmup
    warmup = full if old.settings.kernel else min(full, max(_FEWEST_SWEEPS, int(effort * full)))
    settings = replace(old.settings, warmup=warmup, seed=seed, cluster_choice=None)
    settings = replace(settings, draws=draws or _enough_draws(old, asked.thin or 1))
    # A thinning that "auto" reached may have served a rival that the newcomers have settled.
    settings = replace(settings, thin=asked.thin or 1) if can_extend(settings) else settings
    starts = _starts(old, data)
    fit = partial(
        fit_record,
        data,
        threads=threads,
        show=show,
        extends=not asked.thin,
        starts=starts,
        announce=announce,
    )
    is_short = warmup < full and can_extend(settings)
    new = fit(settings, patience=_PATIENCE if is_short else math.inf)
    # A short search may have missed a mode, which no thinning would mend.
    if is_short and (assess(new).disagreements or assess(new).slow):
        new = fit(replace(settings, warmup=full, draws=draws or old.settings.draws))
    return replace(_numbered_like(old, new), names=old.names, asked=asked)


def _enough_draws(old: FitRecord, thin: int) -> int:
    """Fewer than the default, if the earlier fit had precision to spare."""
    settings = old.settings
    fewest = -(-_FEWEST_STORED // settings.chains)
    if not (fewest < settings.draws <= _DEFAULT_DRAWS and can_extend(settings)):
        return settings.draws
    share = _MARGIN * WANTED_EFFECTIVE_DRAWS / assess(old).precision * settings.thin / thin
    return min(settings.draws, max(fewest, 50 * math.ceil(share * settings.draws / 50)))


def _starts(old: FitRecord, data: Preferences) -> StoredDraws:
    """For each chain: its own last draw, then the fit's best grouping and the rivals."""
    alpha, rho, terms = old.draws.alpha[:, -1:], old.draws.rho[:, -1:], old.label_weights[:, -1:]
    if (found := old.groupings) is not None:
        rho = np.concatenate([rho, np.broadcast_to(found.rho, (len(rho), *found.rho.shape))], 1)
    alpha, terms = alpha.repeat(rho.shape[1], axis=1), terms.repeat(rho.shape[1], axis=1)
    rate = 0.1 if old.draws.error_rate is None else old.draws.error_rate.mean()
    starts = StoredDraws(alpha, rho.astype(np.uint16), terms, np.full(rho.shape[:2], rate))
    return starts.under(old.settings.similarity, design_for(data, old.settings))


def _numbered_like(old: FitRecord, new: FitRecord) -> FitRecord:
    """So that most of the earlier assessors keep their cluster."""
    _, order = best_matching(old.memberships.T @ new.memberships[: len(old.data)])
    draws, found = new.draws, new.groupings
    return replace(
        new,
        draws=replace(
            draws,
            alpha=draws.alpha.take(order, 2),
            tau=draws.tau.take(order, 2),
            rho=draws.rho.take(order, 2),
        ),
        memberships=new.memberships.take(order, 1),
        chain_labels=order.argsort().astype(np.uint8)[new.chain_labels],
        label_weights=new.label_weights.take(order, 2),
        groupings=found
        and replace(found, weights=found.weights[:, order], rho=found.rho[:, order]),
    )
