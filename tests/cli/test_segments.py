"""The user's own rows with their clusters, and tables as a workbook."""

import zipfile
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.cli import main
from bmmx.export import spreadsheets

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")

SHORT = ["--clusters", "2", "--warmup", "100", "--draws", "50", "--thin", "1", "--quiet"]
ITEMS = list("abcde")
TASTE = np.random.default_rng(0).random(40) < 0.3
RANKS = np.where(TASTE[:, None], [4, 5, 1, 3, 2], [2, 1, 5, 3, 4])
ADDED = ["cluster", "probability", "answered", "probability_1", "probability_2"]
ADDED += [f"rank_{item}" for item in ITEMS]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wide():
    frame = pl.DataFrame(RANKS, schema=ITEMS, orient="row")
    ids = [f"{number:03}" for number in np.random.default_rng(1).permutation(40)]
    return frame.with_columns(id=pl.Series(ids), old=pl.Series(TASTE * 40 + 20))


def fitted(data):
    return bmmx.fit(data, clusters=2, warmup=100, draws=50, thin=1, seed=1)


def written(*options):
    assert main(["fit", "in.csv", *options, *SHORT, "--segments", "out.csv"]) == 0
    return pl.read_csv("out.csv", infer_schema=False)


def test_the_cells_come_back_as_they_were_but_for_formulas():
    notes = ["=1+1", "-99", "1.50", "NA", "@x", "-1,5", "é", *[None] * 33]
    frame = wide().with_columns(pl.Series("+note", notes), zip=pl.lit("0123"))
    frame = frame.with_columns(pl.when(pl.int_range(40) != 9).then(pl.col(ITEMS)))
    frame.write_csv("in.csv")
    out = written("--items", "a..e", "--assessor", "id", "--unranked", "below")
    assert out.columns == [*frame.columns[:7], "'+note", "zip", *ADDED]
    assert out["'+note"][:7].to_list() == ["'=1+1", "-99", "1.50", "NA", "'@x", "-1,5", "é"]
    same = [*ITEMS, "id", "zip"]
    assert out.select(same).equals(frame.select(same).cast(pl.String))
    assert (out["answered"] == "false").arg_true().to_list() == [9]
    kept = np.arange(40) != 9
    np.testing.assert_array_equal(out["cluster"].cast(int).to_numpy()[kept], TASTE[kept] + 1)
    np.testing.assert_array_equal(out[:, -5:].cast(pl.Int64).to_numpy()[kept], RANKS[kept])


def test_a_long_table_gives_a_row_per_person():
    long = wide().unpivot(ITEMS, index=["id", "old"], variable_name="item", value_name="rank")
    long.with_row_index("line").write_csv("in.csv")
    out = written("--layout", "long", "--assessor", "id", "--item", "item", "--rank", "rank")
    assert out.columns == ["id", "old", *ADDED]
    assert out["id"].equals(wide()["id"])
    assert ((out["old"] == "60") == (out["cluster"] == "2")).all()


@pytest.mark.parametrize("ids", [[], ["--assessor", "id"]])
def test_rows_that_stand_for_several_stay_one_row(ids):
    counts = np.arange(40) % 3
    wide().with_columns(n=counts).write_csv("in.csv")
    out = written("--items", "a..e", "--count", "n", *ids)
    expected = [str(taste + 1) if n else None for taste, n in zip(TASTE, counts, strict=True)]
    assert out["cluster"].to_list() == expected


def test_ids_find_their_rows_in_any_order_and_strangers_get_nothing():
    fit = fitted(bmmx.from_ranks(wide()[:30], items=ITEMS, assessor="id")).with_names(["x", "y"])
    out = fit.segments(wide().reverse())
    assert out["cluster_name"].to_list() == [None] * 10 + [
        "xy"[int(taste)] for taste in TASTE[29::-1]
    ]
    with pytest.raises(bmmx.DataError, match="has 20 of the 30 assessors"):
        fit.segments(wide()[10:])
    assert fit.segments().columns[:3] == ["assessor", "cluster", "probability"]


