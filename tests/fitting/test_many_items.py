"""Incomplete answers on many items: exact fits converge, and approximate ones say their error."""

import bmmx
import numpy as np
import pytest
from bmmx.results import approximation
from generated import mixture, preferences, quiet_fit

BRIEF = {"chains": 2, "warmup": 200, "draws": 300, "seed": 1}


def subsets(sizes, alphas, n, seen):
    ranks, rng = mixture(sizes, alphas, n)[0], np.random.default_rng(1)
    is_seen = rng.random(ranks.shape).argsort(axis=1) < seen
    order = np.where(is_seen, ranks, n + 1).argsort(axis=1).argsort(axis=1) + 1
    return preferences(np.where(is_seen, order, np.nan), unranked="unseen")


def answered(kind, ranks):
    if kind == "ratings":
        return preferences(1 + 4 * ((ranks - 1) // 4), ties=True)
    if kind == "gaps":
        return preferences(np.where(ranks % 3 == 1, ranks, np.nan), unranked="gaps")
    return preferences(np.where(ranks <= 5, ranks, np.nan), unranked="below")


@pytest.mark.parametrize(("kind", "n"), [("ratings", 20), ("gaps", 24), ("top five", 50)])
def test_a_default_fit_passes_and_finds_the_scales(kind, n):
    data = answered(kind, mixture([120, 80], [8, 5], n)[0])
    posterior = bmmx.fit(data, clusters=2, seed=1)
    assert (posterior.plan.likelihood, posterior.plan.exact) == ("tiers", True)
    assert posterior.convergence_problems() == []
    alpha = posterior.draws.alpha.reshape(-1, 2)
    assert (np.abs(alpha.mean(axis=0) - [8, 5]) < 4 * alpha.std(axis=0)).all()


@pytest.mark.parametrize("alphas", [[5], [6, 4]])
def test_a_large_grid_of_ratings_walks_between_collapsed_moves(alphas):
    data = answered("ratings", mixture([600, 400][: len(alphas)], alphas, 32)[0])
    posterior = bmmx.fit(data, clusters=len(alphas), chains=2, warmup=300, draws=500, seed=1)
    assert (posterior.plan.likelihood, posterior.plan.exact) == ("tiers, latent rankings", True)
    assert posterior.convergence_problems() == []
    alpha = posterior.draws.alpha.reshape(-1, len(alphas))
    assert (np.abs(alpha.mean(axis=0) - alphas) < 4 * alpha.std(axis=0)).all()


def test_a_few_ties_leave_the_other_rankings_complete():
    ranks = mixture([20, 20], [5, 5], 300)[0]
    ranks[3, ranks[3] == 8] = 7
    plan = quiet_fit(preferences(ranks, ties=True), clusters=2, **BRIEF).plan
    assert plan.likelihood == "complete rankings, tiers"


def test_the_approximate_posterior_is_near_the_exact_one():
    data = subsets([200], [4], 30, 5)
    exact, near = (
        quiet_fit(data, likelihood=likelihood, **BRIEF, thin=2)
        for likelihood in ("exact", "approximate")
    )
    assert (exact.plan.likelihood, exact.plan.error, near.plan.exact) == ("subsets", None, False)
    assert 0 < near.plan.error < 0.1
    assert near.draws.alpha.mean() == pytest.approx(
        exact.draws.alpha.mean(), abs=exact.draws.alpha.std() / 2
    )
    gaps = near.draws.rho.mean(axis=(0, 1)) - exact.draws.rho.mean(axis=(0, 1))
    assert (np.abs(gaps) < 0.5 * exact.draws.rho.std(axis=(0, 1))).all()
    assert "The likelihood is approximate" in repr(near)
    assert "approximate" not in repr(exact)


def test_the_plan_takes_the_approximation_only_while_its_error_is_small(monkeypatch):
    data, brief = subsets([500], [4], 60, 6), BRIEF | {"warmup": 20, "draws": 20}
    assert quiet_fit(data, **brief).plan.likelihood == "marginals"
    monkeypatch.setattr(approximation, "MOST_ERROR", 1e-4)
    again = quiet_fit(data, **brief)
    assert (again.plan.exact, again.plan.error) == (True, None)


@pytest.mark.parametrize(
    ("n", "seen", "likelihood"),
    [(15, 3, "marginals"), (16, 4, "marginals"), (20, 8, "marginals"), (14, 11, "latent rankings")],
)
def test_common_designs_of_subsets_are_spared_the_slow_exact_sum(n, seen, likelihood):
    posterior = bmmx.fit(subsets([400], [4], n, seen), seed=1)
    assert posterior.plan.likelihood == likelihood
    assert posterior.convergence_problems() == []
    assert abs(posterior.draws.alpha.mean() - 4) < 4 * posterior.draws.alpha.std()


def test_a_forced_approximation_that_is_rough_warns():
    data = subsets([150], [15], 10, 8)
    with pytest.warns(bmmx.ConvergenceWarning, match='too rough.*likelihood="exact"'):
        bmmx.fit(data, likelihood="approximate", **BRIEF)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (preferences(mixture([30], [4], 20)[0]), {}),
        (subsets([30], [4], 20, 4), {"distance": "kendall"}),
        (subsets([30], [4], 20, 4), {"kernel": bmmx.PaperKernel()}),
        (subsets([30], [4], 80, 50), {}),
    ],
)
def test_an_approximation_that_does_not_apply_is_refused(data, options):
    with pytest.raises(ValueError, match="Leave likelihood out"):
        bmmx.fit(data, likelihood="approximate", **BRIEF, **options)
