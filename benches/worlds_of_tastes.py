"""Simulated people with utilities of their own. None follows the fitted model exactly."""

import bmmx
import numpy as np
import polars as pl
from numpy.typing import NDArray


def tastes(people: int, n_items: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """On the logit scale: three skewed factors, and heavy-tailed noise that differs by item."""
    factors = rng.gamma(4, 0.5, (people, 3)) - 2
    noise = rng.standard_t(6, (people, n_items)) * rng.uniform(0.4, 1, n_items)
    utilities = rng.normal(0, 1.2, n_items) + factors @ rng.normal(0, 0.7, (3, n_items)) + noise
    return np.asarray(utilities - utilities.mean(axis=1, keepdims=True))


def best_worst_tasks(
    people: int, n_items: int, tasks: int, shown: int, seed: int, at_random: int = 0
) -> tuple[bmmx.Preferences, NDArray[np.float64]]:
    """Logit picks of the best, then of the worst of the rest. The first people are `at_random`."""
    rng = np.random.default_rng(seed)
    utilities = tastes(people, n_items, rng)
    utilities[:at_random] = 0
    per_round = n_items // shown
    rounds = rng.random((people, -(-tasks // per_round), n_items)).argsort()
    items = rounds[..., : per_round * shown].reshape(people, -1, shown)[:, :tasks]
    offered = utilities[np.arange(people)[:, None, None], items]
    is_best = np.arange(shown) == (offered + rng.gumbel(size=items.shape)).argmax(2, keepdims=True)
    against = np.where(is_best, -np.inf, rng.gumbel(size=items.shape) - offered)
    marks = 1 * is_best - (np.arange(shown) == against.argmax(2, keepdims=True))
    person, task, _ = np.indices(items.shape).reshape(3, -1)
    frame = pl.DataFrame(
        {"who": person, "task": task, "item": items.ravel(), "pick": marks.ravel()}
    )
    data = bmmx.from_best_worst(
        frame, assessor="who", task="task", item="item", choice="pick", items=range(n_items)
    )
    return data, utilities


def rated_at_random(people: int, n_items: int, rated: int, seed: int) -> bmmx.Preferences:
    """In five grades. It is built in parts, so as to add little to the peak of memory."""
    rng, parts = np.random.default_rng(seed), []
    for first in range(0, people, 5000):
        count = min(5000, people - first)
        items = rng.random((count, n_items)).argsort()[:, :rated]
        factors = np.random.default_rng(seed).normal(0, 0.7, (n_items, 4))
        traits = np.column_stack([np.ones(count), rng.gamma(4, 0.5, (count, 3)) - 2])
        liking = np.einsum("pik,pk->pi", factors[items], traits) + rng.logistic(0, 0.6, items.shape)
        grades = np.digitize(liking, [-1.8, -0.6, 0.5, 1.6]).ravel()
        who = first + np.arange(count).repeat(rated)
        parts.append(pl.DataFrame({"who": who, "item": items.ravel(), "grade": grades}))
    return bmmx.from_long(
        pl.concat(parts), assessor="who", item="item", score="grade", unranked="unseen"
    )
