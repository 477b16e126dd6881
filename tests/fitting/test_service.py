"""A fit in a service: it reads new people, places them one at a time, and holds nobody's data."""

import inspect
import pickle
import warnings
import zipfile

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.cli import main
from generated import mixture
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
SHORT = {"clusters": 2, "chains": 2, "warmup": 60, "draws": 40, "thin": 1, "seed": 1}
ITEMS = list("abcdefghijkl")
RANKS, TASTE = mixture([30, 30], [5, 5], len(ITEMS))[:2]
IDS = [f"person-{number:02}" for number in range(60)]
PEOPLE = pl.DataFrame(
    {
        "id": IDS,
        "age": 30.123 + 20 * (np.arange(60) >= 30) + np.arange(60) % 7,
        "town": [f"town {number % 12}" for number in range(60)],
    }
)
WIDE = pl.DataFrame(RANKS, schema=ITEMS, orient="row").cast(pl.Int64).hstack(PEOPLE)
LONG = WIDE.unpivot(ITEMS, index=PEOPLE.columns, variable_name="item", value_name="rank").sort("id")
SEEN = LONG.filter(np.random.default_rng(0).random(LONG.height) < 0.5)
LISTS = SEEN.group_by(PEOPLE.columns, maintain_order=True).agg("item", "rank")
ORDERS = LONG.sort("id", "rank").group_by(PEOPLE.columns, maintain_order=True).agg("item")
PAIRS = LONG.join(LONG, on=PEOPLE.columns).filter(pl.col("rank") < pl.col("rank_right"))
PAIRS = PAIRS.sort("id", "item", "item_right").gather_every(5)
TASKS = LONG.with_columns(task=pl.col("item").replace_strict(ITEMS, np.arange(12) // 4))
TASKS = TASKS.with_columns(
    choice=(pl.col("rank") == pl.min("rank").over("id", "task")).cast(pl.Int8)
    - (pl.col("rank") == pl.max("rank").over("id", "task")).cast(pl.Int8)
)
TOP = WIDE.with_columns(
    pl.when(pl.col(item) <= 3).then(item).otherwise(99).alias(item) for item in ITEMS
)
LAYOUTS = {
    "ranks": (WIDE, bmmx.from_ranks, {}),
    "top": (TOP, bmmx.from_ranks, {"unranked": "below", "missing": 99}),
    "scores": (WIDE.with_columns(pl.col(ITEMS) // 3), bmmx.from_scores, {"reverse": True}),
    "orderings": (
        ORDERS.with_columns(pl.col("item").list.head(4).list.join(";")),
        bmmx.from_orderings,
        {"delimiter": ";", "unranked": "below"},
    ),
    "long": (SEEN, bmmx.from_long, {"item": "item", "score": "rank", "unranked": "unseen"}),
    "lists": (LISTS, bmmx.from_long, {"item": "item", "score": "rank", "unranked": "unseen"}),
    "pairs": (PAIRS, bmmx.from_pairs, {"winner": "item", "loser": "item_right"}),
    "tasks": (TASKS, bmmx.from_best_worst, {"task": "task", "item": "item", "choice": "choice"}),
}


def read(layout):
    frame, reader, options = LAYOUTS[layout]
    return frame, reader(frame, assessor="id", covariates=["age", "town"], **options)


def fitted(layout, **options):
    frame, data = read(layout)
    return frame, bmmx.fit(data, **SHORT | {"similarity": bmmx.Logistic()} | options)


def of(table, ids, column="assessor"):
    return table.filter(pl.col(column).is_in(ids))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_person_is_read_and_placed_alike_in_any_company(layout):
    frame, posterior = fitted(layout)
    utilities = posterior.utilities()
    methods = [posterior.predict, posterior.score, posterior.predict_ranks, utilities.scores]
    wholes = [method(posterior.data) for method in methods]
    for ids in (IDS[3:4], IDS[40:41], IDS[20:32]):
        with warnings.catch_warnings(action="error", category=bmmx.DataWarning):
            new = posterior.read(of(frame, ids, "id"))
        assert utilities.read(of(frame, ids, "id")).assessors.tolist() == ids
        for method, whole in zip(methods, wholes, strict=True):
            assert_frame_equal(method(new), of(whole, ids), abs_tol=1e-4)
    assert_frame_equal(posterior.individual_ranks(assessors=IDS[5:8]), of(wholes[2], IDS[5:8]))


@pytest.mark.parametrize("layout", ["ranks", "top", "scores", "orderings", "lists", "tasks"])
def test_a_lone_newcomer_who_skipped_the_question_is_placed_by_the_covariates(layout):
    frame, posterior = fitted(layout)
    frame = of(frame, IDS[:1], "id")
    skipped = frame.with_columns(
        pl.when(False).then(pl.exclude(*PEOPLE.columns, "task")).name.keep()
    )
    with warnings.catch_warnings(action="ignore"):
        assert_frame_equal(posterior.predict(posterior.read(skipped)), posterior.predict(frame))


def test_an_unknown_id_is_refused():
    with pytest.raises(ValueError, match="No fitted assessor has the id 'nobody'"):
        fitted("top")[1].individual_ranks(assessors=["nobody"])


@pytest.mark.parametrize("layout", ["ranks", "long"])
def test_a_bare_frame_keeps_its_ids_and_points_to_read(layout):
    frame, posterior = fitted(layout)
    with pytest.warns(bmmx.DataWarning, match=r"read\(frame\)"):
        found = posterior.predict(of(frame, IDS[7:9], "id"))
    assert found["assessor"].to_list() == [IDS[7]] * 2 + [IDS[8]] * 2


def test_a_bare_frame_with_a_missing_id_is_numbered():
    frame = PEOPLE.head(2).with_columns(id=pl.Series(["x", None]))
    with pytest.warns(bmmx.DataWarning, match="numbered from 1.*Row 2"):
        assert fitted("ranks")[1].predict(frame)["assessor"].to_list() == [1, 1, 2, 2]


@pytest.mark.parametrize("layout", ["long", "lists", "pairs", "tasks", "orderings"])
def test_unknown_items_are_refused_or_counted(layout):
    frame, posterior = fitted(layout)
    item = pl.col("item")
    renamed = (
        item.str.replace("a", "z")
        if layout != "lists"
        else item.list.eval(pl.element().replace("a", "z"))
    )
    frame = frame.with_columns(renamed, pl.selectors.matches("item_right").replace("a", "z"))
    with pytest.raises(bmmx.DataError, match=r"Row \d+.*'z' is not an item.*unknown_items=.drop"):
        posterior.read(frame)
    with pytest.warns(bmmx.DataWarning, match=r"1 unknown item was left out.* of the 60 assessors"):
        new = posterior.read(frame, unknown_items="drop")
    assert (new.items, len(new)) == (posterior.items, 60)
    assert posterior.predict(new).height == 120
    assert posterior.utilities().scores(new)["utility"].is_finite().all()


def wide_with_z(layout):
    """Every other person puts a new item first. Two other columns hold small numbers."""
    frame, is_first = LAYOUTS[layout][0], pl.int_range(pl.len()) % 2 == 0
    return frame.with_columns(
        *(pl.col(item) + (is_first & (pl.col(item) < 99)) for item in ITEMS),
        z=pl.when(is_first).then(1),
        children=pl.int_range(pl.len()) % 3 + 1,
        wave=2,
    )


@pytest.mark.parametrize("layout", ["ranks", "top"])
@pytest.mark.parametrize("rows", [slice(None), slice(0, 1), slice(2, 4)])
def test_a_column_of_an_unknown_item_is_named_and_the_ranks_close_up(layout, rows):
    frame, posterior = fitted(layout)
    with pytest.raises(bmmx.DataError, match=r"ranks for 'z', besides.*unknown_items=.drop"):
        posterior.read(wide_with_z(layout)[rows])
    with pytest.warns(bmmx.DataWarning, match="1 unknown item was left out.*: 'z'"):
        new = posterior.read(wide_with_z(layout)[rows], unknown_items="drop")
    expected = posterior.read(frame[rows])
    assert (new.kind, new.ranks.tolist()) == (expected.kind, expected.ranks.tolist())


def test_another_questions_ranks_are_no_unknown_item():
    under = {item: f"Rank them :: {item}" for item in [*ITEMS, "z"]}
    frame = WIDE.rename(under, strict=False)
    posterior = bmmx.fit(bmmx.from_ranks(frame.drop(PEOPLE.columns)), **SHORT)
    frame = wide_with_z("ranks").head(1).rename(under)
    frame = frame.insert_column(6, pl.Series("Rank these too :: y", [1]))
    with pytest.warns(bmmx.DataWarning, match="1 unknown item was left out.*: 'z'"):
        assert posterior.read(frame, unknown_items="drop").ranks.tolist() == RANKS[:1].tolist()
    frame = frame.with_columns(pl.lit(None, pl.Int64).alias(under["z"]))
    with pytest.warns(bmmx.DataWarning, match="answers of 0 of the 1"):
        assert posterior.read(frame, unknown_items="drop").ranks.tolist() == RANKS[:1].tolist()


def test_an_unknown_items_rank_is_not_taken_for_a_gap_in_silence():
    posterior = bmmx.fit(bmmx.from_ranks(TOP.select(ITEMS), missing=99, unranked="gaps"), **SHORT)
    with pytest.warns(bmmx.DataWarning, match="ranks for 'z'"):
        posterior.read(wide_with_z("top"))
    with pytest.warns(bmmx.DataWarning, match="left out"):
        new = posterior.read(wide_with_z("top"), unknown_items="drop")
    assert new.kind == "tiers"
    assert new.ranks.tolist() == np.where(RANKS <= 3, RANKS, 0).tolist()


def test_dropping_an_unknown_item_hides_no_missing_rank():
    frame = wide_with_z("ranks").with_columns(a=pl.when(pl.col("id") != IDS[4]).then("a"))
    with pytest.raises(bmmx.DataError, match="has no rank"):
        fitted("ranks")[1].read(frame, unknown_items="drop")


def test_a_row_of_totals_is_named_beside_an_unknown_item():
    frame = wide_with_z("top").head(8)
    frame = pl.concat([frame, frame.sum().with_columns(id=pl.lit("Total"))], how="vertical_relaxed")
    with pytest.raises(bmmx.DataError, match=r"Row 9 \(assessor 'Total'"):
        fitted("top")[1].read(frame, unknown_items="drop")


def from_the_command(posterior, frame, tmp_path, *words):
    """The exit status, and the memberships."""
    fit, new, out = (str(tmp_path / name) for name in ("fit.bmmx", "new.csv", "out.csv"))
    posterior.save(fit)
    frame.write_csv(new)
    status = main(["predict", fit, new, "-o", out, *words])
    return status, None if status else pl.read_csv(out)


@pytest.mark.parametrize("layout", ["ranks", "top", "long", "pairs", "tasks", "orderings"])
def test_the_command_drops_unknown_items_as_its_error_advises(layout, tmp_path, capsys):
    frame, posterior = fitted(layout)
    if layout in ("ranks", "top"):
        frame = wide_with_z(layout)
    else:
        frame = frame.with_columns(pl.selectors.starts_with("item").str.replace("a", "z"))
    assert from_the_command(posterior, frame, tmp_path)[0] == 1
    assert "pass --unknown-items drop" in capsys.readouterr().err
    _, found = from_the_command(posterior, frame, tmp_path, "--unknown-items", "drop")
    assert "1 unknown item was left out" in capsys.readouterr().err
    with pytest.warns(bmmx.DataWarning):
        expected = posterior.predict(posterior.read(frame, unknown_items="drop"))
    assert_frame_equal(found, expected, check_dtypes=False)


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "lists"])
@pytest.mark.parametrize("has_answered", [True, False])
def test_the_command_places_a_lone_newcomer(layout, has_answered, tmp_path):
    frame, posterior = fitted(layout)
    frame = of(frame, IDS[:1], "id").with_columns(
        pl.when(has_answered).then(pl.exclude(*PEOPLE.columns, "task")).name.keep()
    )
    with warnings.catch_warnings(action="ignore"):
        expected = posterior.predict(posterior.read(frame))
    _, found = from_the_command(posterior, frame, tmp_path)
    assert_frame_equal(found, expected, check_dtypes=False)


def test_read_takes_other_options_and_says_when_covariates_are_absent():
    _, posterior = fitted("ranks")
    with pytest.warns(bmmx.DataWarning, match="none of the covariates"):
        new = posterior.read(TOP.drop("age", "town"), unranked="below", missing=99)
    assert new.ranks.max() == 4
    with pytest.raises(TypeError, match="from_ranks read the fitted data, and has no winner="):
        posterior.read(WIDE, winner="a")


def without_people(fit, tmp_path):
    fit.save(tmp_path / "model.bmmx", people=False)
    with zipfile.ZipFile(tmp_path / "model.bmmx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert not [name for name in members if name.startswith(("data/", "member", "chain_labels"))]
    contents = b"".join(members.values())
    for secret in (b"person-", "person-".encode("utf-32-le"), b"30.123", b"examples"):
        assert secret not in contents
    assert np.float64(PEOPLE["age"][0]).tobytes() not in contents
    bmmx.load(tmp_path / "model.bmmx").save(tmp_path / "again.bmmx")
    return pickle.loads(pickle.dumps(bmmx.load(tmp_path / "again.bmmx")))


def test_one_chain_is_not_said_to_agree_once_the_people_are_gone(tmp_path):
    posterior = fitted("ranks", chains=1, clusters=1, draws=2000)[1]
    assert "one chain cannot show" in repr(without_people(posterior, tmp_path))


def assert_same_or_refused(whole, bare, arguments):
    """Gives the methods that worked."""
    worked = set()
    for name, method in inspect.getmembers(type(whole), inspect.isfunction):
        if name.startswith("_") or name == "save":
            continue
        try:
            found = method(bare, *arguments.get(name, ()))
        except bmmx.DataError as error:
            assert "saved without them" in str(error), name  # noqa: PT017
            continue
        expected = method(whole, *arguments.get(name, ()))
        if isinstance(expected, pl.DataFrame):
            assert_frame_equal(found, expected)
        elif isinstance(expected, str | list):
            assert found == expected, name
        worked.add(name)
    return worked


@pytest.mark.parametrize(
    ("layout", "similarity"),
    [
        ("ranks", bmmx.Logistic()),
        ("top", bmmx.GoodnessOfFit()),
        ("tasks", bmmx.Augmented()),
        ("long", None),
    ],
)
def test_a_mixture_without_its_people_gives_the_same_or_says_why_not(layout, similarity, tmp_path):
    frame, posterior = fitted(layout, similarity=similarity)
    str(posterior)
    bare, new = without_people(posterior, tmp_path), posterior.read(of(frame, IDS[:3], "id"))
    arguments = dict.fromkeys(["predict", "predict_ranks", "score", "update"], (new,)) | {
        "read": (frame,),
        "top_k": (2,),
        "with_names": (["x", "y"],),
        "profile": (PEOPLE, "age"),
        "accuracy": ([0] * 60,),
        "contingency": ([0] * 60,),
        "report": (tmp_path / "report.html",),
        "save_segments": (tmp_path / "segments.csv",),
        "save_tables": (tmp_path / "tables",),
    }
    worked = assert_same_or_refused(posterior, bare, arguments)
    assert {
        "read",
        "predict",
        "score",
        "predict_ranks",
        "consensus",
        "convergence_problems",
    } <= worked
    assert not {"memberships", "segments", "report", "update", "utilities"} & worked
    assert_frame_equal(bare.segments(new=new), posterior.segments(new=new))
    assert "The people were not saved" in str(bare)
    assert "were not saved" in repr(bare.data)


@pytest.mark.parametrize("layout", ["top", "tasks"])
def test_utilities_without_their_people_score_new_ones(layout, tmp_path):
    frame, data = read(layout)
    utilities = bmmx.fit_utilities(data, seed=1)
    bare = without_people(utilities, tmp_path)
    new = bare.read(of(frame, IDS[:3], "id"))
    assert_frame_equal(bare.scores(new), utilities.scores(new))
    best = [each.recommend(2, new, include_named=layout == "tasks") for each in (bare, utilities)]
    assert_frame_equal(*best)
    arguments = {
        "read": (frame,),
        "recommend": (2,),
        "shares": (["a", "b"],),
        "reach": (2,),
        "save_scores": (tmp_path / "scores.csv",),
    }
    assert assert_same_or_refused(utilities, bare, arguments) == {"read", "convergence_problems"}
    assert repr(bare) == repr(utilities)


def test_the_command_predicts_from_a_file_without_people(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame, posterior = fitted("top")
    posterior.save("model.bmmx", people=False)
    frame.write_csv("new.csv")
    assert main(["predict", "model.bmmx", "new.csv", "--output=out.csv", "--segments=s.csv"]) == 0
    assert_frame_equal(
        pl.read_csv("out.csv"), posterior.predict(posterior.data), check_dtypes=False
    )
    assert main(["report", "model.bmmx"]) != 0
    assert "saved without them" in capsys.readouterr().err
