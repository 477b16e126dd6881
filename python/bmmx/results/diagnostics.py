"""Tables on how well the chains mixed and agree."""

from itertools import combinations

import numpy as np
import polars as pl

from bmmx.record import FitRecord
from bmmx.results import mixing
from bmmx.results.consensus import cumulative_ordering
from bmmx.results.partitions import adjusted_rand

# The moves whose acceptance rate a quantity's row shows. If none ran, it was drawn directly.
_CONSENSUS = ("consensus swap", "consensus shift", "leap and shift")
_IN_LANES = ("swap with latent rankings",)
_COLLAPSED_CONSENSUS = ("swap without labels", "long move without labels")
_COLLAPSED_SCALES = ("scale or weight without labels", "scales and weights without labels")
_COLLAPSED_MOVES = {
    "alpha": _COLLAPSED_SCALES,
    "tau": _COLLAPSED_SCALES,
    "within_distance": _COLLAPSED_CONSENSUS,
}
_MOVES = {
    "alpha": ("alpha step",),
    "tau": ("coefficients",),
    "within_distance": _CONSENSUS,
    "coefficient": ("coefficients",),
    "shrinkage": ("shrinkage",),
}


def diagnostics(record: FitRecord) -> pl.DataFrame:
    measures = {"r_hat": mixing.r_hat, "ess_bulk": mixing.ess_bulk, "ess_tail": mixing.ess_tail}
    enough = record.draws.alpha.shape[1] >= mixing.MIN_DRAWS
    rows = [
        (
            name,
            *(measure(trace) if enough else None for measure in measures.values()),
            _acceptance_rate(record, name.partition("[")[0]),
        )
        for name, trace in mixing.traces(record).items()
    ]
    numbers = dict.fromkeys([*measures, "acceptance_rate"], pl.Float64)
    return pl.DataFrame(rows, schema={"parameter": pl.String, **numbers}, orient="row")


def _acceptance_rate(record: FitRecord, quantity: str) -> float | None:
    if quantity in ("log_likelihood", "log_posterior"):
        return None
    has_own_moves = record.acceptance.keys() & _CONSENSUS
    is_collapsed = record.plan.sweep == "collapsed" if record.plan else not has_own_moves
    moves = (_MOVES | _COLLAPSED_MOVES if is_collapsed else _MOVES).get(quantity, ())
    if quantity == "within_distance" and not (is_collapsed or has_own_moves):
        moves = _IN_LANES
    rates = [record.acceptance[move] for move in moves if move in record.acceptance]
    return float(np.nanmean(rates)) if rates else 1.0


def acceptance_rates(record: FitRecord) -> pl.DataFrame:
    rows = [
        (move, chain + 1, float(rate))
        for move, rates in record.acceptance.items()
        for chain, rate in enumerate(rates)
    ]
    schema = {"move": pl.String, "chain": pl.Int32, "acceptance_rate": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def agreement(record: FitRecord) -> pl.DataFrame:
    rho, labels = record.draws.rho, record.chain_labels
    clusters = range(record.settings.clusters)
    orders = np.array([[cumulative_ordering(chain[:, c])[0] for c in clusters] for chain in rho])
    mean_ranks = rho.mean(axis=1)
    rows = [
        (
            a + 1,
            b + 1,
            adjusted_rand(labels[a], labels[b]),
            float((labels[a] == labels[b]).mean()),
            float((orders[a] == orders[b]).all(axis=1).mean()),
            float(np.abs(mean_ranks[a] - mean_ranks[b]).max()),
        )
        for a, b in combinations(range(len(rho)), 2)
    ]
    measures = ("adjusted_rand", "same_assignment", "same_consensus", "largest_rank_gap")
    schema = {"chain": pl.Int32, "other_chain": pl.Int32, **dict.fromkeys(measures, pl.Float64)}
    return pl.DataFrame(rows, schema=schema, orient="row")
