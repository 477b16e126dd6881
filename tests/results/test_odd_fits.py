"""Small and odd fits, through every output."""

import datetime
import re
import warnings

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import quiet_fit

NAMES = [
    "^x.*$",
    "*",
    "constructor",
    "=1+1",
    "<r>a</r>",
    "a\u202eb",
    "שלום",
    "cluster",
    "item",
    "x" * 300,
]
TABLES = (
    *("clusters", "consensus", "rank_intervals", "rank_probabilities", "assignments", "pairwise"),
    *("memberships", "individual_ranks", "item_profile", "covariate_profile", "covariate_evidence"),
    *("structure", "stability", "check", "diagnostics", "agreement", "rivals", "methods"),
)


def odd_columns(size, rng):
    return [
        pl.Series([None] * size, dtype=pl.String),
        pl.Series([None] * size, dtype=pl.Float64),
        pl.Series(["same"] * size),
        pl.Series([3.5] * size),
        pl.Series(rng.choice(NAMES, size)),
        pl.Series(rng.normal(size=size) * 10.0 ** rng.choice([-200, 0, 200])),
        pl.Series([datetime.date(2020, 1, 1 + int(day)) for day in rng.integers(28, size=size)]),
        pl.Series([True, *[None] * (size - 1)]),
    ]


def odd_survey(seed):
    rng = np.random.default_rng(seed)
    size, n = int(rng.choice([1, 2, 3, 7, 25, 60])), int(rng.choice([2, 3, 5]))
    names = rng.permutation(NAMES).tolist()
    scores = rng.normal(size=(2, n))[np.arange(size) % 2] * rng.choice([0, 3, 100])
    scores = scores + rng.normal(size=(size, n))
    if rng.random() < 0.4:
        scores[1:] = np.where(rng.random((size - 1, n)) < 0.4, np.nan, scores[1:].round())
    columns = [pl.Series(name, column) for name, column in zip(names, scores.T, strict=False)]
    about = [
        odd_columns(size, rng)[at].alias(names[n + k])
        for k, at in enumerate(rng.permutation(8)[:3])
    ]
    weights = pl.Series("w", np.r_[1, rng.choice([0, 1, 1000], size - 1)])
    frame = pl.DataFrame([*columns, *about, weights])
    options = {
        "covariates": names[n : n + rng.integers(4)],
        "weight": rng.choice(["w", None, None]),
    }
    data = bmmx.from_scores(
        frame, items=names[:n], unranked=rng.choice(["below", "unseen"]), **options
    )
    return frame, names[n : n + 3], data, min(size, int(rng.choice([1, 2, 2, 4])))


@pytest.mark.parametrize("seed", range(40))
def test_every_output_is_made(seed, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        frame, columns, data, clusters = odd_survey(seed)
        fit = quiet_fit(data, clusters=clusters, chains=2, warmup=30, draws=30)
        fit.save(tmp_path / "fit.bmmx")
        fit = bmmx.load(tmp_path / "fit.bmmx").with_names(NAMES[:clusters])
        texts = [repr(fit), str(fit), fit._repr_html_(), *(getattr(fit, name)() for name in TABLES)]
        profile = fit.profile(frame, columns)
        fit.item_profile(by=columns[0], frame=frame)
        fit.top_k(1, resampled=True)
        fit.report(tmp_path / "r.html", profile=profile, examples=True)
        for name in ("tables", "t.xlsx"):
            fit.save_tables(tmp_path / name, profile=profile)
        for name in ("s.csv", "s.xlsx"):
            fit.save_segments(tmp_path / name, frame)
    known = profile.drop_nulls("estimate")
    assert ((known["lower"] <= known["estimate"]) & (known["estimate"] <= known["upper"])).all()
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "\u202e" not in page
    words = re.sub("<details.*?</details>", "", page, flags=re.DOTALL) + texts[1] + texts[-1]
    assert not re.search(
        r"\b(nan|inf|None)\b", words.replace("None were", "").replace("None of", "")
    )


@pytest.mark.parametrize(("size", "is_sure"), [(1, False), (2, False), (5, False), (12, True)])
def test_a_few_people_show_no_sure_order(size, is_sure):
    frame = pl.DataFrame({"tea": [2] * size, "milk": [1] * size, "cola": [3] * size})
    fit = quiet_fit(bmmx.from_ranks(frame))
    assert ("milk > tea > cola" in str(fit)) == is_sure != ("too few assessors" in str(fit))
    assert (fit.rank_intervals()["upper"] - fit.rank_intervals()["lower"]).max() == 2 * (
        not is_sure
    )


@pytest.mark.parametrize("fit", [bmmx.fit, bmmx.compare, bmmx.fit_utilities])
def test_data_in_which_nobody_answered_are_refused(fit):
    frame = pl.DataFrame({"id": range(50), "w": ["a", "b"] * 25, "l": "c", "same": True})
    with pytest.raises(bmmx.DataError, match="Nobody put any item above another"):
        fit(bmmx.from_pairs(frame, assessor="id", winner="w", loser="l", drawn="same"))


def test_one_huge_weight_is_warned_of():
    rng = np.random.default_rng(1)
    frame = pl.DataFrame(rng.random((300, 6)).argsort(1) + 1, orient="row")
    data = bmmx.from_ranks(frame.with_columns(w=np.r_[1000.0, np.ones(299)]), weight="w")
    with pytest.warns(
        bmmx.DataWarning, match=r"300 assessors count as 1\.7 .* 77% .* assessor 1\."
    ):
        assert " > " not in str(quiet_fit(data))
    with warnings.catch_warnings(action="error", category=bmmx.DataWarning):
        usual = bmmx.from_ranks(frame.with_columns(w=rng.lognormal(0, 0.7, 300)), weight="w")
        assert "effective sample size" in " ".join(str(quiet_fit(usual)).split())