def test_without_ids_a_table_that_was_sorted_or_grew_is_refused():
    fit = fitted(bmmx.from_ranks(wide(), items=ITEMS))
    assert fit.segments(wide())["cluster"].to_list() == (TASTE + 1).tolist()
    for other in (wide().sort("old"), wide().sort("old", descending=True), pl.concat([wide()] * 2)):
        with pytest.raises(bmmx.DataError, match="rows in their order"):
            fit.segments(other)


def test_the_users_own_cluster_column_is_kept():
    frame = wide().with_columns(Cluster=pl.lit("mine"))
    fit = fitted(bmmx.from_ranks(frame, items=ITEMS))
    with pytest.warns(bmmx.DataWarning, match="begin with bmmx_"):
        out = fit.segments(frame)
    assert out.columns == [*frame.columns, *(f"bmmx_{name}" for name in ADDED)]


@pytest.mark.parametrize("columns", [["id", "old", *ITEMS], ["id", "old"], ["old"]])
def test_new_people_get_their_segments(columns):
    wide().write_csv("in.csv")
    written("--assessor", "id", "--covariates", "old", "--save", "fit.bmmx")
    wide().reverse().select(columns).write_csv("new.csv")
    assert main(["predict", "fit.bmmx", "new.csv", "--segments", "new-out.csv"]) == 0
    out = pl.read_csv("new-out.csv")
    assert out.columns == [*columns, *ADDED]
    assert out["cluster"].to_list() == (TASTE[::-1] + 1).tolist()
    assert out["answered"].cast(pl.String).unique().to_list() == [str("a" in columns).lower()]


def test_a_workbook_has_the_tables_of_the_folder_and_no_formula(monkeypatch):
    reader = pytest.importorskip("fastexcel")
    monkeypatch.setattr(spreadsheets, "_MOST_ROWS", 60)
    frame = wide().rename({"a": "=a", "b": "{=b}"}).with_columns(type=pl.Series(TASTE * 1))
    frame.write_csv("in.csv")
    options = [
        "fit",
        "in.csv",
        "--assessor",
        "id",
        "--covariates",
        "old",
        "--labels",
        "type",
        *SHORT,
    ]
    assert main([*options, "--tables", "all.xlsx", "--segments", "own.xlsx"]) == 0
    assert main([*options, "--tables", "folder"]) == 0
    book = reader.read_excel("all.xlsx")
    files = {path.stem for path in Path("folder").iterdir()}
    assert (
        {name.split()[0] for name in book.sheet_names if name.islower()}
        == files
        >= {"contingency", "pairwise"}
    )
    parts = [book.load_sheet(name).to_polars() for name in ("memberships", "memberships 2")]
    expected = pl.read_csv("folder/memberships.csv")["probability"].to_list()
    assert pl.concat(parts)["probability"].to_list() == pytest.approx(expected)
    written = reader.read_excel("own.xlsx").load_sheet(0).to_polars()
    assert written.select("id", "=a").rows() == frame.select("id", "=a").rows()
    for name in ("all.xlsx", "own.xlsx"):
        with zipfile.ZipFile(name) as archive:
            assert not any(
                b"<f" in archive.read(member).replace(b"<fo", b"")
                for member in archive.namelist()
                if "worksheets/" in member
            )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--segments", "in.csv"], "it is an input"),
        (["--segments", "out.txt"], "End the name in .csv or .xlsx"),
        (["--title", "Mine"], "--title is for the report"),
        (["--report", "r.html", "--item-labels", "x", "y"], "5 items but 2 labels"),
        (["--labels", "olde"], "Did you mean 'old'"),
    ],
)
def test_slips_are_refused_before_the_fit(options, message, capsys):
    wide().write_csv("in.csv")
    assert main(["fit", "in.csv", "--items", "a..e", *options]) == 1
    printed = capsys.readouterr()
    assert (message in printed.err, printed.out) == (True, "")


def test_labels_may_be_in_the_covariate_file(capsys):
    wide().drop("old").write_csv("in.csv")
    wide().select("id", "old", type=pl.Series(TASTE * 1)).write_csv("about.csv")
    written("--assessor", "id", "--covariate-file", "about.csv", "--labels", "type")
    text = " ".join(capsys.readouterr().out.split())
    assert "on 1 covariate" in text
    assert "“type”, 100% of the 40" in text
