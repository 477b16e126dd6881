"""Tiny data sets in two forms, for bmmx and for the oracle, and the comparison of their answers."""

import os
import warnings
from dataclasses import dataclass
from unittest.mock import patch

import bmmx
import numpy as np
import oracle
import polars as pl

DISTANCES = ["footrule", "spearman", "kendall", "cayley", "hamming", "ulam"]
PRIORS = bmmx.Priors(alpha_rate=0.3, psi=2)
BATCHES_PER_CHAIN = 25
# Raise BMMX_EXACT_DRAWS, in steps of 25, for a longer and sharper run.
DRAWS = int(os.environ.get("BMMX_EXACT_DRAWS", 5000))
# The longest autocorrelation time, in draws, that a standard error allows for.
LONGEST_MEMORY = 30
_ = None


def item_names(n):
    return list("abcdef"[:n])


@dataclass(frozen=True)
class Ranks:
    rows: list
    unranked: str | None = None
    ties: bool = False
    error_model = None

    @property
    def n(self):
        return len(self.rows[0])

    def data(self, covariates=()):
        schema = dict.fromkeys(item_names(self.n), pl.Int64)
        frame = pl.DataFrame(self.rows, schema=schema, orient="row")
        kinds = {f"x{k}": kind for k, (kind, _) in enumerate(covariates)}
        frame = frame.with_columns(pl.Series(f"x{k}", x) for k, (_, x) in enumerate(covariates))
        return bmmx.from_ranks(
            frame, items=list(schema), covariates=kinds, unranked=self.unranked, ties=self.ties
        )

    def evidence(self):
        return [oracle.rank_evidence(row, self.unranked) for row in self.rows]

    def exact(self, distance, prior, priors=PRIORS):
        rate, top = priors.alpha_rate, priors.alpha_max
        return oracle.posterior(self.evidence(), self.n, distance, prior, rate, top)


@dataclass(frozen=True)
class Pairs:
    """A row such as "ab ca" says that a beat b and c beat a."""

    rows: list
    n: int
    error_model: str | None = None

    def data(self):
        rows = [(j, *pair) for j, row in enumerate(self.rows) for pair in row.split()]
        frame = pl.DataFrame(rows, schema=["who", "won", "lost"], orient="row")
        items = item_names(self.n)
        return bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost", items=items)

    def indices(self):
        index = item_names(self.n).index
        return [[(index(a), index(b)) for a, b in row.split()] for row in self.rows]

    def evidence(self):
        return [oracle.pair_evidence(pairs, self.n) for pairs in self.indices()]

    def exact(self, distance, prior, priors=PRIORS):
        if self.error_model:
            pairs = self.indices()
            return oracle.bernoulli_posterior(pairs, self.n, distance, prior, priors.alpha_rate)
        return oracle.posterior(self.evidence(), self.n, distance, prior, priors.alpha_rate)


# No consensus here is its own inverse, so confusing rankings with orderings shows.
COMPLETE = Ranks([[2, 3, 1, 4], [2, 4, 1, 3], [2, 3, 1, 4], [4, 1, 3, 2], [3, 1, 4, 2]])
THREE_ITEMS = Ranks([[2, 3, 1], [2, 3, 1], [1, 3, 2], [2, 1, 3], [3, 1, 2], [2, 1, 3]])
KINDS = {
    "complete": COMPLETE,
    "below": Ranks([[2, _, 1, _], [_, _, 1, _], [2, 3, 1, 4], [_, 1, _, 2], [_, 1, _, _]], "below"),
    "unseen": Ranks(
        [[2, 3, 1, _], [_, 2, 1, _], [2, 3, 1, 4], [3, 1, _, 2], [2, _, _, 1]], "unseen"
    ),
    "gaps": Ranks([[2, _, _, 4], [_, 3, _, _], [2, 3, 1, 4], [4, 1, _, _], [_, _, 4, _]], "gaps"),
    "ties": Ranks(
        [[2, 2, 1, 4], [1, 3, 1, 3], [2, 3, 1, 4], [2, 1, 2, 2], [1, 1, 4, 1]], ties=True
    ),
    "ties with unseen": Ranks(
        [[2, 2, 1, _], [1, _, 1, 3], [1, 3, 1, 3], [2, 1, _, 2], [_, 1, 2, _]], "unseen", ties=True
    ),
    "mostly missing": Ranks(
        [[_, 2, 1, _], [_, _, _, _], [2, _, 1, _], [_, 1, _, _], [1, 2, _, _]], "unseen"
    ),
    "pairs": Pairs(["ca ab bd", "cb ad", "ca cb ad bd", "ba da dc", "bc"], 4),
    "bernoulli": Pairs(
        ["ca ab bd cd", "ab bc ca", "ca cb ad bd", "ba da dc", "bc"], 4, "bernoulli"
    ),
}
SUMMED_DISTANCES = ["footrule", "spearman", "kendall", "hamming"]
SUMMED_KINDS = [kind for kind in KINDS if kind not in ("complete", "bernoulli")]


