"""`thin="auto"`: a fit goes on by itself, within its budget, and stays reproducible."""

import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import bmmx
import numpy as np
import pytest
from bmmx.bridge.problem import Problem
from bmmx.fitting import compare
from bmmx.sampling import running, thinning
from bmmx.sampling.running import fit_record
from generated import assert_same_draws, mixture, preferences, quiet_fit

SHORT = {"clusters": 2, "chains": 2, "warmup": 200, "draws": 100, "seed": 1}


@pytest.fixture
def slow(monkeypatch):
    """Three ranks in four are latent, and are made to move by local steps."""
    monkeypatch.setattr(Problem, "without", ["summing_out", "lane_swaps"])
    ranks, _, _ = mixture([60, 40], [5, 5], 24)
    seen = np.random.default_rng(0).random(ranks.shape) < 0.25
    return preferences(np.where(seen, ranks, np.nan), unranked="gaps")


def test_a_slow_fit_goes_on_until_it_passes(slow):
    options = SHORT | {"draws": 300}
    with pytest.warns(bmmx.ConvergenceWarning):
        assert bmmx.fit(slow, thin=1, **options).settings.thin == 1
    posterior = bmmx.fit(slow, **options)
    assert posterior.convergence_problems() == []
    assert type(posterior.settings.thin) is int
    assert posterior.settings.thin > 1
    assert posterior.draws.alpha.shape == (2, 300, 2)


def test_it_is_the_same_on_any_threads_or_executor(slow):
    first = bmmx.fit(slow, threads=1, **SHORT)
    with ThreadPoolExecutor(2) as executor:
        for options in ({"threads": 3}, {"executor": executor}):
            assert_same_draws(first, bmmx.fit(slow, **SHORT, **options))


@pytest.mark.parametrize("way", ["collapsed", "summed", "walked"], indirect=True)
def test_a_chain_that_goes_on_keeps_the_draws_of_one_long_run(way, monkeypatch):
    data, stages = preferences(np.minimum(mixture([60, 40], [5, 5], 6)[0], 4), ties=True), [3, 21]
    with monkeypatch.context() as patch:
        patch.setattr(
            thinning.AutoThinning, "next_thin", lambda *_: stages.pop(0) if stages else None
        )
        continued = quiet_fit(data, **SHORT, thin="auto")
    direct = quiet_fit(data, **SHORT, thin=21)
    assert continued.settings == direct.settings
    for name in ("alpha", "tau", "rho", "within_distance", "log_posterior"):
        np.testing.assert_array_equal(getattr(continued.draws, name), getattr(direct.draws, name))
    # Those of the continued chain also average the draws that were thinned out.
    assert 0 < np.abs(continued.record.memberships - direct.record.memberships).mean() < 0.02


def test_no_sweep_is_made_twice(slow):
    steps, settings = [], quiet_fit(slow, **SHORT).settings
    record = fit_record(slow, settings, 1, lambda done, _: steps.append(done), extends=True)
    assert record.settings.thin > 1
    assert steps[-1] == 2 * (2 * 200 + 100 * record.settings.thin)


def test_a_spent_budget_ends_it_with_the_warning(slow, monkeypatch):
    for name, value in {"BUDGET": 1e6, "LONGEST_TIMES": 1}.items():
        monkeypatch.setattr(thinning, name, value)
    with pytest.warns(bmmx.ConvergenceWarning):
        assert bmmx.fit(slow, **SHORT).settings.thin == 1


def test_a_fit_that_mixes_well_is_not_run_again():
    assert (
        bmmx.fit(preferences(mixture([60, 40], [6, 6], 8)[0]), clusters=2, seed=1).settings.thin
        == 1
    )


def test_too_few_draws_are_not_thinned_in_vain(slow):
    assert quiet_fit(slow, **SHORT | {"draws": 30, "thin": "auto"}).settings.thin == 1


def test_a_comparison_waits_only_for_its_best_model(slow, monkeypatch):
    monkeypatch.setattr(compare, "_PATIENCE", 0)
    with warnings.catch_warnings(action="ignore", category=bmmx.ConvergenceWarning):
        comparison = bmmx.compare(slow, **SHORT | {"clusters": [2, 3], "folds": 2})
    assert_same_draws(comparison.best, bmmx.fit(slow, **SHORT))
    assert comparison.posteriors[1].settings.thin == 1 < comparison.best.settings.thin


def test_more_cores_shorten_the_estimate_only_as_far_as_the_sweeps_can_be_cut(monkeypatch):
    def estimate(data, cores):
        def stop(seconds):
            raise KeyboardInterrupt(seconds)

        monkeypatch.setattr(running.core, "available_threads", lambda: cores)
        settings = quiet_fit(data, clusters=2, warmup=1, draws=1).settings
        with pytest.raises(KeyboardInterrupt) as told:
            running.fit_record(data, replace(settings, draws=1000), cores, announce=stop)
        return told.value.args[0]

    few, many = (preferences(mixture([size] * 2, [3, 3], 20)[0]) for size in (50, 50_000))
    assert estimate(few, 1) == pytest.approx(4 * estimate(few, 4))
    assert estimate(few, 4) == pytest.approx(estimate(few, 64))
    assert 2 < estimate(many, 4) / estimate(many, 64) < 12


@pytest.mark.parametrize(
    ("thin", "progress", "is_told"), [(10**5, None, True), (10**5, False, False), (1, None, False)]
)
def test_a_long_fit_says_how_long_before_it_starts(
    slow, thin, progress, is_told, monkeypatch, capsys
):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(running._Director, "next_goal", stop)
    with pytest.raises(KeyboardInterrupt):
        bmmx.fit(slow, **SHORT, thin=thin, progress=progress)
    told = re.search(r"This fit will take roughly \d+ (minutes|hours)", capsys.readouterr().err)
    assert bool(told) == is_told
