"""Random rankings in random layouts: the printed line gives them back, or no line is printed."""

import json
import os
from dataclasses import dataclass

import numpy as np
import pytest
from exports import before, load, write

NAMES = [
    *(
        "Not enough seats",
        "No parking",
        "None of these",
        "Other",
        "Fish, chips",
        "R&D",
        "Rank",
        "X",
    ),
    *("Tea [iced]", "5 a day", "Zoë's", 'The "big" one', "Best buys", "Worst case", "First aid"),
    *("Over easy", "-ish", "a/b tests", "Item 7", "50% off", "Start", "Weight", "東京", "Top 10"),
]
PLAIN = ["Quince", "Medlar", "Sloe", "Rowan", "Bilberry", "Loquat", "Damson", "Yuzu", "Sorb"]
ORDINALS = ["First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth"]
N_FILES = int(os.environ.get("BMMX_LAYOUTS", "120"))


@dataclass
class Survey:
    """`ranks` is [person, item], with ties as 1, 2, 2, 4 and 0 for unranked."""

    rng: np.random.Generator
    items: list
    ranks: np.ndarray
    faulty: list

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def orders(self):
        return [[i for i in np.argsort(row, kind="stable") if row[i]] for row in self.ranks]


def survey(rng, *, may_tie):
    n_people, n_items = rng.integers(15, 80), rng.integers(3, 10)
    n_odd = rng.integers(0, 4)
    items = [*rng.choice(NAMES, n_odd, replace=False), *PLAIN[: n_items - n_odd]]
    liking = rng.normal(size=(n_people, n_items)) + rng.normal(size=n_items) * rng.uniform(0, 1.5)
    ranks = liking.argsort().argsort() + 1
    if may_tie and rng.random() < 0.4:
        for row in np.flatnonzero(rng.random(n_people) < 0.2):
            rank = rng.integers(2, n_items + 1)
            ranks[row, ranks[row] == rank] = rank - 1
    if rng.random() < 0.4:
        top = rng.integers(2, n_items + 1, size=(n_people if rng.random() < 0.5 else 1, 1))
        ranks = np.where(ranks <= top, ranks, 0)
    faulty = rng.choice(n_people, rng.integers(0, 3), replace=False).tolist()
    return Survey(rng, [str(item) for item in rng.permutation(items)], ranks, faulty)


def by_item(made):
    """A column per item. A faulty row has a rank that is none."""
    header = made.pick("{}", "Rank these [{}]", "Which do you like? [{}]", "Chair!!{}")
    label = made.pick(str, str, lambda rank: f"{ORDINALS[rank - 1]} choice")
    blank = made.pick("", "", "0", "99", "-", "No answer")
    rows = [[label(rank) if rank else blank for rank in row] for row in made.ranks]
    for row in made.faulty:
        rows[row][made.rng.integers(len(made.items))] = made.pick("23", "smudge", "31")
    return [header.format(item) for item in made.items], rows


def by_position(made):
    """A column per position. A faulty row has an overvote in its first."""
    width = made.ranks.max()
    header = made.pick("Rank {n}", "{word} choice", "Fruit [Rank {n}]", "Q3[{n}]", "pick_{n}")
    blank = made.pick("", "", "undervote", "-")
    rows = [([made.items[i] for i in order] + [blank] * width)[:width] for order in made.orders()]
    for row in made.faulty:
        rows[row][0] = "overvote"
    return [header.format(n=n + 1, word=ORDINALS[n]) for n in range(width)], rows


def in_one_cell(made):
    made.faulty = []
    has_ties = any(len(set(row[row > 0])) < (row > 0).sum() for row in made.ranks)
    sign = ">" if has_ties else made.pick(">", " > ", ";", "|")
    rows = []
    for ranks, order in zip(made.ranks, made.orders(), strict=True):
        levels = [[made.items[i] for i in order if ranks[i] == r] for r in sorted(set(ranks) - {0})]
        rows.append([sign.join("=".join(level) for level in levels)])
    return [made.pick("Rank the fruits", "Put these in order", "ballot")], rows


