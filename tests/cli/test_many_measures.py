"""Tables with thousands of measured items, of which those that vary most are kept."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.cli import main, terminal
from exports import load, write

N_GENES, MARKERS = 2100, list(range(40, 2100, 42))
GENES = [f"g{at}_at" for at in range(N_GENES)]
SAMPLES = [f"s{at}" for at in range(12)]


def levels(seed=1, markers=MARKERS):
    """[sample, gene]. The markers are high in every other sample, and low in the rest."""
    rng = np.random.default_rng(seed)
    values = np.linspace(3, 14, N_GENES) + rng.normal(0, 0.01, (12, N_GENES))
    values[:, markers] = rng.normal(0, 0.1, (12, len(markers))) + np.tile([[2.0], [15.0]], (6, 1))
    return values.round(6)


def by_sample(values, name="export.csv"):
    rows = [[SAMPLES[at], "BT"[at % 2], 30 + at, *row] for at, row in enumerate(values.tolist())]
    return write([["id", "lineage", "years ill", *GENES], *rows], name)


def by_gene(values):
    return write([["", *SAMPLES], *([GENES[at], *row] for at, row in enumerate(values.T.tolist()))])


def test_it_is_the_ranks_that_vary_and_not_the_values():
    frame = pl.DataFrame({"far": [100, 900], "a": [1, 3], "b": [2, 2], "c": [3, 1]})
    data = bmmx.from_scores(frame, most_variable=2)
    assert (data.items, data.ranks.tolist()) == (("a", "c"), [[2, 1], [1, 2]])
    assert data.notes == (
        "Of 4 items, the 2 whose ranks vary most were kept, and ranked among themselves: 'a', 'c'.",
    )
    assert bmmx.from_scores(frame, most_variable=9).items == ("far", "a", "b", "c")
    with pytest.raises(ValueError, match="most_variable must be a whole number from 2"):
        bmmx.from_scores(frame, most_variable=1)


@pytest.mark.parametrize("unranked", ["below", "unseen"])
def test_the_variance_allows_for_ties_gaps_and_counts(unranked):
    rng = np.random.default_rng(2)
    scores = np.where(rng.random((30, 25)) < 0.2, np.nan, rng.integers(0, 9, (30, 25)))
    counts = rng.integers(0, 4, 30)
    each = np.repeat(scores if unranked == "unseen" else np.nan_to_num(scores, nan=-1), counts, 0)
    one, other = each[:, :, None], each[:, None, :]
    ranks = ((other < one).sum(2) + (other == one).sum(2) / 2) / (other == other).sum(2)
    ranks[np.isnan(each)] = np.nan
    spread = np.nansum((ranks - np.nanmean(ranks, axis=0)) ** 2, axis=0)
    frame = pl.DataFrame(scores).with_columns(n=counts)
    data = bmmx.from_scores(frame, count="n", unranked=unranked, most_variable=6)
    assert data.items == tuple(f"column_{at}" for at in sorted(np.argsort(-spread)[:6]))


@pytest.mark.parametrize("table", [by_sample, by_gene])
def test_inspect_proposes_it(inspect, table):
    (line,), _ = inspect(table(levels()))
    data = load(line)
    assert data.items == tuple(GENES[at] for at in MARKERS)
    assert data.assessors.tolist() == SAMPLES
    assert (data.ranks == (-levels()[:, MARKERS]).argsort().argsort() + 1).all()
    assert [covariate.name for covariate in data.covariates] == ["lineage", "years ill"] * (
        table is by_sample
    )
    call = bmmx.inspect("export.csv").questions[0].call
    assert len(call) < 200
    assert (eval(call).ranks == data.ranks).all()


def test_the_error_for_too_many_items_leads_to_it(inspect):
    words = ["fit", by_gene(levels()), "--transpose"]
    for cure in ("--layout scores", "--most-variable 50"):
        with pytest.raises(bmmx.DataError) as error:
            load(words)
        assert cure in terminal.describe(error.value)
        words += cure.split()
    assert load(words).n_items == 50


@pytest.mark.parametrize("again", [[], ["--layout", "scores", "--most-variable", "50"]])
def test_new_people_are_read_on_the_kept_items(inspect, again):
    (line,), _ = inspect(by_sample(levels()))
    line = line[: line.index("--covariates")]
    sampler = [
        "--clusters",
        "2",
        "--warmup",
        "100",
        "--draws",
        "50",
        "--thin",
        "1",
        "--chains",
        "1",
    ]
    assert main([*line, *sampler, "--save", "fit.bmmx"]) == 0
    new = levels(markers=[at + 1 for at in MARKERS])
    assert main(["predict", "fit.bmmx", by_sample(new, "new.csv"), *again, "-o", "out.csv"]) == 0
    assert main(["predict", "fit.bmmx", "new.csv", "--most-variable", "3"]) == 1
    posterior = bmmx.load("fit.bmmx")
    kept = pl.DataFrame(new[:, MARKERS], schema=list(posterior.data.items))
    expected = posterior.predict(bmmx.from_scores(kept))
    np.testing.assert_allclose(pl.read_csv("out.csv")[:, -1], expected[:, -1])


def test_many_columns_are_read_as_few_are(tmp_path):
    kinds = [["1,5", "2,25"], ["3", "NA"], ["1,234", "7"], ["", ""], ["007", "12"], ["a", "1"]]
    columns = [kinds[at % 4] for at in range(300)] + kinds
    rows = [[f"c{at}" for at in range(len(columns))], *zip(*columns, strict=True)]
    many = bmmx.read_table(write(rows, tmp_path / "many.csv"))
    few = bmmx.read_table(write([row[:4] + row[-6:] for row in rows], tmp_path / "few.csv"))
    assert many.select(few.columns).equals(few)
    assert many.select(few.columns).schema == few.schema


@pytest.mark.parametrize("gene", [0, 1000])
def test_a_stray_word_is_a_faulty_row_and_costs_no_column(inspect, gene):
    values = levels().astype(object)
    values[3, gene] = "failed"
    (line,), text = inspect(by_sample(values))
    assert f"{GENES[0]}..{GENES[-1]}" in line
    assert "1 faulty row was treated as unanswered: line 5." in text
    assert load(line).items == tuple(GENES[at] for at in MARKERS)
