"""The people drawn again, and the fit with them: the ground of every claim about the population.

A posterior is only as wide as its model is right, and real rankings never follow the model. Pooling
the posteriors of bootstrap samples (Huggins and Miller, arXiv:1912.07104) needs no such trust.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.matching import best_matching
from bmmx.bridge.problem import Problem, design_for
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.bridge.threads import pool_of
from bmmx.record import FitRecord, Resamples
from bmmx.results.weighting import answer_weights
from bmmx.validation.mixtures import with_free_shares
from bmmx.validation.splits import bootstrap

_Rows = NDArray[np.intp]

# The least and the greatest of so many enclose one more with a probability of 95%.
SAMPLES = 40
# Each chain begins at a draw of the fit. It searches too, as another sample may favour other
# clusters: without that, intervals of sushi with three clusters cover 80% of the time.
_SEARCH, _WARMUP, _DRAWS = 16, 16, 8


def resamples_of(record: FitRecord, threads: int) -> Resamples:
    data, settings, weights = record.data, record.settings, answer_weights(record.data)
    rng, clusters = np.random.default_rng([settings.seed, 3]), settings.clusters
    people = bootstrap(np.flatnonzero(weights), weights, rng, SAMPLES)
    places = [_in_proportion(counts, rng) for counts in people.weights]
    samples = [people.rows[drawn].astype(np.uintp) for drawn in places]
    run = replace(with_free_shares(settings), chains=SAMPLES, warmup=_WARMUP, draws=_DRAWS)
    problem = Problem.of(data, run, design_for(data, run))
    search = _SEARCH if clusters > 1 or data.weights is not None else 0
    starts = StoredDraws.of(record).spaced(SAMPLES)
    with pool_of(threads) as pool:
        traces = core.run_on_samples(
            problem, replace(run, kernel=None), search, samples, starts, pool
        )
    rho, members = [], np.zeros((clusters, *people.weights.shape), np.float32)
    for sample, (drawn, trace) in enumerate(zip(places, traces, strict=True)):
        memberships = trace["memberships"].reshape(-1, clusters)[trace["rows"]]
        _, order = best_matching(record.memberships[people.rows[drawn]].T @ memberships)
        rho.append(trace["rho"].reshape(_DRAWS, clusters, -1)[:, order])
        members[:, sample] = [np.bincount(drawn, memberships[:, c], len(drawn)) for c in order]
    return Resamples(np.array(rho, np.int32), [replace(people, weights=table) for table in members])


def _in_proportion(weights: NDArray[np.float32], rng: np.random.Generator) -> _Rows:
    """As many places as there are `weights`, each repeated in proportion to its own."""
    ends, size = weights.cumsum(dtype=np.float64), len(weights)
    marks = (np.arange(size) + rng.random()) * ends[-1] / size
    return np.asarray(ends[:-1].searchsorted(marks, "right"))
