"""What must not change a fit: vector paths, units, and covariates that say nothing."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx import _core
from generated import assert_same_draws, preferences, quiet_fit, survey
from hypothesis import given, settings
from hypothesis import strategies as st

PRIORS = [bmmx.GoodnessOfFit(), bmmx.Augmented(), bmmx.Logistic()]
SHORT = {"clusters": 3, "chains": 2, "warmup": 10, "draws": 20}


def read(n_assessors):
    ranks, _, covariates, kinds = survey(n_assessors)
    return preferences(ranks, covariates, kinds)


@pytest.mark.parametrize("similarity", [None, *PRIORS])
@pytest.mark.parametrize("distance", ["footrule", "spearman", "kendall", "hamming"])
def test_vector_paths(monkeypatch, similarity, distance):
    data, fits = read(700), []
    for path in _core.vector_paths():
        monkeypatch.setenv("BMMX_SIMD", path)
        fits.append(quiet_fit(data, similarity=similarity, distance=distance, **SHORT))
    if len(fits) == 1:
        pytest.skip("this processor has only the portable path")
    for other in fits[1:]:
        assert_same_draws(fits[0], other)


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("BMMX_SIMD", "mmx")
    with pytest.raises(ValueError, match=r"BMMX_SIMD.*portable"):
        quiet_fit(read(30))


def test_the_recorded_seed_repeats_a_fit_and_another_does_not():
    data = read(90)
    first = quiet_fit(data, **SHORT, seed=None)
    assert_same_draws(first, quiet_fit(data, **SHORT, seed=first.seed))
    assert not np.array_equal(
        first.draws.alpha, quiet_fit(data, **SHORT, seed=first.seed + 1).draws.alpha
    )
    assert not np.array_equal(*first.draws.alpha)


@settings(max_examples=12)
@given(
    similarity=st.sampled_from([*PRIORS, bmmx.GoodnessOfFit(form="cluster_mean")]),
    unit=st.sampled_from([1e-200, 1 / 365.25, 2.54, 1e200]),
    origin=st.floats(-1000, 1000),
)
def test_a_covariates_unit_and_origin(similarity, unit, origin):
    ranks, _, covariates, kinds = survey(60)
    moved = covariates | {"age": (covariates["age"] + origin) * unit}
    first, second = (
        quiet_fit(preferences(ranks, given, kinds), similarity=similarity, **SHORT)
        for given in (covariates, moved)
    )
    np.testing.assert_array_equal(first.draws.rho, second.draws.rho)
    np.testing.assert_allclose(first.record.memberships, second.record.memberships, atol=1e-5)


@pytest.mark.parametrize("similarity", PRIORS)
def test_constant_and_empty_covariates(similarity):
    ranks, _, covariates, _ = survey(60)
    idle = {"one": np.full(60, 3.0), "same": ["x"] * 60, "none": np.full(60, np.nan)}
    with_idle, only_idle = preferences(ranks, idle | covariates), preferences(ranks, idle)
    for data, plain, plain_similarity in [
        (with_idle, preferences(ranks, covariates), similarity),
        (only_idle, preferences(ranks), None),
    ]:
        fitted = quiet_fit(data, similarity=similarity, **SHORT)
        expected = quiet_fit(plain, similarity=plain_similarity, **SHORT)
        np.testing.assert_array_equal(fitted.draws.alpha, expected.draws.alpha)
        effects = fitted.covariate_effects()
        assert (
            effects.filter(effects["covariate"].is_in(list(idle)))["importance"].to_list()
            == [0] * 9
        )


@pytest.mark.parametrize("n_items", [6, 70])
def test_pairs_that_many_orders_obey(n_items):
    rng = np.random.default_rng(1)
    rows = [(who, *pair) for who in range(12) for pair in rng.permutation(n_items).reshape(-1, 2)]
    frame = pl.DataFrame(rows, schema=["who", "won", "lost"], orient="row")
    data = bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost")
    first, second = (quiet_fit(data, clusters=2, warmup=200, draws=30, chains=1) for _ in range(2))
    assert_same_draws(first, second)
