"""`posterior.plan` and the report say how a fit was computed."""

import bmmx
import numpy as np
import pytest
from generated import mixture, preferences, quiet_fit

BRIEF = {"clusters": 2, "chains": 1, "warmup": 10, "draws": 20}


def rankings(n, size=60):
    return mixture([size // 2] * 2, [5, 5], n)[0]


def top_three(n):
    return preferences(np.where(rankings(n) <= 3, rankings(n), np.nan), unranked="below")


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (preferences(rankings(6)), {}, ("complete rankings", "collapsed", "annealing", True)),
        (preferences(rankings(20)), {}, ("complete rankings", "gibbs", "stochastic EM", True)),
        (preferences(rankings(20)), {"warmup": 0}, ("complete rankings", "gibbs", "none", True)),
        (
            preferences(rankings(6)),
            {"kernel": bmmx.PaperKernel()},
            ("complete rankings", "paper", "none", True),
        ),
        (top_three(7), {"distance": "ulam"}, ("tables", "collapsed", "annealing", True)),
        (top_three(30), {"distance": "kendall"}, ("tiers", "collapsed", "annealing", True)),
        (top_three(30), {}, ("tiers", "gibbs", "annealing", True)),
        (top_three(30), {"clusters": 1}, ("tiers", "gibbs", "stochastic EM", True)),
        (
            top_three(30),
            {"likelihood": "approximate"},
            ("marginals", "collapsed", "annealing", False),
        ),
        (
            top_three(30),
            {"distance": "cayley"},
            ("latent rankings", "gibbs", "stochastic EM", True),
        ),
        (
            preferences(rankings(25)),
            {"distance": "spearman"},
            ("complete rankings", "gibbs", "stochastic EM", False),
        ),
    ],
)
def test_the_plan_names_the_path(data, options, expected, tmp_path):
    posterior = quiet_fit(data, **BRIEF | options)
    plan = posterior.plan
    assert (plan.likelihood, plan.sweep, plan.search, plan.exact) == expected
    posterior.save(tmp_path / "fit.bmmx")
    assert bmmx.load(tmp_path / "fit.bmmx").plan == plan


def test_the_reports_last_section_shows_it(tmp_path):
    quiet_fit(preferences(rankings(6)), **BRIEF).report(tmp_path / "report.html")
    last = (tmp_path / "report.html").read_text("utf-8").split("Checks of the calculation")[-1]
    assert "Likelihood: complete rankings. Sweep: collapsed. Search for modes: annealing." in last
