import polars as pl
import pytest
from bmmx import from_long, from_pairs, from_ranks, from_scores, read_preflib
from bmmx.errors import DataError


def shape(data):
    return data.kind, data.n_assessors, data.n_items, len(data.covariates)


def test_sushi(data_dir):
    people = pl.read_csv(data_dir / "sushi/sushi.csv")
    data = from_ranks(people, assessor="respondent", covariates=people.columns[11:])
    assert shape(data) == ("complete", 5000, 10, 7)
    common = {"assessor": "respondent", "item": "item", "unranked": "unseen"}
    subsets = from_long(pl.scan_csv(data_dir / "sushi/subsets_of_100.csv"), rank="rank", **common)
    ratings = from_long(
        pl.scan_csv(data_dir / "sushi/ratings_of_100.csv"), score="rating", **common
    )
    for data in subsets, ratings:
        joined = data.with_covariates(people, on="respondent", covariates=people.columns[11:])
        assert shape(joined) == ("tiers", 5000, 100, 7)
        assert (data.ranks > 0).sum() == 50_000


def test_breast_cancer(data_dir):
    data = from_scores(pl.read_csv(data_dir / "brca/expression.csv"), assessor="patient")
    clinical = pl.read_csv(data_dir / "brca/clinical.csv").drop("sample")
    assert shape(data.with_covariates(clinical, on="patient")) == ("tiers", 1095, 50, 13)


def test_surveys(data_dir):
    poll = pl.read_csv(data_dir / "surveys/irish_election_1997.csv")
    with pytest.raises(DataError, match="missing=7"):
        from_ranks(poll, covariates=poll.columns[:6], unranked="below")
    data = from_ranks(poll, covariates=poll.columns[:6], unranked="below", missing=7)
    assert shape(data) == ("tiers", 1083, 5, 6)
    beers = pl.read_csv(data_dir / "surveys/ranks_beers.csv")
    assert shape(from_ranks(beers, covariates="Residence", unranked="gaps")) == ("gaps", 105, 20, 1)


def test_classics(data_dir):
    potatoes = from_ranks(pl.read_csv(data_dir / "classic/potato_visual.csv"))
    assert shape(potatoes) == ("complete", 12, 20, 0)
    for name, n_items in [("beach_preferences", 15), ("sounds", 12)]:
        frame = pl.read_csv(data_dir / f"classic/{name}.csv")
        data = from_pairs(frame, assessor="assessor", winner="top_item", loser="bottom_item")
        assert (data.n_items, len(data.pairs)) == (n_items, frame.height)


@pytest.mark.parametrize(
    ("name", "unranked", "n_items"),
    [
        ("00002-00000001.soi", "below", 4),
        ("00002-00000007.toc", None, 4),
        ("00012-00000001.soc", None, 11),
        ("00032-00000004.toi", "below", 12),
        ("00034-00000001.soi", "unseen", 36),
        ("00059-00000002.cat", None, 8),
    ],
)
def test_preflib(data_dir, name, unranked, n_items):
    path = data_dir / "preflib" / name
    data = read_preflib(path, unranked=unranked)
    assert data.n_items == n_items
    assert f"# NUMBER VOTERS: {len(data)}\n" in path.read_text(encoding="utf-8")
