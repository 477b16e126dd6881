"""A fit of the utilities in a few lines."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.messages import listing
from bmmx.record import UtilityDraws, UtilityRecord
from bmmx.results.words import counted
from bmmx.utility.convergence import item_moments, problems

_ITEMS_NAMED = 5


def means_and_covariance(draws: UtilityDraws) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Of the utilities of one more person like the fitted ones, over all the draws."""
    items = draws.items.astype(np.float64)
    products = items @ draws.moments / len(items)
    means = products[..., 0].sum(axis=0)
    covariance = np.hstack(list(products)) @ np.hstack(list(items)).T - np.outer(means, means)
    # Where everyone agrees, the people's own part could be lost in the rounding of the rest.
    personal = max(draws.variances[:, 0].mean(), 1e-4 * np.mean(means**2 + covariance.diagonal()))
    return means, (covariance + covariance.T) / 2 + personal * np.eye(len(means))


def n_factors(record: UtilityRecord) -> int:
    """The principal directions whose variance exceeds the least by a person's own noise."""
    draws = record.draws.every(4)
    moments = draws.moments.astype(np.float64)
    spread = moments - moments[:, 0, :, None] * moments[:, None, 0]
    variances = np.linalg.eigvals(draws.items.swapaxes(1, 2) @ draws.items @ spread).real
    typical = np.median(np.sort(variances)[:, ::-1], axis=0)[
        : min(record.data.n_items, len(spread[0])) - 1
    ]
    return int(np.sum(typical - typical[-1] > draws.variances[:, 0].mean()))


def as_text(record: UtilityRecord) -> str:
    data = record.data
    draws = record.draws
    means, variances = item_moments(draws.items, draws.moments, draws.variances[:, 0])
    # As with scores, an item that a few love or hate is not carried far by them.
    standing = np.mean(means / np.sqrt(variances + np.mean(means**2 + variances)), axis=0)
    order = [data.items[item] for item in np.argsort(-standing, kind="stable")]
    count = min(_ITEMS_NAMED, data.n_items // 2)
    informed = f", informed by {counted(len(data.covariates), 'covariate')}" * bool(data.covariates)
    unweighted = " (without the weights)" * (data.weights is not None)
    lines = [
        f"Utilities: {counted(len(data), 'assessor')} on {counted(data.n_items, 'item')}{informed}",
        f"{counted(n_factors(record), 'factor')}; {record.chains} chains of {record.sweeps:,} "
        f"sweeps, seed {record.seed}",
        f"Highest on average{unweighted}: {listing(order[:count])}",
        f"Lowest on average{unweighted}: {listing(order[: -count - 1 : -1])}",
    ]
    return "\n".join([*lines, *(problems(record.mixing, data.items) or ["The chains agree."])])
