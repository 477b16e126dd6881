"""Other groupings of like mass, and clusters that add no taste."""

import bmmx
import numpy as np
import pytest
from bmmx.sampling.groupings import groupings_of
from generated import mixture, preferences, quiet_fit


@pytest.fixture(scope="module")
def undecided():
    """Three camps, alike but for a rotation of the items. Two clusters can join any two of them."""
    camp = bmmx.sample_mallows([1, 2, 3, 4, 5, 6], 6, 150, seed=1)
    ranks = np.vstack([np.roll(camp, 2 * turn, axis=1) for turn in range(3)])
    return quiet_fit(preferences(ranks), clusters=2, distance="kendall", thin="auto")


def test_groupings_that_symmetry_makes_equal_are_rivals(undecided):
    rivals = undecided.rivals().filter(undecided.rivals()["moved"] > 0.2)
    assert rivals.height >= 2
    assert rivals["below"].sort()[1] < 1
    assert rivals["share_of_draws"].sum() == pytest.approx(2 / 3, abs=0.2)
    assert rivals["adjusted_rand"].max() < 0.6
    assert all("cluster" in sentence for sentence in rivals["difference"])


def test_the_summary_the_report_and_a_saved_fit_keep_them(undecided, tmp_path):
    assert "rival groupings are about as probable" in repr(undecided)
    undecided.report(tmp_path / "report.html")
    assert "another way to group the people" in (tmp_path / "report.html").read_text("utf-8")
    undecided.save(tmp_path / "fit.bmmx")
    assert bmmx.load(tmp_path / "fit.bmmx").rivals().equals(undecided.rivals())


@pytest.mark.parametrize("clusters", [1, 2])
def test_a_clear_grouping_has_none(clusters, undecided):
    posterior = quiet_fit(preferences(mixture([100, 60], [5, 5], 8)[0]), clusters=clusters)
    assert posterior.rivals().is_empty()
    assert posterior.rivals().schema == undecided.rivals().schema
    assert "rival" not in repr(posterior)


def test_chains_that_end_apart_are_rivals_of_unknown_mass(undecided):
    options = {"distance": "kendall", "kernel": bmmx.PaperKernel(), "chains": 6}
    posterior = quiet_fit(undecided.data, clusters=2, **options)
    assert posterior.rivals().height > 0
    assert posterior.rivals()["below"].is_null().all()
    assert "turned up in some chains" in repr(posterior)


def test_a_twin_is_named_and_gets_no_tastes(tmp_path):
    """A strong prior for equal weights splits one population in two."""
    data = preferences(mixture([300], [6], 8)[0])
    posterior = quiet_fit(data, clusters=2, priors=bmmx.Priors(psi=2000))
    assert "(a twin of cluster 1)" in repr(posterior)
    posterior.report(tmp_path / "report.html")
    assert "It is a twin of cluster 1, and has no tastes" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def chain_with(log_masses, path):
    """Each mode groups the 40 people in another way."""
    splits = [np.arange(40) // run % 2 for run in (20, 1, 2, 5)]
    modes = [
        {
            "log_mass": log_mass,
            "blur": 0.0,
            "rho": np.array([1, 2, 2, 1]),
            "memberships": np.eye(2)[split].T.ravel(),
        }
        for log_mass, split in zip(log_masses, splits, strict=False)
    ]
    return {"modes": modes, "mode": np.array(path), "compared": np.arange(40)}


@pytest.mark.parametrize(
    ("estimates", "path", "below"),
    [
        ([4.0, 1.0], [0] * 200, 3.0),
        ([0.0, 0.0], ([0] * 9 + [1]) * 20, np.log(9)),
        ([0.0, -1.0], [0] * 180 + [1] * 20, 1.0),
    ],
    ids=["an error common to its modes", "many visits", "one visit"],
)
def test_a_rival_that_one_chain_knows_is_weighed_within_that_chain(estimates, path, below):
    chains = [chain_with([0.0], [0] * 200), chain_with(estimates, path)]
    found = groupings_of(chains, np.eye(2)[np.arange(40) // 20])
    assert found.below == pytest.approx([0, below])


def test_a_chain_that_misjudges_the_best_grouping_is_levelled_by_the_others_too():
    """The second chain has the best one 3 too low, and is alone in knowing the last."""
    chains = [chain_with([0.0, -3, -4], [0] * 200), chain_with([7.0, 7, 6, 6], [0] * 200)]
    found = groupings_of(chains, np.eye(2)[np.arange(40) // 20])
    assert found.below == pytest.approx([0, 1.5, 2, 2.5])
