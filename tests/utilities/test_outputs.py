"""The utilities on the command line, in the workbook and the report, and in saved files."""

import json
import zipfile
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.cli import main
from generated import preferences, quiet_fit
from worlds_of_tastes import best_worst_tasks, tastes

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "utilities-1"
SHORT = ["--clusters=2", "--chains=1", "--warmup=20", "--draws=20", "--thin=1", "--seed=1"]
OFFERED = ["first", "second", "third"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def best_only():
    """A row for each of six tasks. The odd people want item a, and the even ones item e."""
    rng, rows = np.random.default_rng(1), []
    for who in np.arange(40).repeat(6):
        shown = rng.permutation(list("abcde"))[:3].tolist()
        rows.append((int(who), ["even", "odd"][who % 2], *shown, (max, min)[who % 2](shown)))
    return pl.DataFrame(rows, schema=["who", "kind", *OFFERED, "best"], orient="row")


def test_every_layout_reads_picks_of_the_best_alone():
    frame = best_only().with_columns(task=pl.int_range(pl.len()) % 6)
    long = frame.unpivot(OFFERED, index=["who", "task", "best"], value_name="item")
    long = long.sort("who", "task").with_columns(best=1 * (pl.col("best") == pl.col("item")))
    wide = frame.pivot("task", index="who", values=[*OFFERED, "best"])
    shown = [f"{place}_{task}" for task in range(6) for place in OFFERED]
    options = {"assessor": "who", "items": list("abcde")}
    expected = sorted(
        [row["who"], "abcde".index(row["best"]), "abcde".index(row[place])]
        for row in frame.iter_rows(named=True)
        for place in OFFERED
        if row[place] != row["best"]
    )
    for data in (
        bmmx.from_best_worst(frame, best="best", shown=OFFERED, **options),
        bmmx.from_best_worst(long, task="task", item="item", best="best", **options),
        bmmx.from_best_worst(long, task="task", item="item", choice="best", **options),
        bmmx.from_best_worst(wide, best=[f"best_{k}" for k in range(6)], shown=shown, **options),
    ):
        assert sorted(data.pairs.tolist()) == expected
        assert len(np.unique(data.tasks)) == 240
    alone = bmmx.from_best_worst(pl.DataFrame({"best": ["b", "c"]}), best="best", items=list("abc"))
    assert alone.ranks.tolist() == [[0, 1, 0], [0, 0, 1]]
    with pytest.raises(bmmx.DataError, match="none of the items on offer"):
        bmmx.from_best_worst(frame.with_columns(best=pl.lit("e")), best="best", shown=OFFERED)


def test_fit_and_predict_write_the_same_scores(capsys):
    best_only().write_csv("tasks.csv")
    reading = ["--layout=best-worst", "--assessor=who", "--best=best", "--shown", *OFFERED]
    outputs = ["--scores=fitted.csv", "--save=fit.bmmx", "--tables=tables", "--report=page.html"]
    assert main(["fit", "tasks.csv", *reading, "--covariates=kind", *SHORT, *outputs]) == 0
    scores = pl.read_csv("fitted.csv")
    assert scores.columns == ["assessor", *"abcde"]
    assert scores[:, 1:].sum_horizontal().to_list() == pytest.approx([100] * 40)
    assert ((scores["a"] > scores["e"]) == (scores["assessor"] % 2 == 1)).all()
    assert pl.read_csv("tables/scores.csv").equals(scores)
    assert pl.read_csv("tables/consistency.csv").height == 40
    assert pl.read_csv("tables/reach.csv").filter(size=2)["items"][0] == "a + e"
    mean = pl.read_csv("tables/mean_scores.csv").filter(item="c")["score"][0]
    assert f">{mean:.1f}<" in Path("page.html").read_text("utf-8").split("How much each item")[1]

    bmmx.load("fit.bmmx").utilities().save("utilities.bmmx")
    for saved in ("fit.bmmx", "utilities.bmmx"):
        assert main(["predict", saved, "tasks.csv", "--scores", "new.csv"]) == 0
        assert pl.read_csv("new.csv").equals(scores)
    Path("people.csv").write_text("who,kind\n1,odd\n2,even\n", "utf-8")
    assert main(["predict", "utilities.bmmx", "people.csv", "--scores", "new.csv"]) == 0
    assert pl.read_csv("new.csv").select(pl.col("a") > pl.col("e"))["a"].to_list() == [True, False]
    for words in (["predict", "utilities.bmmx", "tasks.csv"], ["report", "utilities.bmmx"]):
        assert main(words) != 0
        assert "holds utilities" in capsys.readouterr().err


def test_the_report_has_scores_for_a_spectrum_under_the_items_labels():
    ranks = (-tastes(600, 7, np.random.default_rng(1))).argsort().argsort() + 1
    posterior = quiet_fit(preferences(ranks), clusters=2, chains=1, warmup=50, draws=50)
    posterior.report("page.html", item_labels={"i0": "tea"})
    assert posterior.structure() == "spectrum"
    assert ">tea<" in Path("page.html").read_text("utf-8").split("How much each item")[1]
    assert posterior.utilities().scores()["item"][0] == "i0"


@pytest.mark.parametrize("name", ["1/tasks", "2/tasks", "2/without_people"])
def test_a_file_of_a_released_format_gives_its_recorded_scores(name):
    """If this fails, mend the reader; do not make the files anew. All hold the same fit."""
    utilities = bmmx.load(FIXTURE.parent / f"utilities-{name}.bmmx")
    recorded = pl.read_csv(FIXTURE / "scores.csv")
    found = utilities.scores(bmmx.load(FIXTURE / "tasks.bmmx").data)
    assert found["item"].to_list() == recorded["item"].cast(pl.String).to_list()
    # Another release may draw other random numbers for the same people.
    assert np.abs(found["utility"] - recorded["utility"]).mean() < 0.15 * recorded["utility"].std()


@pytest.mark.parametrize(
    ("member", "change", "problem"),
    [
        ("draws/items", lambda table: table * np.nan, "items is out of range"),
        ("draws/variances", lambda table: -table, "variances is out of range"),
        ("draws/classes", lambda table: table.repeat(3, axis=1), "too many rows"),
        ("draws/shifts", lambda table: table[:, 1:], "does not fit the covariates"),
        ("draws/moments", lambda table: table[1:], "has the shape"),
        ("manifest.json", lambda found: found | {"version": 3}, "Upgrade bmmx"),
        ("manifest.json", lambda found: found | {"mixing": {}}, "mixing must be"),
    ],
)
def test_a_damaged_file_is_refused(member, change, problem):
    with np.load(FIXTURE / "tasks.bmmx") as archive:
        members = dict(archive) | {"manifest.json": json.loads(archive["manifest.json"])}
    members[member] = change(members[member])
    manifest = json.dumps(members.pop("manifest.json"))
    np.savez("damaged.npz", **members)
    with zipfile.ZipFile("damaged.npz", "a") as archive:
        archive.writestr("manifest.json", manifest)
    with pytest.raises(bmmx.DataError, match=problem):
        bmmx.load("damaged.npz")


def test_the_progress_bar_runs_to_the_end(capsys):
    bmmx.fit_utilities(best_worst_tasks(40, 6, 4, 3, seed=1)[0], seed=1, progress=True)
    assert "Fitting utilities 100%" in capsys.readouterr().err
