"""One set of best-worst tasks, in each layout, must give the same pairs."""

import json
from collections import Counter

import bmmx
import numpy as np
import pytest
from exports import ITEMS, by_liking, load, write

rng = np.random.default_rng(3)
# [version, task, place]
DESIGN = np.array([[rng.permutation(5)[:4] for _ in range(3)] for _ in range(4)])
SHOWN = DESIGN[np.arange(40) % 4]
ENDS = np.array([[by_liking(who, task)[::3] for task in tasks] for who, tasks in enumerate(SHOWN)])
PLACES = (SHOWN[:, :, None, :] == ENDS[..., None]).argmax(axis=3)
EXPECTED = Counter(
    (who, ITEMS[order[winner]], ITEMS[order[loser]])
    for who, tasks in enumerate(SHOWN)
    for order in (by_liking(who, task) for task in tasks)
    for winner, loser in [(0, 1), (0, 2), (0, 3), (1, 3), (2, 3)]
)
CODES = ["--codes", *(f"{number}={item}" for number, item in enumerate(ITEMS, 1))]
SAWTOOTH = [f"MD_{task}_{end}" for task in (1, 2, 3) for end in "bw"]


def pairs_of(data):
    return Counter((who, data.items[a], data.items[b]) for who, a, b in data.pairs.tolist())


def design(*, is_long=False):
    tasks = [
        (v + 1, t + 1, task + 1) for v, tasks in enumerate(DESIGN) for t, task in enumerate(tasks)
    ]
    if is_long:
        rows = [[v, t, place + 1, item] for v, t, task in tasks for place, item in enumerate(task)]
        return write([["Version", "Set", "Position", "Item"], *rows[::-1]], "design.csv")
    rows = [[v, t, *task] for v, t, task in tasks]
    return write(
        [["Version", "Set", *(f"Item{k}" for k in range(1, 5))], *rows[::-1]], "design.csv"
    )


def answers(picks, header=SAWTOOTH):
    rows = [[who, who % 4 + 1, *picked.ravel() + 1] for who, picked in enumerate(picks)]
    return write([["sys_RespNum", "sys_MaxDiffVersion_MD", *header], *rows])


@pytest.mark.parametrize("picks", [ENDS, PLACES], ids=["items", "positions"])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_row_per_respondent_and_a_design(inspect, picks, is_long):
    lines, text = inspect(answers(picks))
    assert (lines, "--design FILE" in text) == ([], True)
    (words,), _ = inspect("export.csv", "--design", design(is_long=is_long))
    assert pairs_of(load(words + CODES)) == EXPECTED
    (question,) = bmmx.inspect("export.csv", design="design.csv").questions
    assert pairs_of(eval(question.call)) == pairs_of(load(words))


@pytest.mark.parametrize(
    "header",
    [
        ["best_1", "worst_01", "best_\uff12", "worst_2", "best_\u0663", "worst_3"],
        ["best1", "worst1", "task2_best", "worst2", "best3", "Task 3 worst"],
    ],
)
def test_task_numbers_in_other_digits_or_with_a_word(inspect, header):
    (words,), _ = inspect(answers(ENDS, header), "--design", design())
    assert pairs_of(load(words + CODES)) == EXPECTED


def test_picks_that_fit_in_two_ways_get_no_line(inspect):
    write([["Set", "Item1", "Item2", "Item3"], [1, 2, 3, 1], [2, 3, 1, 2]], "design.csv")
    path = write([["b1", "w1", "b2", "w2"], [1, 2, 3, 2], [3, 1, 1, 3], [2, 3, 2, 1]])
    lines, text = inspect(path, "--design", "design.csv")
    assert (lines, "--picks items" in text, "--picks positions" in text) == ([], True, True)


def test_a_stray_column_of_the_design_is_no_item(inspect):
    header = ["Set", "Item1", "Item2", "Item3", "Item4", "Label"]
    rows = [[task + 1, *offered + 1, f"screen {task}"] for task, offered in enumerate(DESIGN[0])]
    lines, text = inspect(answers(PLACES), "--design", write([header, *rows], "design.csv"))
    assert (lines, "no others but Item1" in text) == ([], True)


