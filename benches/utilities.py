"""The utilities beside other methods. Run `python benches/utilities.py [section ...]`.

BMMX_MORE_DATA names a folder with the further files that docs/contributing.md lists. BMMX_RIVAL may
name a Python file whose `liking(values)` is then tried too, on the tables of hidden.py.
"""

import importlib
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations
from pathlib import Path

import bmmx
import hidden
import numpy as np
import polars as pl
import surveys
from cases import peak_bytes
from common import header, mixture, read, row, run, timed
from hidden import Hidden, Table, as_data, hide_cells, liking_of, share_right
from worlds_of_tastes import best_worst_tasks, rated_at_random

warnings.simplefilter("ignore", bmmx.DataWarning)


def more(name: str) -> pl.DataFrame:
    if not (folder := os.environ.get("BMMX_MORE_DATA")):
        sys.exit("Set BMMX_MORE_DATA to the folder of further files; see docs/contributing.md.")
    return pl.read_csv(Path(folder) / name)


def wide(frame: pl.DataFrame, person: str, value: str) -> Table:
    return frame.pivot("item", index=person, values=value)[:, 1:].to_numpy().astype(float)


@cache
def rival() -> Callable[[Table], Table] | None:
    if not (path := os.environ.get("BMMX_RIVAL")):
        return None
    sys.path.append(str(Path(path).parent))
    liking: Callable[[Table], Table] = importlib.import_module(Path(path).stem).liking
    liking(np.eye(3))  # Any compiling is not timed.
    return liking


def described(utilities: bmmx.Utilities, seconds: float) -> str:
    return f"{seconds:.1f} s" + ", warns" * bool(utilities.convergence_problems())


def hidden_answers() -> Iterator[tuple[str, Hidden, int]]:
    """With the number of clusters that the mixture is given."""
    sushi = read("sushi/sushi.csv")[:2000, 1:11].to_numpy().astype(float)
    yield "sushi, 6 of 10 items", hide_cells(sushi, 0.4), 6
    yield "sushi, top 3", hidden.hide_tail(sushi, 3), 2
    for name, column in (("subsets", "rank"), ("ratings", "rating")):
        values = wide(read(f"sushi/{name}_of_100.csv"), "respondent", column)
        yield f"{name} of 100 sushi", hide_cells(values, 0.3), 3
    genes = -read("brca/expression.csv")[:400, 1:26].to_numpy().astype(float)
    yield "brca, 25 genes", hide_cells(genes, 0.3), 4
    films = surveys.star_wars().ranks.astype(float)
    yield "Star Wars, 4 of 6 items", hide_cells(films[films.all(axis=1)], 1 / 3), 4
    ranks = mixture([250] * 4, [4] * 4, 15, seed=1)[0].to_numpy().astype(float)
    yield "four Mallows clusters, 15 items", hide_cells(ranks, 0.4), 4
    yield "MovieLens 100k", hide_cells(-wide(more("MovieLense.csv"), "user", "rating"), 0.2), 0


def pairs() -> None:
    """The factorisation has the best of four penalties on the hidden pairs themselves."""
    header("Hidden pairs", "Popularity", "Factorisation", "Mixture", "Rival", "Utilities")
    for name, (left, truth), clusters in hidden_answers():
        data, right = as_data(left), partial(share_right, pairs=truth)
        tuned = max(right(hidden.factorised(left, penalty)) for penalty in (3, 8, 15, 30))
        of_mixture = of_rival = ""
        if clusters:
            fit = bmmx.fit(data, clusters=clusters, chains=2, warmup=400, draws=200, thin=1, seed=1)
            ranks = fit.individual_ranks()["mean_rank"].to_numpy().reshape(left.shape)
            of_mixture = f"{right(-ranks):.3f}"
        if liking := rival():
            found, seconds = timed(partial(liking, left))
            of_rival = f"{right(found):.3f}, {seconds:.1f} s"
        utilities, seconds = timed(partial(bmmx.fit_utilities, data, seed=1))
        found, scoring = timed(partial(liking_of, utilities))
        ours = f"{right(found):.3f}, {described(utilities, seconds)} and {scoring:.1f} s to score"
        row(
            name,
            f"{right(hidden.popularity(left)):.3f}",
            f"{tuned:.3f}",
            of_mixture,
            of_rival,
            ours,
        )


def by_bayesm(tasks: pl.DataFrame, seed: int) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        tasks.write_csv(file := Path(folder) / "tasks.csv")
        script = Path(__file__).with_name("bayesm.R")
        subprocess.run(["Rscript", script, file, str(seed)], capture_output=True, check=True)
        return np.loadtxt(file)