def ways(kind, distance):
    """The values of the `way` fixture that differ for such data."""
    if kind == "complete":
        return ["collapsed", "summed"]
    if kind not in SUMMED_KINDS:
        return ["walked"]
    return (
        ["collapsed", "summed", "walked"]
        if distance in SUMMED_DISTANCES
        else ["collapsed", "walked"]
    )


def fit(data, **options):
    length = {"chains": 4, "warmup": 300, "draws": DRAWS, "thin": 1}
    options = {"priors": PRIORS, "seed": 1} | length | options
    # So few assessors leave the clusters vague, which is the point, and checking takes time.
    with (
        patch.object(bmmx.Posterior, "convergence_problems", return_value=[]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Nobody ranked")
        return bmmx.fit(data, progress=False, **options)


def plain_prior(case, clusters, priors=PRIORS):
    return oracle.dirichlet_prior(len(case.rows), clusters, priors.psi)


def mean_and_error(values):
    """By batch means over [chain, draw, ...], which allows for autocorrelation."""
    chains, draws = values.shape[:2]
    batches = values.reshape(chains * BATCHES_PER_CHAIN, draws // BATCHES_PER_CHAIN, -1).mean(1)
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(len(batches))


def disagreements(posterior, exact, largest_z):
    """The functionals that are too many Monte Carlo standard errors from their exact value."""
    values = oracle.functionals(posterior.draws, posterior.settings.distance)
    assert values.keys() == exact.expectations.keys()
    found = {}
    for name, value in values.items():
        if exact.expectations[name] is None:
            continue
        mean, error = mean_and_error(value)
        size = value.shape[0] * value.shape[1]
        # A chain that hardly moves must not pass on the strength of its huge errors.
        spread = value.reshape(size, -1).std(axis=0)
        error = np.minimum(error, spread * np.sqrt(LONGEST_MEMORY / size))
        # Batch means understate the error of an event that was seen only a few times.
        error = np.hypot(error, 2 / size)
        z = (np.abs(mean - np.ravel(exact.expectations[name])) / error).max()
        if not z < largest_z:
            found[name] = round(float(z), 1)
    return found


def assert_ran(posterior, moves):
    """Every chain tried each of these moves, and some tries succeeded."""
    for move in moves:
        rates = posterior.acceptance_rates().filter(move=move)["acceptance_rate"]
        assert (rates > 1e-3).sum() == posterior.settings.chains, f"{move}: {rates.to_list()}"


def confirmed_disagreements(exact, data, draws=DRAWS, moves=(), **options):
    """A strict short run screens, and a long one with another seed decides.

    The suite makes thousands of comparisons, so some stray by chance. Chance does not repeat,
    while a real bias stands three times as many standard errors out in the long run.
    Eight standard errors need no second run.
    """
    posterior = fit(data, draws=draws, **options)
    assert_ran(posterior, moves)
    found = disagreements(posterior, exact, largest_z=3.5)
    if not found or max(found.values()) > 8:
        return found
    return disagreements(fit(data, draws=9 * draws, seed=2, **options), exact, largest_z=5)


def assert_matches(exact, data, **options):
    wrong = confirmed_disagreements(exact, data, **options)
    assert not wrong, f"standard errors away from the exact posterior: {wrong}"


def assert_differs(exact, data, **options):
    assert confirmed_disagreements(exact, data, **options)
