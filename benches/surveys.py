"""The real surveys, as a user would read them."""

import os
from collections.abc import Callable
from pathlib import Path

import bmmx
import polars as pl
from common import read, sushi


def apa() -> bmmx.Preferences:
    return bmmx.from_ranks(read("surveys/apa_1980.csv"), count="ballots", unranked="below")


def cars() -> bmmx.Preferences:
    return bmmx.from_ranks(read("surveys/car_features.csv"), unranked="below")


def irish() -> bmmx.Preferences:
    frame = read("surveys/irish_election_1997.csv")
    return bmmx.from_ranks(frame, covariates=frame.columns[:6], unranked="below", missing=7)


def beers() -> bmmx.Preferences:
    frame = read("surveys/ranks_beers.csv")
    return bmmx.from_ranks(frame, covariates=["Residence"], unranked="gaps")


def values() -> bmmx.Preferences:
    frame = read("surveys/values_1999.csv")
    return bmmx.from_ranks(frame, covariates=frame.columns[:7], unranked="below")


def star_wars() -> bmmx.Preferences:
    """Those who ranked the films, with two questions on being a fan and five on themselves."""
    path = Path(os.environ["BMMX_DATA"]) / "exports/surveymonkey_star_wars.csv"
    frame = pl.read_csv(path, has_header=False, skip_rows=2, encoding="utf8-lossy")
    films, about = frame.columns[9:15], [frame.columns[2], *frame.columns[32:38]]
    ranked = frame.filter(pl.any_horizontal(pl.col(films).is_not_null()))
    return bmmx.from_ranks(ranked, items=films, covariates=about, unranked="gaps")


def beans() -> bmmx.Preferences:
    frame = read("exports/tricot_beans.csv")
    orders = []
    for row in frame.iter_rows(named=True):
        middle = ({"A", "B", "C"} - {row["best"], row["worst"]}).pop()
        orders.append([row[f"variety_{x.lower()}"] for x in (row["best"], middle, row["worst"])])
    table = frame.select("season", "maxTN", order=pl.Series(orders))
    return bmmx.from_orderings(
        table, positions="order", covariates=["season", "maxTN"], unranked="unseen"
    )


def maxdiff() -> bmmx.Preferences:
    """Each task's best beats the others, and those beat its worst."""
    frame = read("exports/maxdiff_issues.csv")
    pairs = frame.join(frame, on=["id", "block"], maintain_order="left_right")
    won = pairs.filter(pl.col("value") > pl.col("value_right"))
    return bmmx.from_pairs(won, assessor="id", winner="issue", loser="issue_right")


def best_worst() -> bmmx.Preferences:
    frame = read("exports/maxdiff_issues.csv")
    return bmmx.from_best_worst(frame, assessor="id", task="block", item="issue", choice="value")


def beaches() -> bmmx.Preferences:
    frame = read("classic/beach_preferences.csv")
    return bmmx.from_pairs(frame, assessor="assessor", winner="top_item", loser="bottom_item")


def subsets() -> bmmx.Preferences:
    frame = read("sushi/subsets_of_100.csv")
    return bmmx.from_long(frame, assessor="respondent", item="item", rank="rank", unranked="unseen")


def ratings() -> bmmx.Preferences:
    frame = read("sushi/ratings_of_100.csv")
    return bmmx.from_long(
        frame, assessor="respondent", item="item", score="rating", unranked="unseen"
    )


def exported(name: str) -> bmmx.Preferences:
    """The first question of a survey tool's export, as `inspect` reads it."""
    data = bmmx.inspect(Path(os.environ["BMMX_DATA"]) / "exports" / name).questions[0].data
    assert data is not None
    return data


def corpus(name: str) -> bmmx.Preferences:
    """A file of PrefLib's, read as `corpus/fits.csv` says."""
    unranked = read("corpus/fits.csv").filter(file=name)["unranked"][0]
    return bmmx.read_preflib(Path(os.environ["BMMX_DATA"]) / "corpus" / name, unranked=unranked)


def plain_sushi() -> bmmx.Preferences:
    return bmmx.from_ranks(read("sushi/sushi.csv")[:, 1:11])


SURVEYS: dict[str, Callable[[], bmmx.Preferences]] = {
    survey.__name__: survey for survey in (sushi, apa, cars, irish, beers, values, star_wars, beans)
}
