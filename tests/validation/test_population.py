"""What is said of the population holds there, though the model is wrong or the sample weighted."""

from dataclasses import replace

import bmmx
import numpy as np
import polars as pl
import pytest
import worlds
from bmmx.record import Resamples
from bmmx.report import wording
from bmmx.report.terms import Terms
from bmmx.validation.orders import rank_intervals, sure_steps
from generated import mixture, preferences, quiet_fit
from scipy.optimize import linear_sum_assignment
from worlds import WORLDS, World

SHORT = {"chains": 2, "warmup": 100, "draws": 100}


def footrule_consensus(ranks):
    costs = np.abs(ranks[:, :, None].astype(int) - np.arange(1, ranks.shape[1] + 1)).sum(axis=0)
    return linear_sum_assignment(costs)[1] + 1


def covered(table, true_ranks):
    truth = true_ranks[[int(item.lstrip("icolumn_")) for item in table["item"]]]
    return ((table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())).mean()


def test_rank_intervals_cover_where_the_posteriors_do_not():
    """Two camps with opposite tastes, fitted as one."""
    rng, camps = np.random.default_rng(1), np.array([[1, -1] * 4]).T * np.linspace(1, 2, 8)[:, None]

    def people(size):
        tastes = np.linspace(0.6, -0.6, 8) + rng.choice([-1, 1], (size, 1)) * camps.T
        return worlds.ranks_of(tastes + rng.normal(size=(size, 8)))

    truth, resampled, posterior, widths = footrule_consensus(people(200_000)), [], [], []
    for seed in range(30):
        fit = quiet_fit(preferences(people(600)), **SHORT, seed=seed)
        table = fit.rank_intervals()
        assert table.select("rank", "item").equals(fit.consensus().select("rank", "item"))
        resampled.append(covered(table, truth))
        widths.append((table["upper"] - table["lower"]).mean())
        lower, upper = np.quantile(fit.draws.rho[:, :, 0], [0.025, 0.975], axis=(0, 1))
        posterior.append(np.mean((lower <= truth) & (truth <= upper)))
    assert np.mean(resampled) >= 0.95
    assert np.mean(posterior) < np.mean(resampled) - 0.05
    assert np.mean(widths) < 3.5


def test_an_interval_leaves_out_less_than_one_sample_at_each_end():
    fit = quiet_fit(preferences([[1, 2, 3, 4]] * 9), **SHORT)
    rho = np.tile(np.arange(1, 5, dtype=np.int32), (40, 8, 1, 1))
    rho[0], rho[1, :7] = [2, 1, 3, 4], [1, 2, 4, 3]
    resamples = Resamples(rho, [])
    table = rank_intervals(fit.record, resamples)
    assert table.select("lower", "upper").rows() == [(1, 2), (1, 2), (3, 3), (4, 4)]
    assert sure_steps(fit.record, resamples, fit.record.memberships) == [[[0, 1], [2, 3]]]


def test_weights_move_the_populations_consensus():
    ranks, labels, centres = mixture([300, 100], [10, 10], 6)
    data = replace(preferences(ranks), weights=np.where(labels, 12.0, 1))
    assert covered(quiet_fit(data, **SHORT).rank_intervals(), centres[1]) == 1
    assert covered(quiet_fit(preferences(ranks), **SHORT).rank_intervals(), centres[1]) < 1


def test_weighted_shares_of_overlapping_clusters_are_the_populations():
    world, found = World(worlds.mallows((0.75, 0.25), 2), "groups", 2, weighted=True), []
    for seed in range(8):
        fit = quiet_fit(world.sample(1, 1500, seed), clusters=2, similarity=None, **SHORT)
        found.append(fit.clusters().sort("weight").row(1, named=True))
    table = pl.DataFrame(found)
    assert table["unweighted"].mean() < 0.56
    assert table["weight"].mean() == pytest.approx(0.75, abs=0.025)
    assert ((table["weight_lower"] < 0.75) & (table["weight_upper"] > 0.75)).sum() >= 7
    assert (table["weight_upper"] - table["weight_lower"]).mean() < 0.25


def test_no_preference_is_worded_that_the_members_contradict():
    """Most put i0 first, so the consensus does. The rest put it last, so i1 has the better mean."""
    ranks = np.repeat([[1, 2, 3, 4, 5], [5, 1, 2, 3, 4]], [1400, 600], axis=0)[:, [0, 1, 4, 2, 3]]
    fit = quiet_fit(preferences(ranks), **SHORT)
    assert fit.rank_intervals().row(0)[1:] == ("i0", 1, 1, 1)
    assert "i0, i1 > i3 > i4 > i2" in repr(fit)
    taste = wording.taste(fit.findings.steps[0], fit.items, Terms())
    assert taste == "They like “i0” and “i1”, then “i3” best, and “i2” least."


def test_sushi_is_not_called_sure(data_dir, tmp_path):
    fit = quiet_fit(worlds.SURVEYS["sushi"](), **SHORT)
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Every rank" not in page
    assert "They like “fatty_tuna” best" in page


@pytest.mark.parametrize("similarity", [bmmx.Augmented(), bmmx.GoodnessOfFit(theta=30, gamma=30)])
def test_covariates_alone_make_no_cluster_solid(similarity):
    def stability(world, seed):
        data = WORLDS[world].sample(seed, 300, seed)
        options = {"clusters": WORLDS[world].clusters, "similarity": similarity}
        fit = quiet_fit(data, **options, chains=2, warmup=400, draws=200)
        return fit.stability().filter(fit.clusters()["size"] < 270)["stability"].to_numpy()

    assert np.concatenate([stability("Augmented", seed) for seed in range(4)]).max() < 0.6


def test_groups_that_covariates_share_stay_solid():
    data = bmmx.simulate(n_assessors=240, d_rho=10, d_x=3, seed=1).data
    fit = quiet_fit(data, clusters=3, similarity=bmmx.Augmented(), chains=2, warmup=600, draws=200)
    assert fit.stability()["stability"].min() > 0.75
