"""One set of made-up rankings, written as each survey tool would write it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from bmmx.cli.arguments import build_parser
from bmmx.cli.loading import load_preferences

ITEMS = ["Walnut", "Almond", "Brazil nut", "Pecan", "Cashew"]
QUESTION = "Put these in order"
rng = np.random.default_rng(5)
ORDERS = np.argsort(rng.normal(size=(40, 5)) - [0, 1, 0.5, 2, 1], axis=1)
RANKS = ORDERS.argsort(axis=1) + 1
NAMED = [[ITEMS[item] for item in order] for order in ORDERS]
AGES = rng.integers(18, 80, 40).tolist()
WEIGHTS = rng.uniform(0.3, 2, 40).round(3).tolist()
# [assessor, task, place]: the items on offer.
TASKS = np.array([[rng.permutation(5)[:4] for _ in range(3)] for _ in range(40)])
ORDINALS = ["1st", "2nd", "3rd", "4th", "5th"]


def write(rows, name="export.csv"):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def load(words):
    return load_preferences(build_parser().parse_args(words), print)


def ranks_of(data):
    return data.ranks[:, [data.items.index(item) for item in ITEMS]]


def before(levels):
    """[person, item, item]: whether one is put before the other. Level 0 is last."""
    levels = np.where(levels == 0, 99, levels)
    return levels[:, :, None] < levels[:, None, :]


def people(cells):
    return [[100 + row, *answer, AGES[row]] for row, answer in enumerate(cells)]


def by_liking(assessor, items):
    return sorted(items, key=lambda item: RANKS[assessor, item])


def qualtrics(dump=json.dumps):
    fields = ["ResponseId", "Q4_1", "Q4_2", "Q4_5", "Q4_5_TEXT", "Q4_6", "Q4_9", "Q5"]
    texts = [f"{QUESTION}\n(1 - best) - {item}" for item in ITEMS]
    texts = ["Response ID", *texts[:3], f"{texts[2]} - Text", *texts[3:], "Your age"]
    rows = people([[*ranks[:3], "", *ranks[3:]] for ranks in RANKS])
    return write([fields, texts, [dump({"ImportId": field}) for field in fields], *rows])


def old_qualtrics():
    return qualtrics(repr)


def survey_monkey():
    first = ["Respondent ID", QUESTION, "", "", "", "", "Your age"]
    return write([first, ["", *ITEMS, "Open-Ended Response"], *people(RANKS)])


def google_forms():
    header = ["id", *(f"{QUESTION} [{item}]" for item in ITEMS), "Your age"]
    return write(
        [header, *people([[f"{ORDINALS[r - 1]} choice" for r in ranking] for ranking in RANKS])]
    )


def microsoft_forms():
    import xlsxwriter

    with xlsxwriter.Workbook("export.xlsx") as book:
        sheet = book.add_worksheet()
        rows = people([["".join(f"{name};" for name in names)] for names in NAMED])
        for number, row in enumerate([["ID", QUESTION, "Your age"], *rows]):
            sheet.write_row(number, 0, row)
    return "export.xlsx"


def one_cell():
    return write([["id", "order", "age"], *people([[" > ".join(names)] for names in NAMED])])


def lime_survey():
    return write([["id", *(f"Nuts [Rank {k}]" for k in range(1, 6)), "age"], *people(NAMED)])


def items_as_rows():
    header = ["nut", *(f"taster {k}" for k in range(40))]
    return write([header, *([item, *ranks] for item, ranks in zip(ITEMS, RANKS.T, strict=True))])


def old_preflib():
    names = [[number, item] for number, item in enumerate(ITEMS, 1)]
    return write([[5], *names, [40, 40, 40], *([1, *order + 1] for order in ORDERS)], "old.soc")


def labelled(suffix):
    """With value labels, a user-missing code and a weight."""
    pyreadstat, pandas = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    fields = [f"q1_{k}" for k in range(1, 6)]
    frame = pandas.DataFrame(RANKS, columns=fields).assign(zone=[1, 2] * 19 + [1, 9], wt=WEIGHTS)
    options = {
        "column_labels": [*(f"{QUESTION} - {item}" for item in ITEMS), "Zone", "Weight"],
        "variable_value_labels": {"zone": {1: "North", 2: "South"}}
        | {field: {1: "1 Best", 5: "5 Worst"} for field in fields},
    }
    if suffix == "sav":
        pyreadstat.write_sav(frame, "export.sav", missing_ranges={"zone": [9]}, **options)
    else:
        pyreadstat.write_dta(frame.replace({"zone": {9: np.nan}}), "export.dta", **options)
    return f"export.{suffix}"


def spss():
    return labelled("sav")


def stata():
    return labelled("dta")


COMPLETE = [
    *(qualtrics, old_qualtrics, survey_monkey, google_forms, microsoft_forms, one_cell),
    *(lime_survey, items_as_rows, old_preflib, spss, stata),
]


def maxdiff_wide():
    rows = [
        [who, task, *(ITEMS[item] for item in [*shown, *by_liking(who, shown)[::3]])]
        for who, tasks in enumerate(TASKS)
        for task, shown in enumerate(tasks)
    ]
    return write([["respondent", "set", "o1", "o2", "o3", "o4", "most", "least"], *rows])


def maxdiff_long():
    rows = [
        [who, task, ITEMS[item], [1, 0, 0, -1][by_liking(who, shown).index(item)]]
        for who, tasks in enumerate(TASKS)
        for task, shown in enumerate(tasks)
        for item in shown
    ]
    return write([["id", "block", "item", "value"], *rows])


def marks_with_a_fault():
    cells = [(item, rank) for rank in (1, 2, 3) for item in range(5)]
    rows = [[int(ranking[item] == rank) for item, rank in cells] for ranking in RANKS]
    rows[7][0] = "?"
    return write(
        [["id", *(f"{ITEMS[item]}({rank})" for item, rank in cells), "age"], *people(rows)]
    )


def long_traits():
    rows = [
        [who, trait, item, rank]
        for who, ranking in enumerate(RANKS)
        for trait, ranks in (("taste", ranking), ("price=low", 6 - ranking))
        for item, rank in zip(ITEMS, ranks, strict=True)
    ]
    rows[2][1] = "Taste"
    return write([["id", "trait", "nut", "rank"], *rows])


def tricot():
    rows = []
    for who, shown in enumerate(TASKS[:, 0, :3].tolist()):
        letters = ["ABC"[shown.index(item)] for item in by_liking(who, shown)[::2]]
        rows.append([*(ITEMS[item] for item in shown), *letters])
    return write([["id", "nut_a", "nut_b", "nut_c", "best", "worst", "age"], *people(rows)])
