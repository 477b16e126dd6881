"""A fit with more assessors, which begins where the earlier one ended."""

from dataclasses import replace

import numpy as np

from bmmx.bridge.matching import best_matching
from bmmx.bridge.problem import LabelPrior, design_for
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.data.preferences import Preferences
from bmmx.record import FitRecord
from bmmx.results.changes import compared
from bmmx.sampling.progress import Show
from bmmx.sampling.running import fit_record

# Of the search and the warm-up: the least, and what each share of newcomers calls for.
_LEAST_EFFORT, _EFFORT_PER_SHARE = 0.2, 2.0
_FEWEST_SWEEPS = 100


def updated(
    old: FitRecord, data: Preferences, seed: int, threads: int, show: Show | None
) -> FitRecord:
    """`data` has the assessors of `old` first."""
    effort = min(1, max(_LEAST_EFFORT, _EFFORT_PER_SHARE * (1 - len(old.data) / len(data))))
    full = old.settings.warmup
    warmup = full if old.settings.kernel else min(full, max(_FEWEST_SWEEPS, int(effort * full)))
    settings = replace(old.settings, warmup=warmup, seed=seed)
    new = fit_record(data, settings, threads, show, extends=True, starts=_starts(old, data))
    new = _numbered_like(old, replace(new, settings=replace(new.settings, warmup=full)))
    return replace(new, names=old.names, earlier=compared(old, new))


def _starts(old: FitRecord, data: Preferences) -> StoredDraws:
    """For each chain: its own last draw, then the fit's best grouping and the rivals."""
    alpha, rho, terms = old.draws.alpha[:, -1:], old.draws.rho[:, -1:], old.label_weights[:, -1:]
    design = design_for(data, old.settings)
    if (width := LabelPrior.of(old.settings.similarity, design).n_terms(design)) != terms.shape[3]:
        terms = np.pad(terms[..., :1], [(0, 0)] * 3 + [(0, width - 1)])
    if (found := old.groupings) is not None:
        rho = np.concatenate([rho, np.broadcast_to(found.rho, (len(rho), *found.rho.shape))], 1)
    alpha, terms = alpha.repeat(rho.shape[1], axis=1), terms.repeat(rho.shape[1], axis=1)
    rate = 0.1 if old.draws.error_rate is None else old.draws.error_rate.mean()
    return StoredDraws(alpha, rho.astype(np.uint16), terms, np.full(rho.shape[:2], rate))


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
