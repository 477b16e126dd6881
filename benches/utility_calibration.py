"""Simulation-based calibration of the utilities. Run `python benches/utility_calibration.py`.

The truth is drawn from the prior, so its rank among the posterior draws should be uniform.
"""

from dataclasses import replace

import bmmx
import numpy as np
import polars as pl
from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Answers
from common import header, row
from numpy.typing import NDArray
from scipy.stats import kstest
from utility_prior import Array, Worlds, from_prior, measures

KINDS = ("ranks", "top two", "subsets", "gaps", "pairs", "tasks")


def covariates(people: int) -> tuple[Array, NDArray[np.intp]]:
    numeric = np.linspace(-1, 1, people)
    return numeric / numeric.std(ddof=1), np.arange(people) % 2


def with_covariates(data: bmmx.Preferences) -> bmmx.Preferences:
    numeric, codes = covariates(len(data))
    table = pl.DataFrame({"who": data.assessors, "x": numeric, "g": codes.astype(str)})
    return data.with_covariates(table, on="who")


def sampled(data: bmmx.Preferences, classes: int, draws: int, thin: int, seed: int) -> Worlds:
    """The sampler's own draws, after as long a warm-up. The people are at most 64."""
    found: list[dict[str, NDArray[np.float32]]] = []

    def stage(latest: list[dict[str, NDArray[np.float32]]], _: float) -> tuple[int, int] | None:
        found.extend(latest)
        return None if len(found) == 2 else (draws, thin)

    answers = Answers.given(data, Design.of(data.covariates), noisy=data.tasks is not None)
    core.run_utilities(answers, 1, classes, seed, core.Pool(1), None, stage)
    items, people, shifts, probits = (
        found[1][name].reshape(draws, -1, core.WIDTH).astype(np.float64)
        for name in ("items", "watched", "shifts", "probits")
    )
    shared, effects = people @ items.swapaxes(1, 2), (items @ shifts[:, 1, :, None])[..., 0]
    personal, of_tasks = found[1]["variances"].reshape(-1, 2).T.astype(np.float64)
    return Worlds(shared, shared, personal, of_tasks, effects, probits[:, 1, 0])


def answered(
    kind: str, utilities: Array, noise: float, rng: np.random.Generator
) -> bmmx.Preferences:
    people, n_items = utilities.shape
    if kind in ("pairs", "tasks"):
        items = rng.random((people, 3, n_items)).argsort()[..., : 2 if kind == "pairs" else 4]
        values = utilities[np.arange(people)[:, None, None], items]
        values += (kind == "tasks") * np.sqrt(noise) * rng.normal(size=items.shape)
        marks = 1 * (values == values.max(2, keepdims=True)) - (
            values == values.min(2, keepdims=True)
        )
        who, task, _ = np.indices(items.shape).reshape(3, -1)
        frame = pl.DataFrame(
            {"who": who, "task": task, "item": items.ravel(), "pick": marks.ravel()}
        )
        data = bmmx.from_best_worst(
            frame, assessor="who", task="task", item="item", choice="pick", items=range(n_items)
        )
        return data if kind == "tasks" else replace(data, tasks=None)
    ranks = (-utilities).argsort().argsort() + 1.0
    if kind == "subsets":
        seen = np.where(rng.random(ranks.shape) < 0.7, utilities, np.nan)
        return bmmx.from_scores(pl.DataFrame(seen, orient="row"), unranked="unseen")
    is_given = {"ranks": ranks > 0, "top two": ranks < 3, "gaps": ranks % 2 == 0}[kind]
    frame = pl.DataFrame(np.where(is_given, ranks, np.nan), orient="row")
    return bmmx.from_ranks(frame, unranked="gaps" if kind == "gaps" else "below")


def least_p_values(kind: str, people: int, n_items: int, repeats: int, thin: int) -> list[float]:
    """Of a Kolmogorov-Smirnov test for each measure, times their number. The first is for the units
    that are reported, and the second for those of the people's own noise.
    """

    def in_both_units(these: Worlds) -> Array:
        noisy = kind == "tasks"
        return np.hstack([measures(these, noisy=noisy, as_reported=way) for way in (True, False)])

    worlds = from_prior(repeats, n_items, 3, *covariates(people), seed=1)
    rng, places = np.random.default_rng(2), []
    for repeat, truth in enumerate(in_both_units(worlds)):
        data = answered(kind, worlds.utilities[repeat], worlds.task_variance[repeat], rng)
        drawn = in_both_units(sampled(with_covariates(data), 3, 39, thin, repeat))
        # A bounded measure can round to its bound, and such ties are broken at random.
        below, tied = (drawn < truth).sum(axis=0), (drawn == truth).sum(axis=0)
        places.append((below + (tied + 1) * rng.random(len(truth))) / 40)
    found = np.reshape([kstest(ranks, "uniform").pvalue for ranks in np.transpose(places)], (2, -1))
    return [min(1.0, float(values.min()) * len(values)) for values in found]


if __name__ == "__main__":
    header("Answers", "10 people, 5 items", "40 people, 8 items")
    for kind in KINDS:
        cells = (least_p_values(kind, *size, 300, 20) for size in ((10, 5), (40, 8)))
        row(kind, *("{:.2g} ({:.2g})".format(*values) for values in cells))
