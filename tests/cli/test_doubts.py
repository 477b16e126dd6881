"""`inspect` withholds a line that it should not trust, and its cures work."""

import re
import warnings
import zipfile
from itertools import permutations
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
import pytest
from exports import ITEMS, RANKS, load, write
from test_shared_cases import assert_is_expected

RECIPES = re.findall(
    r"```python\n(.*?)```",
    (Path(__file__).parents[2] / "docs/reshaping.md").read_text("utf-8"),
    re.DOTALL,
)
# The recipe, and what a user would change in it.
CURES = {
    "slot_ranks.csv": (0, {"slots": [(f"system{k}Id", f"system{k}rank") for k in range(1, 5)]}),
    "pair_columns.csv": (2, {"columns": pl.selectors.contains("_")}),
    "win_counts.csv": (3, {}),
    "sort_cell.csv": (4, {}),
    "choice_rows.csv": (5, {}),
}


@pytest.fixture
def guesses(data_dir):
    return data_dir.parent / "cases/guesses"


def expected_of(path):
    return pl.read_csv(path.with_suffix(".expected.csv"), infer_schema=False)


def test_each_guess_is_read_right_or_gets_no_line(inspect, guesses):
    files = [path for path in guesses.iterdir() if len(path.suffixes) == 1]
    assert len(files) >= 19
    for path in files:
        lines, _ = inspect(path)
        print(path.name)
        has_line = path.name not in (*CURES, "running_number.csv", "repeat_people.csv")
        assert len(lines) == has_line
        if has_line:
            data, expected = load(lines[0]), expected_of(path)
            if path.name == "code_list.csv":
                expected = expected.with_columns(assessor=data.assessors.astype(str))
            assert_is_expected(data, expected)


@pytest.mark.parametrize("name", CURES)
def test_the_manuals_recipe_gives_the_right_reading(guesses, name):
    place, changes = CURES[name]
    frame = bmmx.read_table(guesses / name, header_line=1)
    names = {"bmmx": bmmx, "pl": pl, "frame": frame.rename({"partId": "id"}, strict=False)}
    exec(RECIPES[place].rpartition("\n\n")[2], found := names | changes)
    data, expected = found["data"], expected_of(guesses / name)
    if name == "win_counts.csv":
        pairs = [(data.items[a], data.items[b]) for _, a, b in data.pairs]
        assert sorted(pairs) == sorted(expected.drop("assessor").rows())
    else:
        numbered = (
            expected.with_columns(assessor=data.assessors.astype(str)) if place == 0 else None
        )
        assert_is_expected(data, expected if numbered is None else numbered)


@pytest.mark.parametrize(("name", "wave"), [("id", "wave"), ("pupil", "term")])
def test_waves_of_the_same_people_are_asked_about_and_warned_of(name, wave):
    frame = pl.DataFrame(RANKS, ITEMS, orient="row").with_columns(
        pl.Series(name, np.arange(40) % 20 + 7), pl.Series(wave, ["spring"] * 20 + ["fall"] * 20)
    )
    (question,) = bmmx.inspect(frame).questions
    assert question.reading is None
    assert [other.meaning for other in question.other_readings] == [
        f"you want {wave} spring",
        f"you want {wave} fall",
    ]
    second = eval(question.other_readings[1].call)
    assert (second.ranks.tolist(), second.assessors[0]) == (RANKS[20:].tolist(), 7)
    with pytest.warns(bmmx.DataWarning, match=f"'{name}' looks like an id that repeats"):
        bmmx.from_ranks(frame, items=ITEMS)


def test_ordinary_covariates_are_no_ids():
    for seed in range(200):
        rng, size = np.random.default_rng(seed), 12 + seed % 29
        frame = pl.DataFrame(RANKS[:size], ITEMS, orient="row").with_columns(
            age=rng.integers(18, 40, size),
            sex=rng.integers(2, size=size),
            zone=rng.integers(6, size=size),
        )
        with warnings.catch_warnings(action="error"):
            bmmx.from_ranks(frame, items=ITEMS)


def test_items_that_never_meet_get_no_line():
    rows = [(f"{a}{k}", f"{b}{k}") for k in "xyz" for a, b in ("ab", "bc", "ca", "ba")]
    (question,) = bmmx.inspect(pl.DataFrame(rows, ["winner", "loser"], orient="row")).questions
    assert question.reading is None
    assert "3 sets that never meet" in question.needed


