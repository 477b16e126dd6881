"""The estimator behaves as scikit-learn's own do."""

import bmmx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bmmx.sklearn import MallowsMixture
from generated import mixture
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
SHORT = {"chains": 2, "warmup": 100, "draws": 50, "thin": 1, "random_state": 1}
RANKS, TASTE = mixture([60, 40], [7, 7], 8)[:2]


@parametrize_with_checks([MallowsMixture(2, **SHORT), MallowsMixture(unranked="unseen", **SHORT)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_a_search_over_a_pipeline_finds_the_clusters():
    steps = make_pipeline(
        FunctionTransformer(np.negative), MallowsMixture(higher_is_better=True, **SHORT)
    )
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(steps, {"mallowsmixture__n_components": [1, 2]}, cv=folds)
    found = search.fit(RANKS.astype(float)).best_estimator_
    assert found[-1].n_components == 2
    assert adjusted_rand_score(TASTE, found.predict(RANKS.astype(float))) > 0.8
    assert found[-1].weights_ == pytest.approx([0.6, 0.4], abs=0.08)


@pytest.mark.parametrize(
    "convert", [pl.DataFrame.clone, lambda frame: pd.DataFrame(frame.to_dict(as_series=False))]
)
def test_a_frame_with_covariates_gives_what_fit_gives(convert):
    frame = pl.DataFrame(RANKS, schema=list("hgfedcba"), orient="row")
    frame = frame.with_columns(town=pl.Series(["x", "y"]).gather(np.arange(100) // 60))
    model = MallowsMixture(2, covariates=["town"], **SHORT).fit(convert(frame))
    data = bmmx.from_ranks(frame, covariates=["town"])
    posterior = bmmx.fit(data, clusters=2, chains=2, warmup=100, draws=50, thin=1, seed=1)
    expected = posterior.predict(data)["probability"].to_numpy().reshape(-1, 2)
    assert model.predict_proba(convert(frame)) == pytest.approx(expected)
    first = posterior.consensus().filter(cluster=1)["item"].to_list()
    assert [data.items[item] for item in model.consensus_[0].argsort()] == first