def in_marks(made):
    """A faulty row has a cell that is no mark."""
    header = made.pick("{item}({rank})", "{item}_rank{rank}")
    cells = [(i, rank) for i in range(len(made.items)) for rank in range(1, made.ranks.max() + 1)]
    cells.sort(key=made.pick(lambda cell: cell, lambda cell: cell[::-1]))
    rows = [[int(row[i] == rank) for i, rank in cells] for row in made.ranks]
    for row in made.faulty:
        rows[row][0] = "?"
    return [header.format(item=made.items[i], rank=rank) for i, rank in cells], rows


def decoys(made):
    """Columns that are no question, each as its headers and its rows."""
    rng, size = made.rng, len(made.ranks)
    meals = [rng.permutation(["Lunch", "Tea", "Supper", "Brunch"]) for _ in range(size)]
    found = [
        (["age"], rng.integers(18, 80, (size, 1))),
        (["sex"], rng.integers(1, 3, (size, 1))),
        (["children"], rng.integers(0, 4, (size, 1))),
        (["region"], rng.choice(["North", "South", "West"], (size, 1))),
        (["Finished", "Status"], [[1, 2]] * size),
        (["owns_car", "owns_bike", "owns_boat"], rng.integers(0, 2, (size, 3))),
        (
            ["When? Select all that apply"],
            [[";".join(meal[: rng.integers(1, 5)])] for meal in meals],
        ),
        (["Q9_DO"], [["|".join(map(str, rng.permutation(4) + 1))] for _ in range(size)]),
        (["Last bought", "Neighbour grows"], [rng.permutation(PLAIN)[:2] for _ in range(size)]),
    ]
    return [found[at] for at in rng.permutation(len(found))[: rng.integers(0, 6)]]


def wide(made, layout):
    parts = [layout(made), *decoys(made)]
    parts = [parts[at] for at in made.rng.permutation(len(parts))]
    parts.insert(0, (["id"], [[100 + row] for row in range(len(made.ranks))]))
    header = [name for names, _ in parts for name in names]
    rows = [[cell for _, part in parts for cell in part[row]] for row in range(len(made.ranks))]
    return [header, *rows]


def long(made, _):
    """A faulty person has a rank that is none. Unranked items have an empty rank."""
    rows = [
        [100 + who, item, "smudge" if who in made.faulty and not at else rank or "", 20 + who]
        for who, ranks in enumerate(made.ranks)
        for at, (item, rank) in enumerate(zip(made.items, ranks, strict=True))
    ]
    header = [
        made.pick("id", "judge"),
        made.pick("item", "fruit"),
        made.pick("rank", "place"),
        "age",
    ]
    return [header, *rows]


LAYOUTS = [
    *[(wide, by_item, True)] * 3,
    *[(wide, by_position, False)] * 2,
    (wide, in_one_cell, True),
    (wide, in_marks, False),
    (long, None, True),
]


def is_read_back(inspect, seed):
    rng = np.random.default_rng(seed)
    table, layout, may_tie = LAYOUTS[seed % len(LAYOUTS)]
    made = survey(rng, may_tie=may_tie)
    rows = table(made, layout)
    lines, _ = inspect(write(rows))
    context = f"seed {seed}: {lines}\n{json.dumps(rows[:4], default=str)}"
    if not lines:
        return False
    assert len(lines) == 1, context
    data = load(lines[0])
    expected = made.ranks.copy()
    expected[made.faulty] = 0
    named = [item for item, ranks in zip(made.items, expected.T, strict=True) if ranks.any()]
    assert set(named) <= set(data.items) <= set(made.items), context
    assert data.assessors.tolist() == list(range(100, 100 + len(expected))), context
    expected = expected[:, [made.items.index(item) for item in data.items]]
    # Items that are tied for last and items without a rank come alike after the others.
    assert data.kind != "pairs", context
    assert (before(data.ranks) == before(expected)).all(), context
    assert not {covariate.name for covariate in data.covariates} & {
        "Q9_DO",
        "owns_car",
        "Finished",
    }, context
    return True


@pytest.mark.parametrize("start", range(len(LAYOUTS)))
def test_a_printed_line_gives_back_the_rankings(inspect, start):
    read = [is_read_back(inspect, seed) for seed in range(start, N_FILES, len(LAYOUTS))]
    # Printing no line is safe, but must be rare.
    assert np.mean(read) >= 0.9