def test_faults_that_another_reading_explains_get_no_line():
    rng = np.random.default_rng(0)
    sides = np.array([rng.permutation(ITEMS)[:4] for _ in range(200)])
    sides[:3, 1] = sides[:3, 0]
    frame = pl.DataFrame(sides, ["p", "q", "r", "s"], orient="row").insert_column(
        2, pl.Series("result", rng.choice(["first", "second"], 200))
    )
    (question,) = bmmx.inspect(frame).questions
    assert "Another reading explains" in question.needed
    assert [other.options["first"] for other in question.other_readings] == ["p", "r"]


def test_a_row_of_totals_is_left_out(inspect):
    rows = [[f"p{at}", *ranks] for at, ranks in enumerate(RANKS)]
    (words,), _ = inspect(write([["who", *ITEMS], *rows, ["Total", *RANKS.sum(axis=0)]]))
    assert "--missing" not in words
    assert load(words).ranks.tolist() == RANKS.tolist()


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("Yes", "Maybe", "No"), {}),
        (("No", "Maybe", "Yes"), {"reverse": True}),
        (("Poor", "Fair", "Excellent"), {"reverse": True}),
        (("1st", "2nd", "3rd"), {}),
        (("5 stars", "3 stars", "1 star"), {}),
        (("Score 0", "Score 1", "Score 2"), None),
    ],
)
def test_the_direction_of_categories_is_judged(names, options, tmp_path):
    header = ["DATA TYPE: cat", "NUMBER ALTERNATIVES: 3"]
    header += [f"CATEGORY NAME {at}: {name}" for at, name in enumerate(names, start=1)]
    (path := tmp_path / "a.cat").write_text(
        "".join(f"# {h}\n" for h in header) + "4: 1,2,3", "utf-8"
    )
    found = bmmx.inspect(path)
    assert (found.questions[0].reading and found.questions[0].reading.options) == options
    assert names[0] in str(found)
    if options:
        assert found.questions[0].data.ranks[0].tolist() == [3, 2, 1]
        with pytest.warns(bmmx.DataWarning, match="upside down"):
            bmmx.read_preflib(path)


@pytest.mark.parametrize(
    "text",
    [
        '/* a\n2 2 */ 4 1 # seats\n2 1 2 0 /* "x" */\n# 0\n1 3 0\n0\n"A" "B #1"\n"C" "D"\n"T"\n"S"',
        '4 1\n2 1 2 0\n1 3 0\n0 # end\n"A" /* a */\n"B #1"\n/* b\n*/\n"C" "D"\n"Title"',
        '4 1\n2 1 2 0\n1 3 0\n0\n"A" "Red"\n"B #1" "Blue"\n"C" ""\n"D" "Red"\n"Title"',
    ],
)
def test_blt_has_comments_anywhere_and_several_names_on_a_line(text, tmp_path):
    (path := tmp_path / "a.blt").write_text(text, "utf-8")
    data = bmmx.read_preflib(path)
    assert (data.items, data.ranks[:, 0].tolist()) == (("A", "B #1", "C", "D"), [1, 1, 2])


def test_blt_ballots_end_only_at_the_closing_zero(tmp_path):
    (path := tmp_path / "a.blt").write_text('2 1\n1 1 0\nward 2\n1 2 0\n0\n"A"\n"B"', "utf-8")
    with pytest.raises(bmmx.DataError, match="line 3: 'ward 2' is no ballot"):
        bmmx.read_preflib(path)


def test_cells_keep_their_length_and_their_spaces(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        f'a,b\n"say ""no"" , then" ,1\n"{"x" * 200_000}",2\n', "utf-8"
    )
    assert bmmx.read_table(path)["a"].to_list() == ['say "no" , then', "x" * 200_000]


def test_a_zipped_table_is_called_one(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "a,b\n1,2\n")
    pytest.importorskip("fastexcel")
    with pytest.raises(bmmx.DataError, match=r"zip archive of 'a\.csv'\. Unpack"):
        bmmx.read_table(path)


def test_a_new_error_in_an_unused_cell_refuses_nothing(inspect):
    with pytest.importorskip("xlsxwriter").Workbook("old.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([[*ITEMS, "remark"], *RANKS.tolist()]):
            sheet.write_row(at, 0, row)
        sheet.write_formula(3, 5, "=A1:A3", None, "#REF!")
    with zipfile.ZipFile("old.xlsx") as old, zipfile.ZipFile("new.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#REF!", b"#SPILL!"))
    assert load(inspect("new.xlsx")[0][0]).ranks.tolist() == RANKS.tolist()
    with pytest.warns(bmmx.DataWarning, match="'#SPILL!' is a spreadsheet's error"):
        bmmx.read_table("new.xlsx")


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp1252", "mac_roman"])
def test_an_spss_file_takes_pythons_names_of_code_pages(encoding, tmp_path):
    pyreadstat, pandas = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    labels = {"variable_value_labels": {"a": {1: "thQ"}}, "column_labels": ["cafQ"]}
    pyreadstat.write_sav(pandas.DataFrame({"a": [1.0, 1.0]}), path := tmp_path / "a.sav", **labels)
    accent = "é".encode(encoding)
    path.write_bytes(
        path.read_bytes().replace(b"thQ", b"th" + accent).replace(b"fQ", b"f" + accent)
    )
    assert bmmx.read_table(path, encoding=encoding)["a"].to_list() == ["thé", "thé"]


