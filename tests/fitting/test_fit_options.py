"""Every option changes the result or is refused, and awkward data still fits."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx import Augmented, GoodnessOfFit, Logistic, PaperKernel, Priors, memory
from bmmx.options import DISTANCES
from generated import mixture, preferences, quiet_fit, survey

SHORT = {"clusters": 2, "chains": 1, "warmup": 20, "draws": 30}


@pytest.fixture(scope="module")
def data():
    ranks, _, covariates, kinds = survey(60)
    return preferences(ranks, covariates, kinds)


def test_every_option_changes_the_draws(data):
    similarities = [None, GoodnessOfFit(), Augmented(), GoodnessOfFit(form="cluster_mean")]
    similarities += [Augmented(**{name: 0.3}) for name in ("c1", "c2", "phi", "weight")]
    similarities += [GoodnessOfFit(theta=value) for value in (1, {"age": 1}, {"visits": 1})]
    similarities += [GoodnessOfFit(gamma=value) for value in (4, {"region": 9})]
    kernels = [
        PaperKernel(),
        PaperKernel(leap_size=3),
        PaperKernel(alpha_step=1),
        PaperKernel(alpha_jump=3),
    ]
    variants = [{}, {"warmup": 0}, {"warmup": 21}, {"thin": 2}]
    variants += [{"priors": Priors(**{name: 1})} for name in ("alpha_rate", "alpha_max", "psi")]
    variants += [{"distance": distance} for distance in DISTANCES[1:]]
    variants += [{"similarity": one} for one in similarities] + [{"kernel": one} for one in kernels]
    # The default would choose one of the similarities above, and so repeat its draws.
    usual = SHORT | {"similarity": Logistic()}
    results = {quiet_fit(data, **usual | variant).draws.alpha.tobytes() for variant in variants}
    assert len(results) == len(variants)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": 61}, "only 60 assessors"),
        ({"clusters": 0}, "clusters must be a whole number from 1 to 100"),
        ({"clusters": 2.5}, "clusters must be a whole number"),
        ({"distance": "manhattan"}, "'footrule', 'spearman'"),
        ({"similarity": "augmented"}, r"bmmx.Augmented\(\)"),
        ({"similarity": Logistic}, r"bmmx.Logistic\(\)"),
        ({"similarity": GoodnessOfFit(theta={"agee": 1})}, "'agee'.*'age'"),
        ({"similarity": GoodnessOfFit(gamma={"age": 1})}, "not a categorical covariate"),
        ({"error_model": "bernoulli"}, "from_pairs"),
        ({"priors": {"psi": 1}}, "bmmx.Priors"),
        ({"kernel": "paper"}, "bmmx.PaperKernel"),
        ({"kernel": PaperKernel(leap_size=8)}, "further than 7"),
        ({"draws": 0}, "draws must be"),
        ({"draws": 10**8}, "GiB.*thin"),
        ({"thin": 0}, "thin must be"),
        ({"warmup": -1}, "warmup must be"),
        ({"chains": True}, "chains must be"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"executor": 4}, "get_executor"),
    ],
)
def test_a_bad_option_is_named(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bmmx.fit(data, **SHORT | options)


def test_a_frame_is_not_data():
    with pytest.raises(TypeError, match="from_ranks"):
        bmmx.fit(pl.DataFrame({"a": [1]}))


def test_a_similarity_with_nothing_to_act_on(data):
    ranks, _, covariates, _ = survey(60)
    with pytest.raises(ValueError, match="no covariates"):
        bmmx.fit(preferences(ranks), clusters=2, similarity=Augmented())
    with pytest.warns(bmmx.DataWarning, match="one cluster"):
        assert quiet_fit(data, similarity=Augmented()).settings.similarity is None
    with pytest.warns(bmmx.DataWarning, match="phi acts on categorical"):
        quiet_fit(
            preferences(ranks, {"age": covariates["age"]}), similarity=Augmented(phi=2), **SHORT
        )


def test_a_fit_past_the_memory_is_refused_with_the_estimate(data, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**28)
    with pytest.raises(MemoryError, match=r"about \d\.\d GiB.*thin"):
        bmmx.fit(data, clusters=3, draws=10**6)


def test_a_containers_limit_counts(tmp_path):
    (tmp_path / "memory.max").write_text("5000\n", "utf-8")
    (tmp_path / "memory.stat").write_text("anon 1000\nfile 3000\n", "utf-8")
    assert memory.available_bytes(tmp_path) == 4000


def test_a_cycle_is_shown_unless_errors_are_modelled():
    frame = pl.DataFrame(
        {"who": ["al", "bo", "bo", "bo", "bo"], "w": list("abcad"), "l": list("bcaba")}
    )
    data = bmmx.from_pairs(frame, assessor="who", winner="w", loser="l")
    with pytest.raises(bmmx.DataError, match=r"'bo'.*a > b > c > a.*bernoulli"):
        bmmx.fit(data)
    rates = quiet_fit(data, error_model="bernoulli").draws.error_rate
    assert 0 < rates.min() < rates.max() < 0.5


AWKWARD = {
    "identical rankings": np.tile(np.arange(1, 7), (30, 1)),
    "two items": np.array([[1, 2], [2, 1], [1, 2]] * 10),
    "a cluster each": mixture([4], [1], 5)[0],
    "one tight cluster": mixture([40], [30], 12)[0],
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(
    "similarity",
    [None, GoodnessOfFit(), GoodnessOfFit(form="cluster_mean"), Augmented(), Logistic()],
)
@pytest.mark.parametrize(
    ("distance", "kernel"), [*((d, None) for d in DISTANCES), ("footrule", PaperKernel())]
)
def test_awkward_data_fits_without_a_nan(name, similarity, distance, kernel):
    ranks = AWKWARD[name]
    rows = np.arange(len(ranks))
    data = preferences(ranks, {"x": rows**2.0, "kind": rows % 2 == 0})
    options = SHORT | {"clusters": 4, "priors": Priors(psi=0.05), "kernel": kernel}
    posterior = quiet_fit(data, similarity=similarity, distance=distance, **options)
    assert all(np.isfinite(v).all() for v in vars(posterior.draws).values() if v is not None)
    tables = [
        posterior.clusters(),
        posterior.memberships(),
        posterior.diagnostics(),
        posterior.score(data),
    ]
    for table in tables + ([posterior.covariate_effects()] if similarity else []):
        assert not np.isnan(table.select(pl.col(pl.Float64).fill_null(0)).to_numpy()).any()


def test_an_emptied_cluster_fits_and_is_reported():
    data = preferences(AWKWARD["one tight cluster"])
    with pytest.warns(bmmx.ConvergenceWarning, match="empty"):
        posterior = bmmx.fit(data, clusters=3, priors=Priors(psi=0.05), seed=1)
    assert posterior.clusters()["size"].min() == 0
    assert np.isfinite(posterior.clusters().to_numpy()).all()
