"""Fit records with known contents, made without the sampler."""

from dataclasses import replace

import numpy as np
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences
from bmmx.options import Priors, Settings
from bmmx.record import Draws, FitRecord, Groupings
from scipy.signal import lfilter

AWKWARD_NAMES = (
    "<script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    '" id="x" url(#y)',
    "a.b[0] & \\ {c}",
    "__proto__",
    "constructor",
    "=1+1",
    "寿司 thé",
    "bell\a",
)


def noise(rng, shape, correlation=0.0):
    """Stationary standard normal AR(1) series along axis 1."""
    steps = rng.normal(size=shape)
    steps[:, 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], steps, axis=1)


def ranks_of(scores):
    return (scores.argsort(axis=-1).argsort(axis=-1) + 1).astype(np.int32)


def make_record(
    *,
    chains=4,
    draws=200,
    clusters=3,
    items=6,
    assessors=60,
    correlation=0.0,
    rank_noise=0.5,
    certainty=4.0,
    seed=0,
):
    """A well-mixed fit whose assessor j leans to cluster j % clusters."""
    rng = np.random.default_rng(seed)
    names = tuple(f"item {i}" for i in range(items)) if isinstance(items, int) else tuple(items)
    n = len(names)
    shape = (chains, draws, clusters)
    centres = ranks_of(rng.random((clusters, n)))
    weights = np.exp(0.1 * noise(rng, shape, correlation) - 0.2 * np.arange(clusters))
    truth = np.arange(assessors) % clusters
    odds = np.exp(rng.normal(size=(assessors, clusters)) + certainty * np.eye(clusters)[truth])
    memberships = odds / odds.sum(axis=1, keepdims=True)
    age = rng.normal(40 + 8 * truth, 6)
    age[::7] = np.nan
    region = np.where(rng.random(assessors) < 0.6, truth % 3, rng.integers(-1, 3, assessors))
    data = Preferences(
        items=names,
        assessors=np.arange(assessors),
        kind="complete",
        ranks=centres.astype(np.uint16)[truth],
        pairs=np.empty((0, 3), np.uint32),
        drawn=np.empty((0, 3), np.uint32),
        covariates=(
            Covariate("age", "continuous", age),
            Covariate("region", "categorical", region.astype(np.int32), ("east", "north", "west")),
        ),
    )
    settings = Settings(
        clusters=clusters,
        distance="footrule",
        similarity=None,
        priors=Priors(),
        error_model=None,
        kernel=None,
        chains=chains,
        warmup=100,
        draws=draws,
        thin=1,
        seed=seed,
    )
    tau = weights / weights.sum(axis=2, keepdims=True)
    return FitRecord(
        data=data,
        settings=settings,
        draws=Draws(
            alpha=np.exp(1.5 + 0.1 * noise(rng, shape, correlation)),
            tau=tau,
            rho=ranks_of(centres + rank_noise * noise(rng, (*shape, n), correlation)),
            within_distance=np.round(900 + 20 * noise(rng, shape[:2], correlation)),
            log_likelihood=-500 + 3 * noise(rng, shape[:2], correlation),
        ),
        memberships=memberships,
        chain_labels=np.tile(memberships.argmax(axis=1).astype(np.uint8), (chains, 1)),
        chain_membership_gap=np.zeros(chains),
        label_weights=np.log(tau)[..., None].astype(np.float32),
        acceptance={},
    )


def with_draws(record, **arrays):
    return replace(record, draws=replace(record.draws, **arrays))


def with_data(record, **fields):
    return replace(record, data=replace(record.data, **fields))


def assert_same_record(found, expected):
    """Equal in every field, down to the arrays' types."""
    if isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, strict=True)
    elif isinstance(expected, FitRecord | Draws | Groupings | Preferences | Covariate):
        assert_same_record(vars(found), vars(expected))
    elif isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same_record(found[key], expected[key])
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same_record(*pair)
    else:
        assert found == expected
