"""The published reference values, and a short fit of every real data set."""

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import quiet_fit


def pairs(path):
    return bmmx.from_pairs(
        pl.read_csv(path), assessor="assessor", winner="top_item", loser="bottom_item"
    )


@pytest.mark.parametrize(
    ("top", "distance", "mean", "deviation", "tolerance"),
    [
        (20, "footrule", 10.87, 0.73, 0.01),
        (20, "spearman", 2.37, 0.25, 0.01),
        (20, "kendall", 16.45, 1.22, 0.01),
        (10, "footrule", 9.6, 0.9, 0.1),
        (10, "spearman", 2.0, 0.3, 0.1),
        (10, "kendall", 14.1, 1.4, 0.1),
    ],
)
def test_potato(data_dir, top, distance, mean, deviation, tolerance):
    frame = pl.read_csv(data_dir / "classic/potato_visual.csv")
    frame = frame.select(pl.when(pl.col(name) <= top).then(pl.col(name)) for name in frame.columns)
    alpha = bmmx.fit(
        bmmx.from_ranks(frame, unranked="below"), distance=distance, seed=1
    ).draws.alpha
    assert alpha.mean() == pytest.approx(mean, rel=tolerance)
    # The references for the top 10 are rounded to one decimal.
    rounding = 0.05 if top == 10 else 0
    assert alpha.std() == pytest.approx(deviation, rel=0.1, abs=rounding)


@pytest.mark.parametrize(
    ("distance", "mean", "deviation"), [("footrule", 4.84, 0.29), ("kendall", 6.62, 0.41)]
)
def test_beaches(data_dir, distance, mean, deviation):
    alpha = bmmx.fit(
        pairs(data_dir / "classic/beach_preferences.csv"), distance=distance, seed=1
    ).draws.alpha
    assert alpha.mean() == pytest.approx(mean, rel=0.05)
    assert alpha.std() == pytest.approx(deviation, rel=0.1)


def sushi(folder):
    frame = pl.read_csv(folder / "sushi/sushi.csv")
    return bmmx.from_ranks(frame, assessor="respondent", covariates=frame.columns[11:])


def test_every_chain_reaches_the_best_known_sushi_mode(data_dir):
    posterior = bmmx.fit(sushi(data_dir), clusters=6, similarity=None, seed=1)
    assert posterior.draws.log_likelihood.mean(axis=1).min() > -68_560
    assert posterior.agreement()["adjusted_rand"].min() > 0.8


def hundred(folder, name, **column):
    frame, people = pl.read_csv(folder / "sushi" / name), pl.read_csv(folder / "sushi/sushi.csv")
    data = bmmx.from_long(frame, assessor="respondent", item="item", unranked="unseen", **column)
    return data.with_covariates(people, on="respondent", covariates=people.columns[11:])


def tumours(folder):
    data = bmmx.from_scores(pl.read_csv(folder / "brca/expression.csv"), assessor="patient")
    clinical = pl.read_csv(folder / "brca/clinical.csv").drop("sample")
    return data.with_covariates(clinical, on="patient")


def irish(folder):
    frame = pl.read_csv(folder / "surveys/irish_election_1997.csv")
    return bmmx.from_ranks(frame, covariates=frame.columns[:6], missing=7, unranked="below")


READERS = {
    "sushi": sushi,
    "subsets": lambda folder: hundred(folder, "subsets_of_100.csv", rank="rank"),
    "ratings": lambda folder: hundred(folder, "ratings_of_100.csv", score="rating"),
    "tumours": tumours,
    "irish": irish,
    "beers": lambda folder: bmmx.from_ranks(
        pl.read_csv(folder / "surveys/ranks_beers.csv"), covariates=["Residence"], unranked="gaps"
    ),
    "potato": lambda folder: bmmx.from_ranks(pl.read_csv(folder / "classic/potato_visual.csv")),
    "beaches": lambda folder: pairs(folder / "classic/beach_preferences.csv"),
    "sounds": lambda folder: pairs(folder / "classic/sounds.csv"),
}
PREFLIB = {
    "00002-00000001.soi": "below",
    "00002-00000007.toc": None,
    "00012-00000001.soc": None,
    "00032-00000004.toi": "below",
    "00034-00000001.soi": "unseen",
    "00059-00000002.cat": None,
}


@pytest.mark.parametrize("name", [*READERS, *PREFLIB])
def test_every_data_set_fits_with_three_clusters(data_dir, name):
    if name in PREFLIB:
        data = bmmx.read_preflib(data_dir / "preflib" / name, unranked=PREFLIB[name])
    else:
        data = READERS[name](data_dir)
    error_model = "bernoulli" if name == "sounds" else None
    posterior = quiet_fit(data, clusters=3, error_model=error_model, chains=2, warmup=20, draws=20)
    assert (posterior.settings.similarity is not None) == bool(data.covariates)
    assert np.isfinite(posterior.draws.log_likelihood).all()
    assert posterior.clusters()["size"].sum() == data.n_assessors