def test_tasks_are_matched_by_their_numbers_in_any_order(inspect):
    header = SAWTOOTH[4:] + SAWTOOTH[:4]
    options = ["--best", "*_b", "--worst", "*_w", "--version", "col:2", "--design", design()]
    words = ["fit", answers(PLACES[:, [2, 0, 1]], header), "--layout", "best-worst", *options]
    assert pairs_of(load(words + CODES)) == EXPECTED


def test_a_task_without_its_partner_is_not_lost_in_silence(inspect):
    lines, text = inspect(answers(ENDS, [*SAWTOOTH[:5], "MD_3_x"]), "--design", design())
    assert (lines, "No partner was found for 'MD_3_b'" in text) == ([], True)


@pytest.mark.parametrize("picks", [np.array(ITEMS)[ENDS], np.array(list("ABCD"))[PLACES]])
def test_a_row_per_respondent_with_the_items_on_offer(inspect, picks):
    header = [f"t{task}_{end}" for task in (1, 2, 3) for end in (*"abcd", "best", "worst")]
    cells = np.concatenate([np.array(ITEMS)[SHOWN], picks], axis=2).reshape(40, -1)
    (words,), _ = inspect(write([header, *cells]))
    assert pairs_of(load(words)) == EXPECTED


def long_rows(cells):
    return [
        [who, task + 1, ITEMS[item], *cells(item == best, item == worst)]
        for who in range(40)
        for task, (best, worst) in enumerate(ENDS[who])
        for item in SHOWN[who, task]
    ]


def test_flags_for_the_best_and_the_worst(inspect):
    rows = long_rows(lambda *flags: map(int, flags))
    (words,), _ = inspect(write([["id", "set", "nut", "most", "least"], *rows]))
    assert pairs_of(load(words)) == EXPECTED


@pytest.mark.parametrize("spelling", ["\uff12", "\u0662", "Task 2", "02"])
def test_a_task_that_is_spelled_otherwise_in_some_rows(inspect, spelling):
    rows = long_rows(lambda best, worst: [int(best) - int(worst)])
    rows[4][1] = rows[5][1] = rows[17][1] = spelling
    (words,), _ = inspect(write([["id", "set", "nut", "choice"], *rows]))
    assert pairs_of(load(words)) == EXPECTED


def qualtrics(marks, order):
    """The choices' own numbers skip, as they do after an edit of the survey."""
    ids, fields, texts = [1, 2, 4, 7, 8], ["ResponseId"], ["Response ID"]
    rows = [[f"R_{who}"] for who in range(40)]
    for task in range(3):
        question, shown = "Which do you like most and least?", SHOWN[:, task].tolist()
        fields += [f"Q{task + 1}_{code}" for code in ids]
        texts += [f"{question} - {item}" for item in ITEMS]
        for row, ends in zip(rows, ENDS[:, task].tolist(), strict=True):
            row += [marks[ends.index(item)] if item in ends else "" for item in range(5)]
        if order == "columns":
            fields += [f"Q{task + 1}_DO_{code}" for code in ids]
            texts += [f"{question} - Display Order - {item}" for item in ITEMS]
            for row, offered in zip(rows, shown, strict=True):
                row += [offered.index(item) + 1 if item in offered else "" for item in range(5)]
        elif order:
            fields, texts = [*fields, f"Q{task + 1}_DO"], [*texts, f"{question} - Display Order"]
            for row, offered in zip(rows, shown, strict=True):
                row.append(
                    "|".join(str((ids if order == "ids" else ITEMS)[item]) for item in offered)
                )
    return write([fields, texts, [json.dumps({"ImportId": field}) for field in fields], *rows])


@pytest.mark.parametrize("marks", [(2, 1), ("Most", "Least")])
@pytest.mark.parametrize("order", ["ids", "names", "columns"])
def test_qualtrics(inspect, marks, order):
    (words,), text = inspect(qualtrics(marks, order))
    assert pairs_of(load(words)) == EXPECTED
    assert ("If instead: 1 marks the best" in text) == (marks == (2, 1))


def test_qualtrics_without_the_display_order(inspect):
    lines, text = inspect(qualtrics(("Most", "Least"), None))
    assert (lines, "viewing order" in text) == ([], True)
