"""New assessors, individual ranks, and the effects of covariates."""

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import mixture, preferences, quiet_fit, survey
from polars.testing import assert_frame_equal

PRIORS = [bmmx.GoodnessOfFit(), bmmx.Augmented(), bmmx.Logistic()]
RANKS, LABELS, COVARIATES, KINDS = survey(450)
SHORT = {"clusters": 3, "chains": 2, "warmup": 200, "draws": 300}


def wide(table, column="probability", width=3):
    return table[column].to_numpy().reshape(-1, width)


@pytest.fixture(scope="module", params=PRIORS, ids=lambda prior: type(prior).__name__)
def posterior(request):
    return quiet_fit(preferences(RANKS, COVARIATES, KINDS), similarity=request.param, **SHORT)


def test_predicting_the_fitted_assessors_gives_about_their_memberships(posterior):
    predicted = posterior.predict(posterior.data)
    assert predicted.drop("probability").equals(posterior.memberships().drop("probability"))
    assert np.abs(wide(predicted) - posterior.record.memberships).mean() < 0.01


def test_each_source_of_information_helps(posterior):
    matching = posterior.accuracy(LABELS).matching
    truth = np.argsort([matching[cluster] for cluster in (1, 2, 3)])[LABELS]

    def chance_of_truth(new):
        probabilities = wide(posterior.predict(new))
        np.testing.assert_allclose(probabilities.sum(axis=1), 1)
        return probabilities[np.arange(len(truth)), truth].mean()

    covariates, ranks = (
        chance_of_truth(pl.DataFrame(COVARIATES)),
        chance_of_truth(preferences(RANKS)),
    )
    assert min(covariates, ranks) > 0.4
    assert chance_of_truth(posterior.data) > max(covariates, ranks)


def test_an_unseen_category_counts_as_missing_in_any_column_order(posterior):
    regions = ["Mars", None, "r0", "r1", "r2", "r3", "r4"]
    new = pl.DataFrame({"region": regions, "visits": [1] * 7, "age": [None] * 7})
    with pytest.warns(bmmx.DataWarning, match="'Mars'"):
        unseen, missing, *known = wide(posterior.predict(new))
    np.testing.assert_array_equal(unseen, missing)
    assert np.abs(known - missing).max() > 0.05
    with pytest.raises(bmmx.DataError, match=r"'age'.*nulls"):
        posterior.predict(new.drop("age"))


def test_items_may_be_reordered_or_absent(posterior):
    frame = pl.DataFrame({f"i{item}": RANKS[:20, item] for item in range(8)})
    reordered = bmmx.from_ranks(frame.select(reversed(frame.columns)))
    assert_frame_equal(posterior.score(reordered), posterior.score(bmmx.from_ranks(frame)))
    fewer = bmmx.from_scores(frame.drop("i3").select(-pl.all()))
    gain = posterior.score(fewer)["log_probability"] - posterior.score(reordered)["log_probability"]
    assert gain.min() > 0
    ranks = wide(posterior.predict_ranks(fewer), "rank", 8)
    np.testing.assert_array_equal(
        np.delete(ranks, 3, 1).argsort(), np.delete(RANKS[:20], 3, 1).argsort()
    )


def test_rankings_predicted_from_covariates_mix_the_clusters_own(posterior):
    new = pl.DataFrame({"age": [30.0, 65.0], "visits": [0, 4], "region": ["r0", "r4"]})
    centres = wide(posterior.consensus().sort("cluster", "item"), "rank", 8)
    alphas = posterior.clusters()["alpha"]
    typical = [
        bmmx.sample_mallows(c, a, 20_000, seed=1).mean(axis=0)
        for c, a in zip(centres, alphas, strict=True)
    ]
    expected = wide(posterior.predict(new)) @ typical
    assert np.abs(expected[0] - expected[1]).max() > 0.8
    np.testing.assert_allclose(
        wide(posterior.predict_ranks(new), "mean_rank", 8), expected, atol=0.4
    )


def test_effects_point_the_planted_way(posterior):
    matching = posterior.accuracy(LABELS).matching
    age = posterior.covariate_effects().filter(covariate="age")
    by_label = {matching[row["cluster"]]: row for row in age.iter_rows(named=True)}
    assert by_label[0]["upper"] < 0 < by_label[2]["lower"]
    assert all(row["lower"] < row["effect"] < row["upper"] for row in by_label.values())


def test_a_fit_without_covariates_says_so():
    posterior = quiet_fit(preferences(RANKS), **SHORT)
    with pytest.raises(ValueError, match="no covariates"):
        posterior.covariate_effects()
    with pytest.warns(bmmx.DataWarning, match=r"read\(frame\)"):
        predicted = wide(posterior.predict(pl.DataFrame(COVARIATES).head(2)))
    np.testing.assert_allclose(predicted, [posterior.clusters()["weight"]] * 2, atol=1e-6)


def test_logistic_copes_with_separation_copies_and_noise():
    ranks, labels, _ = mixture([100, 100], [8, 8], 8)
    rng = np.random.default_rng(1)
    signal = labels + rng.uniform(0, 0.5, 200)
    covariates = {"noise": rng.normal(size=200), "signal": signal, "copy": 2 * signal}
    posterior = quiet_fit(preferences(ranks, covariates), clusters=2, similarity=bmmx.Logistic())
    order = posterior.covariate_effects()["covariate"].unique(maintain_order=True)
    assert order[-1] == "noise"
    assert wide(posterior.predict(pl.DataFrame(covariates)), width=2).max(axis=1).min() > 0.95
    assert posterior.diagnostics()["r_hat"].max() < 1.1


@pytest.mark.parametrize("unranked", ["below", "gaps"])
def test_individual_ranks_keep_the_stated_ranks(unranked):
    hidden = (
        RANKS[:60] > 3 if unranked == "below" else np.random.default_rng(0).random((60, 8)) < 0.5
    )
    data = preferences(np.where(hidden, np.nan, RANKS[:60]), unranked=unranked)
    table = quiet_fit(data, draws=50).individual_ranks(k=2)
    ranks = wide(table, "rank", 8)
    assert (np.sort(ranks) == np.arange(1, 9)).all()
    np.testing.assert_array_equal(ranks[~hidden], RANKS[:60][~hidden])
    np.testing.assert_allclose(wide(table, "top_k_probability", 8).sum(axis=1), 2)
