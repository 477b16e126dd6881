"""R-hat and effective sample sizes of a fit's scalar quantities. Uses no Polars."""

import numpy as np

from bmmx.bridge.design import Categorical
from bmmx.bridge.problem import design_for
from bmmx.record import FitRecord
from bmmx.results.chain_statistics import (
    Trace,
    effective_size,
    median,
    normal_scores,
    scale_reduction,
    split,
    twice_ranks,
)
from bmmx.results.coefficients import coefficients

MIN_DRAWS = 8
"""Each chain needs this many draws for the measures below to exist."""

_MOST_COEFFICIENTS = 200


def traces(record: FitRecord) -> dict[str, Trace]:
    """Every scalar quantity by name, with clusters numbered from 1."""
    draws = record.draws
    found = {
        f"{name}[{cluster + 1}]": values[:, :, cluster]
        for name, values in (("alpha", draws.alpha), ("tau", draws.tau))
        for cluster in range(record.settings.clusters)
    }
    found["log_likelihood"] = draws.log_likelihood
    if draws.log_posterior is not None:
        found["log_posterior"] = draws.log_posterior
    found["within_distance"] = draws.within_distance
    if draws.error_rate is not None:
        found["error_rate"] = draws.error_rate
    if draws.shrinkage is not None:
        for index, covariate in enumerate(record.data.covariates):
            found[f"shrinkage[{covariate.name}]"] = draws.shrinkage[:, :, index]
        found |= _coefficient_traces(record)
    return found


def _coefficient_traces(record: FitRecord) -> dict[str, Trace]:
    """All, or if they are very many, those whose means differ most between halves of chains."""
    categories = {covariate.name: covariate.categories for covariate in record.data.covariates}
    found: list[tuple[float, str, Trace]] = []
    for column, values in coefficients(record, design_for(record.data, record.settings)):
        halves = np.array_split(values, min(2, values.shape[1]), axis=1)
        means = np.concatenate([half.mean(axis=1) for half in halves])
        unrest = means.std(axis=0) / (values.std(axis=(0, 1)) + 1e-300)
        for place in np.sort(np.argsort(-unrest, axis=None)[:_MOST_COEFFICIENTS]):
            cluster, index = divmod(int(place), values.shape[3])
            name = column.name
            if isinstance(column, Categorical):
                name += f"={categories[name][column.occur[index]]}"
            trace = values[:, :, cluster, index].copy()
            found.append((unrest[cluster, index], f"coefficient[{cluster + 1}, {name}]", trace))
    kept = sorted(range(len(found)), key=lambda index: -found[index][0])[:_MOST_COEFFICIENTS]
    return {found[index][1]: found[index][2] for index in sorted(kept)}


def is_constant(trace: Trace) -> bool:
    """Whether the quantity never varies by more than rounding."""
    return bool(np.ptp(trace) <= 1e-13 * np.abs(trace).max())


def r_hat(trace: Trace) -> float:
    """Rank-normalised split R-hat: 1 for a constant, infinite for chains stuck at different values.

    A lone chain's halves stand in for two chains.
    """
    if is_constant(trace):
        return 1.0
    if not np.ptp(trace, axis=1).any():
        return np.inf
    if len(trace) == 1:
        trace = trace[0, trace.shape[1] % 2 :].reshape(2, -1)
    halves = split(trace)
    folded = np.abs(halves - median(halves))
    value = max(scale_reduction(normal_scores(draws)) for draws in (halves, folded))
    # Splitting drops the middle draw of an odd chain, which may be the only one that differs.
    return 1.0 if np.isnan(value) else value


def ess_bulk(trace: Trace) -> float:
    return float(trace.size if is_constant(trace) else effective_size(normal_scores(split(trace))))


def ess_tail(trace: Trace) -> float:
    if is_constant(trace):
        return float(trace.size)
    return min(
        effective_size(split(1.0 * (trace <= end))) for end in np.quantile(trace, [0.05, 0.95])
    )


def ess_within_chains(trace: Trace) -> float:
    """The effective draws that the chains would hold if they had the same mean.

    Unlike the bulk ESS this does not fall when chains disagree, so it tells how much disagreement
    Monte Carlo noise explains.
    """
    trace = trace[:, trace.shape[1] % 2 :]  # Centre just the draws that splitting keeps.
    if is_constant(trace):
        return float(trace.size)
    ranks = twice_ranks(trace)
    return effective_size(split(ranks - ranks.mean(axis=1, keepdims=True)))