def test_a_table_of_points_is_not_taken_for_ranks():
    rng = np.random.default_rng(0)
    points = [rng.permutation([*range(1, 9), 10, 12, *[0] * 8]) for _ in range(20)]
    (question,) = bmmx.inspect(pl.DataFrame(np.array(points), list("abcdefghijklmnopqr"))).questions
    assert question.reading is None
    assert [other.layout for other in question.other_readings] == ["ranks", "scores"]


@pytest.mark.parametrize(
    ("columns", "assessor"),
    [
        (
            {"observer": [f"M{k // 60}" for k in range(240)], "scene": ["hall", "road"] * 120},
            "observer",
        ),
        ({"season": [f"200{k // 60}-9" for k in range(240)]}, None),
        ({"cup": ["League"] * 150 + ["Shield"] * 60 + ["Friendly"] * 30}, None),
    ],
)
def test_the_judge_is_known_by_the_values(columns, assessor):
    rng = np.random.default_rng(0)
    sides = np.array([rng.permutation(ITEMS)[:2] for _ in range(240)])
    frame = pl.DataFrame(columns | {"winner": sides[:, 0], "loser": sides[:, 1]})
    assert bmmx.inspect(frame).questions[0].reading.options.get("assessor") == assessor


@pytest.mark.parametrize(("n_items", "has_shares"), [(4, False), (4, True), (12, False)])
def test_a_tally_under_any_name_is_asked_about(n_items, has_shares):
    rng = np.random.default_rng(0)
    orders = [rng.permutation(n_items) + 1 for _ in range(24)]
    orders = list(permutations(range(1, 5))) if n_items == 4 else orders
    counts = rng.integers(1, 60, 24)
    frame = pl.DataFrame(np.array(orders), list("abcdefghijkl")[:n_items], orient="row")
    frame = frame.with_columns(
        Anzahl=counts, **{"share": counts / counts.sum()} if has_shares else {}
    )
    (question,) = bmmx.inspect(frame).questions
    assert question.reading is None
    as_people, as_tally = (
        eval(other.call, {"bmmx": bmmx, "frame": frame}) for other in question.other_readings
    )
    assert len(as_people) == 24
    assert as_tally.ranks.tolist() == np.repeat(orders, counts, axis=0).tolist()
    for people in (
        frame.drop("share", strict=False).rename({"Anzahl": "age"}),
        frame.with_row_index("id", offset=1),
        pl.concat([frame, frame[:2]]),
    ):
        assert bmmx.inspect(people).questions[0].reading is not None


@pytest.mark.parametrize("has_imputed_means", [False, True])
def test_ratings_with_a_column_for_each_person_get_no_line(has_imputed_means, tmp_path):
    scores = np.random.default_rng(0).integers(1, 10, (6, 80)).astype(float)
    scores[0, :3] += 0.22 * has_imputed_means
    frame = pl.DataFrame(scores, [f"J{k}" for k in range(1, 81)], orient="row")
    frame.write_csv(path := tmp_path / "ratings.csv")
    (question,) = bmmx.inspect(path).questions
    assert question.reading is None
    assert "may be a person" in question.needed
    exec(RECIPES[6].rpartition("\n\n")[2], found := {"bmmx": bmmx, "frame": bmmx.read_table(path)})
    assert found["data"].assessors.tolist() == frame.columns
    right = bmmx.from_scores(scores.T)
    assert found["data"].ranks.tolist() == right.ranks.tolist()


def test_only_covariates_that_are_used_are_said_to_be_amounts():
    rng = np.random.default_rng(0)
    known = {
        f"trait {chr(97 + k) * 3}": rng.integers(1, 5, 40) * (k + 1) * 10 ** (k % 3)
        for k in range(23)
    }
    frame = pl.DataFrame(RANKS, ITEMS, orient="row").with_columns(**known)
    said = bmmx.inspect(frame).questions[0].assumptions
    assert "'trait www'" in said[-2]
    assert "and 12 more are amounts" in said[-1]