def maxdiff() -> None:
    """Each person's known tasks are chosen at random, three times over."""
    header("Tasks known", "bayesm: best, worst", "Seconds", "Utilities", "Seconds")
    frame = read("exports/maxdiff_issues.csv").select(
        *(pl.col(name).rank("dense") - 1 for name in ("id", "block", "issue")), "value"
    )
    person, task, item = frame[:, :3].to_numpy().T

    def hits(liking: Table, unknown: pl.Series) -> list[float]:
        tested = frame.with_columns(liking=liking[person, item]).filter(unknown)
        picks = tested.sort("liking").group_by("id", "block").agg("value")["value"]
        return [(picks.list.get(at) == mark).to_numpy().mean() for at, mark in ((-1, 1), (0, -1))]

    for count in (5, 10):
        found = []
        for seed in (1, 2, 3):
            turns = np.random.default_rng(seed).random((person.max() + 1, task.max() + 1))
            known = pl.Series(turns.argsort()[person, task] < count)
            options = {"assessor": "id", "task": "block", "item": "issue", "choice": "value"}
            data = bmmx.from_best_worst(frame.filter(known), items=range(13), **options)  # type: ignore[arg-type]
            theirs, their_time = timed(partial(by_bayesm, frame.filter(known), seed))
            ours, time = timed(lambda: liking_of(bmmx.fit_utilities(data, seed=seed)))  # noqa: B023
            ours = ours[np.argsort(data.assessors)]
            found.append([*hits(theirs, ~known), their_time, *hits(ours, ~known), time])
        best, worst, seconds = np.mean(found, axis=0).reshape(2, 3).T
        cells = ((f"{best[k]:.3f}, {worst[k]:.3f}", f"{seconds[k]:.1f}") for k in (0, 1))
        row(count, *(cell for pair in cells for cell in pair))


def clicks() -> None:
    """Visitors of the 100 commonest pages, with at least three clicks. One click is hidden."""
    frame, rng = more("MSWeb.csv"), np.random.default_rng(1)
    common = frame["item"].value_counts(sort=True)["item"][:100].to_list()
    table = np.nan_to_num(wide(frame.filter(pl.col("item").is_in(common)), "user", "rating"))
    table = rng.permutation(table[table.sum(axis=1) >= 3])[:3000]
    gone = (table * rng.random(table.shape)).argmax(axis=1)
    table[np.arange(len(table)), gone] = 0

    def hit_rate(liking: Table) -> str:
        best = np.argsort(np.where(table > 0, np.inf, -liking))[:, :5]
        return f"{(best == gone[:, None]).any(axis=1).mean():.3f}"

    utilities, seconds = timed(partial(bmmx.fit_utilities, as_data(-table), seed=1))
    best = utilities.recommend(5)["item"].replace_strict(utilities.items, range(100)).to_numpy()
    ours = (best.reshape(-1, 5) == gone[:, None]).any(axis=1).mean()
    tuned = max(hit_rate(hidden.ease(table, penalty)) for penalty in (10, 30, 100, 300, 1000))
    header("Hidden click among five", "Popularity", "EASE", "Rival", "Utilities")
    theirs = hit_rate(liking(-table)) if (liking := rival()) else ""
    popular = hit_rate(np.tile(table.sum(axis=0), (len(table), 1)))
    row("MSWeb", popular, tuned, theirs, f"{ours:.3f}, {described(utilities, seconds)}")


def crowd() -> None:
    frame = more("crowd-comparisons.csv")
    sides = {"first": "left", "second": "right", "outcome": "winner"}
    data = bmmx.from_pairs(frame, assessor="worker", outcomes=["left", "right", "tie"], **sides)  # type: ignore[arg-type]
    header("Seed", "llmfao's comparisons", "Six clusters of sushi")
    for seed in (1, 2, 3):
        _, theirs = timed(partial(bmmx.fit, surveys.plain_sushi(), clusters=6, seed=seed))
        row(
            seed, described(*timed(partial(bmmx.fit_utilities, data, seed=seed))), f"{theirs:.1f} s"
        )


def many_people() -> None:
    header("Each rates 10 of 200 items", "Fit", "Peak of the process")
    for people in (10_000, 100_000):
        data = rated_at_random(people, 200, 10, seed=1)
        fit = described(*timed(partial(bmmx.fit_utilities, data, seed=1, progress=False)))
        row(f"{people:,}", fit, f"{peak_bytes() / 2**30:.2f} GiB")


def shares() -> None:
    """Of all sets of four, against the first choices in everyone's whole rankings."""
    header("Sample of sushi, half hidden", "Mean error", "Coverage", "Mean width")
    ranks = read("sushi/sushi.csv")[:, 1:11].to_numpy().astype(float)
    for size, seeds in ((5000, 2), (1000, 5), (200, 10)):
        found = []
        for seed in range(seeds):
            rows = np.random.default_rng(seed).choice(5000, size, replace=size < 5000)
            utilities = bmmx.fit_utilities(as_data(hide_cells(ranks[rows], 0.5, seed)[0]), seed=1)
            for items in map(list, list(combinations(range(10), 4))[seed % 3 :: 3]):
                truth = np.bincount(ranks[:, items].argmin(axis=1), minlength=4) / len(ranks)
                table = utilities.shares([utilities.items[item] for item in items])
                share, lower, upper = table[:, 2:].to_numpy().T
                found.append(
                    [abs(share - truth), (lower <= truth) & (truth <= upper), upper - lower]
                )
        row(size, *(f"{value:.3f}" for value in np.mean(found, axis=(0, 2))))


def random_answers() -> None:
    header("Tasks of 600 people, a tenth at random", "Those flagged", "Others flagged")
    for n_items, tasks, shown in ((13, 13, 4), (20, 12, 5), (30, 18, 5), (20, 8, 4)):
        found = []
        for seed in range(5):
            data, _ = best_worst_tasks(600, n_items, tasks, shown, seed, at_random=60)
            marks = bmmx.fit_utilities(data, seed=1).consistency()["as_if_random"].to_numpy()
            found.append([marks[:60].mean(), marks[60:].mean()])
        row(
            f"{tasks} of {shown} among {n_items}",
            *(f"{share:.0%}" for share in np.mean(found, axis=0)),
        )


if __name__ == "__main__":
    sections = (many_people, pairs, maxdiff, clicks, crowd, shares, random_answers)
    run({section.__name__: section for section in sections})
