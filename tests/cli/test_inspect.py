"""From an export, through the line that `inspect` prints, to the data that it was written from."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import bmmx
import exports
import numpy as np
import pytest
from bmmx.cli import main
from bmmx.cli.shell import command_line
from exports import (
    AGES,
    ITEMS,
    NAMED,
    ORDERS,
    RANKS,
    TASKS,
    by_liking,
    load,
    people,
    ranks_of,
    write,
)
from generated import quiet_fit

SHORT = ["--chains", "2", "--warmup", "40", "--draws", "40", "--thin", "1"]


@pytest.mark.parametrize("export", exports.COMPLETE)
def test_each_export_gives_its_rankings(inspect, export):
    (words,), _ = inspect(export())
    data = load(words)
    assert data.kind == "complete"
    np.testing.assert_array_equal(ranks_of(data), RANKS)
    if export not in (exports.items_as_rows, exports.old_preflib, exports.spss, exports.stata):
        assert data.assessors.astype(int).tolist() == list(range(100, 140))
        assert [covariate.values.tolist() for covariate in data.covariates] == [AGES]


@pytest.mark.parametrize("export", [exports.spss, exports.stata])
def test_labels_missing_codes_and_weights_of_statistical_files(inspect, export):
    data = load(inspect(export())[0][0])
    (zone,) = data.covariates
    assert (zone.categories, zone.values[-3:].tolist()) == (("North", "South"), [1, 0, -1])
    assert data.weights.tolist() == exports.WEIGHTS


@pytest.mark.parametrize(
    "export", [exports.qualtrics, exports.survey_monkey, exports.google_forms, exports.spss]
)
def test_python_reads_them_in_three_lines(inspect, export):
    data = bmmx.from_ranks(bmmx.read_table(export()), items=ITEMS)
    np.testing.assert_array_equal(data.ranks, RANKS)


def test_codes_in_positions_are_not_inverted_and_the_other_reading_is_named(inspect):
    (words,), text = inspect(
        write([["id", *(f"Q1[{k}]" for k in range(1, 6)), "age"], *people(ORDERS + 1)])
    )
    assert "inverts every ranking" in text
    codes = [f"{number}={item}" for number, item in enumerate(ITEMS, 1)]
    np.testing.assert_array_equal(ranks_of(load([*words, "--codes", *codes])), RANKS)


@pytest.mark.parametrize("export", [exports.maxdiff_wide, exports.maxdiff_long])
def test_maxdiff_gives_the_pairs_that_each_task_implies(inspect, export):
    data = load(inspect(export())[0][0])
    expected = Counter(
        (who, ITEMS[order[winner]], ITEMS[order[loser]])
        for who, tasks in enumerate(TASKS)
        for order in (by_liking(who, shown) for shown in tasks)
        for winner, loser in [(0, 1), (0, 2), (0, 3), (1, 3), (2, 3)]
    )
    assert (
        Counter((who, data.items[a], data.items[b]) for who, a, b in data.pairs.tolist())
        == expected
    )


def test_tricot_gives_the_order_of_the_three(inspect):
    expected = np.zeros_like(RANKS)
    for who, shown in enumerate(TASKS[:, 0, :3]):
        expected[who, by_liking(who, shown)] = [1, 2, 3]
    np.testing.assert_array_equal(ranks_of(load(inspect(exports.tricot())[0][0])), expected)


def test_the_worst_of_all_comes_last(inspect):
    path = write([["id", "best", "worst", "age"], *people([names[::4] for names in NAMED])])
    data = load([*inspect(path)[0][0], "--items", *ITEMS])
    assert data.kind == "gaps"
    np.testing.assert_array_equal(ranks_of(data), np.where(np.isin(RANKS, [1, 5]), RANKS, 0))


def test_a_top_three_names_both_readings(inspect):
    (words,), text = inspect(
        write([["id", *ITEMS, "age"], *people(np.where(RANKS < 4, RANKS, None))])
    )
    assert "--unranked unseen" in text
    np.testing.assert_array_equal(ranks_of(load(words)), np.minimum(RANKS, 4))


def test_two_questions_get_a_line_each(inspect):
    header = [f"{question} [{item}]" for question in ("Taste", "Price") for item in ITEMS]
    lines, _ = inspect(write([header, *np.hstack([RANKS, 6 - RANKS])]))
    assert [load(words).ranks.tolist() for words in lines] == [RANKS.tolist(), (6 - RANKS).tolist()]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_awkward_names_survive_the_shell():
    words = ["it's", 'a "b"', "$HOME", "`x`", "a b", "*", "!!", "a;b", "#", "é", "", "~"]
    line = command_line(["printf", "%s\\n", *words], "posix")
    printed = subprocess.run(
        ["/bin/sh", "-c", line], capture_output=True, encoding="utf-8", check=True
    )
    assert printed.stdout.splitlines() == words


def test_a_wrong_layout_points_to_inspect(inspect, capsys):
    assert main(["fit", exports.lime_survey()]) == 1
    message = capsys.readouterr().err
    assert "bmmx inspect export.csv" in message
    assert not any(f"--missing {item}" in message.replace("'", "") for item in ITEMS)


def test_a_file_without_rankings_is_said_to_have_none(inspect, capsys):
    assert main(["inspect", write([["name", "town"], ["Ann", "Oslo"], ["Bo", "Rome"]])]) == 1
    assert "no ranking question" in capsys.readouterr().err


def test_contradictory_maxdiff_answers_reach_a_report_with_an_error_rate(inspect, capsys):
    path = Path(exports.maxdiff_wide())
    path.write_text(
        path.read_text("utf-8")
        + "0,3,Pecan,Almond,,,Almond,Pecan\n0,4,Pecan,Almond,,,Pecan,Almond\n",
        "utf-8",
    )
    assert main([*inspect(path)[0][0], *SHORT]) == 0
    assert "of the comparisons contradict" in capsys.readouterr().out
    assert Path("export.html").stat().st_size > 0


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("ballots_portland_2015.xlsx", (99, 15)),
        ("maxdiff_issues.csv", (350, 13)),
        ("surveymonkey_star_wars.csv", (1186, 6)),
        ("tricot_beans.csv", (842, 10)),
        ("weighted_identity.csv", (1082, 4)),
    ],
)
def test_real_exports_are_read(inspect, data_dir, name, sizes):
    data = load(inspect(data_dir / "exports" / name)[0][0])
    assert (len(data), data.n_items) == sizes


def test_a_question_that_screens_people_out_is_no_covariate(inspect):
    rows = [[*ranks, "yes"] for ranks in RANKS] + [[*[""] * 5, "no"]] * 10
    rows = [[number, *row, 20 + number] for number, row in enumerate(rows)]
    (words,), text = inspect(write([["id", *ITEMS, "eats nuts", "age"], *rows]))
    assert [covariate.name for covariate in load(words).covariates] == ["age"]
    assert "gave no order: 'eats nuts'" in text
    data = load([*words, "--covariates", "eats nuts"])
    with pytest.warns(bmmx.DataWarning, match="None of the 10 assessors whose 'eats nuts' is 'no'"):
        posterior = quiet_fit(data, clusters=2, similarity=bmmx.Logistic(), warmup=20, draws=20)
    assert "None of the 10 assessors" in repr(posterior)


def test_labels_among_numbers_and_an_infinite_covariate(inspect):
    rows = people([[f"{exports.ORDINALS[rank - 1]}" for rank in ranking] for ranking in RANKS])
    rows[3][1], rows[4][-1] = RANKS[3, 0], "inf"
    (words,), text = inspect(write([["id", *ITEMS, "age"], *rows]))
    np.testing.assert_array_equal(ranks_of(load(words)), RANKS)
    assert "the covariate is infinite" in text


def test_a_slip_does_not_turn_the_items_on_offer_into_a_ranking(inspect):
    rows = [[1, task, "a", "b", "c", "a", "x" if task == 0 else "c"] for task in range(3)]
    (words,), text = inspect(write([["id", "set", "o1", "o2", "o3", "best", "worst"], *rows]))
    assert "1 faulty row was treated as unanswered: line 2." in text
    assert load(words).pairs.tolist() == [[0, 0, 1], [0, 0, 2], [0, 1, 2]] * 2
