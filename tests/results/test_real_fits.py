"""The results of the real sampler."""

import pickle
import warnings

import bmmx
import numpy as np
import polars as pl
import pytest
from generated_surveys import ITEMS, MODELS, survey
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from synthetic_fits import assert_same_record

short_chains = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")


def model_for(name, clusters):
    kind, options = MODELS[name]
    return kind, options if clusters > 1 else {**options, "similarity": None}


def totals(table, *keys):
    return table.group_by(*keys).agg(pl.col("probability").sum())["probability"]


@short_chains
@settings(max_examples=60)
@given(
    model=st.sampled_from(list(MODELS)),
    clusters=st.integers(1, 5),
    chains=st.integers(1, 4),
    thin=st.integers(1, 4),
    draws=st.integers(1, 30),
    k=st.integers(1, 5),
    seed=st.integers(0, 2**32),
)
def test_summaries_are_rankings_and_probabilities(model, clusters, chains, thin, draws, k, seed):
    kind, options = model_for(model, clusters)
    posterior = bmmx.fit(
        survey(kind, size=12, seed=seed),
        **options,
        clusters=clusters,
        chains=chains,
        thin=thin,
        warmup=20,
        draws=draws,
        seed=seed,
    )
    assert posterior.draws.rho.shape == (chains, draws, clusters, 5)
    assert (np.sort(posterior.draws.rho) == [1, 2, 3, 4, 5]).all()
    consensuses = [posterior.consensus(method) for method in ("cp", "map")]
    for table in consensuses:
        assert table["rank"].to_list() == [1, 2, 3, 4, 5] * clusters
        assert (np.sort(np.reshape(table["item"].to_list(), (-1, 5))) == sorted(ITEMS)).all()

    ranks, top, members = (
        posterior.rank_probabilities(),
        posterior.top_k(k),
        posterior.memberships(),
    )
    for table in (*consensuses, ranks, top, members, posterior.assignments()):
        assert table["probability"].is_between(0, 1).all(ignore_nulls=False)
    np.testing.assert_allclose(totals(ranks, "cluster", "item"), 1)
    np.testing.assert_allclose(totals(ranks, "cluster", "rank"), 1)
    np.testing.assert_allclose(totals(top, "cluster"), k)
    np.testing.assert_allclose(totals(members, "assessor"), 1)

    table = posterior.clusters()
    assert table["size"].sum() == 12
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"].is_sorted(descending=True)
    assert not posterior.diagnostics()["r_hat"].is_nan().any()


@short_chains
@pytest.mark.parametrize("model", MODELS)
def test_a_loaded_or_unpickled_fit_does_all_that_a_fresh_one_does(model, tmp_path):
    kind, options = MODELS[model]
    fresh = bmmx.fit(survey(kind), **options, clusters=2, chains=2, warmup=50, draws=30, seed=3)
    fresh.save(tmp_path / "fit.bmmx")
    new = survey(kind, size=6, seed=1)
    uses = [
        lambda posterior: posterior.predict(new),
        lambda posterior: posterior.predict_ranks(new, k=2),
        lambda posterior: posterior.score(new),
        lambda posterior: posterior.individual_ranks(2),
        lambda posterior: posterior.diagnostics(),
    ]
    if options["similarity"]:
        uses.append(lambda posterior: posterior.covariate_effects())
    for copy in (bmmx.load(tmp_path / "fit.bmmx"), pickle.loads(pickle.dumps(fresh))):
        assert_same_record(copy.record, fresh.record)
        for use in uses:
            assert_frame_equal(use(copy), use(fresh), check_exact=True)


def test_chains_that_really_disagree_raise_one_warning():
    rng = np.random.default_rng(0)
    # Six tight groups and three clusters: which groups share a cluster depends on the start.
    liking = rng.normal(size=(6, 12)).repeat(50, axis=0) + 0.2 * rng.normal(size=(300, 12))
    frame = pl.DataFrame(liking)
    data = bmmx.from_scores(frame, items=frame.columns)
    with pytest.warns(bmmx.ConvergenceWarning, match="The chains disagree") as caught:
        posterior = bmmx.fit(data, clusters=3, kernel=bmmx.PaperKernel(), seed=1)
    assert len(caught) == 1
    assert "who belongs to which cluster" in str(caught[0].message)
    assert posterior.agreement()["adjusted_rand"].min() < 0.8
    assert posterior.diagnostics()["acceptance_rate"].drop_nulls().min() < 0.5


@pytest.mark.parametrize("model", ["plain", "goodness", "augmented", "logistic"])
@pytest.mark.parametrize("clusters", [1, 2])
def test_well_mixed_fits_raise_no_warning(model, clusters):
    kind, options = model_for(model, clusters)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        posterior = bmmx.fit(survey(kind, size=80), **options, clusters=clusters, seed=1)
    assert posterior.diagnostics()["r_hat"].max() < 1.1
    if clusters == 2:
        assert posterior.accuracy(np.arange(80) % 2).share_correct > 0.9


@short_chains
@pytest.mark.parametrize("model", ["goodness", "logistic"])
def test_the_report_draws_the_covariates_effects(model, tmp_path):
    kind, options = MODELS[model]
    posterior = bmmx.fit(survey(kind), **options, clusters=2, warmup=100, draws=100, seed=1)
    posterior.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ">region: west</text>" in page
    [importance] = [
        rows
        for rows in posterior.plot.effects(max_covariates=2).to_dict()["datasets"].values()
        if "importance" in rows[0]
    ]
    strongest = posterior.covariate_effects()["covariate"].unique(maintain_order=True)
    assert [row["covariate"] for row in importance] == strongest.head(2).to_list()
