"""What the utilities say of each person: their scores, and what to recommend to them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Answers
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.cycles import count_with_cycles
from bmmx.data.preferences import Preferences
from bmmx.errors import DataError
from bmmx.memo import once_for_each
from bmmx.memory import require_memory
from bmmx.prediction.new_assessors import coded_like
from bmmx.record import Outline, UtilityRecord
from bmmx.results.columns import assessor_column, named
from bmmx.results.words import counted
from bmmx.sampling.progress import progress_bar

# The normal deviate of a 95% interval.
Z = 1.959964
# People times items, or times their draws too, that are worked on at once.
_CELLS_AT_ONCE = 2**22


def people_of(record: UtilityRecord, new: Any) -> Preferences:
    """The fitted people, or `new` ones in the fit's terms."""
    if new is None:
        return record.data
    data = coded_like(record.data, Design.of(record.data.covariates).names, new)
    if not record.noisy and data.kind == "pairs" and (count := count_with_cycles(data)):
        raise DataError(
            f"The answers of {counted(count, 'new assessor')} contradict themselves, and no fitted "
            "answer did, so the fit knows nothing of such noise. Fit them together with the others."
        )
    return data


def answers_of(record: UtilityRecord, data: Preferences) -> Answers:
    design = Design.of(record.data.covariates).with_values(data.covariates)
    return Answers.given(data, design, noisy=record.noisy)


def in_parts(
    record: UtilityRecord, data: Preferences, width: int
) -> Iterator[tuple[slice, Answers, core.Pool]]:
    """Runs of people who have `width` results each, so that memory is bounded."""
    whole, size = answers_of(record, data), max(1, min(_CELLS_AT_ONCE // width, 4096))
    with (
        pool_of(resolve_threads(record.threads)) as pool,
        progress_bar(None, "Working out utilities") as show,
    ):
        for start in range(0, len(data), size):
            rows = slice(start, min(start + size, len(data)))
            yield rows, whole.of_run(rows), pool
            if show:
                show(rows.stop, len(data))


def summaries(record: UtilityRecord, data: Preferences) -> NDArray[np.float32]:
    """[mean or deviation, person, item]."""
    require_memory(
        100 * len(data) * data.n_items,
        "A row for each assessor and item",
        "Ask for some of them at a time, with new=data.take(...).",
    )
    found = np.empty((2, len(data), data.n_items), np.float32)
    for rows, answers, pool in in_parts(record, data, data.n_items):
        tables = core.utility_summaries(
            answers, record.draws, 0, np.empty(0, bool), record.seed, pool
        )
        found[:, rows] = np.reshape(tables[:2], (2, -1, data.n_items))
    return found


@once_for_each
def outline_of(record: UtilityRecord) -> Outline:
    if record.outline is not None:
        return record.outline
    data = record.data
    are_clicks = data.kind == "tiers" and data.ranks.min() > 0 and data.ranks.max() <= 2
    return Outline(float(items_to_a_task(data)), bool(are_clicks))


def items_to_a_task(data: Preferences) -> float:
    """On average. It is two for pairs, and for answers that are no tasks."""
    if data.tasks is None or not len(data.pairs):
        return 2
    shown = pl.DataFrame(data.pairs, schema=["who", "won", "lost"]).with_columns(task=data.tasks)
    sizes = shown.unpivot(["won", "lost"], index=["who", "task"]).group_by("who", "task")
    return float(sizes.agg(pl.col("value").n_unique())["value"].to_numpy().mean())


def probability_scores(utilities: NDArray[Any], shown: float) -> NDArray[Any]:
    """Each item's chance of being picked among so many `shown`, if the others are average. It is
    rescaled to sum to 100.
    """
    chances = 1 / (1 + (shown - 1) * np.exp(-np.maximum(utilities, -80)))
    return np.asarray(100 * chances / chances.sum(axis=-1, keepdims=True))


def scores(record: UtilityRecord, data: Preferences, found: NDArray[np.float32]) -> pl.DataFrame:
    """From the `summaries` that were `found` for these people."""
    (means, deviations), shown = found.astype(np.float64), outline_of(record).items_to_a_task
    return pl.DataFrame(
        [
            assessor_column(data, each=data.n_items),
            named("item", data.items, times=len(data)),
            pl.Series("utility", means.ravel()),
            pl.Series("lower", (means - Z * deviations).ravel()),
            pl.Series("upper", (means + Z * deviations).ravel()),
            pl.Series("score", probability_scores(means, shown).ravel()),
        ]
    )


def score_sheet(table: pl.DataFrame, items: tuple[str, ...]) -> pl.DataFrame:
    """The `scores` with a row per person and a column per item."""
    name = "assessor"
    while name in items:
        name += "_id"
    sheet = pl.DataFrame(table["score"].to_numpy().reshape(-1, len(items)), items, orient="row")
    return sheet.insert_column(0, table["assessor"].gather_every(len(items)).alias(name))


def is_unnamed(data: Preferences, record: UtilityRecord) -> NDArray[np.bool_]:
    """[person, item]: neither ranked, rated, clicked nor compared."""
    if data.kind == "pairs":
        unnamed = np.ones((len(data), data.n_items), bool)
        for person, *items in (data.pairs.T, data.drawn.T):
            unnamed[person, items] = False
        return unnamed
    is_last = data.ranks == data.ranks.max(axis=1, keepdims=True)
    if outline_of(record).are_clicks:
        return np.asarray(is_last | (data.ranks == 0))
    is_rest = is_last.sum(axis=1, keepdims=True) > 1
    has_rest = data.kind == "tiers" and data.reading.get("unranked") == ("below",)
    return np.asarray((data.ranks == 0) | (is_last & is_rest & has_rest))


def recommend(
    record: UtilityRecord, data: Preferences, k: int, candidates: NDArray[np.bool_]
) -> pl.DataFrame:
    parts = []
    for rows, answers, pool in in_parts(record, data, data.n_items):
        tables = core.utility_summaries(
            answers, record.draws, k, candidates[rows], record.seed, pool
        )
        means, _, chances = np.reshape(tables, (3, -1, data.n_items))
        best = np.argsort(np.where(candidates[rows], -means, np.inf), kind="stable")[:, :k]
        person, rank = np.nonzero(np.take_along_axis(candidates[rows], best, axis=1))
        item = best[person, rank]
        parts.append((person + rows.start, rank + 1, item, chances[person, item]))
    person, rank, item, chance = map(np.concatenate, zip(*parts, strict=True))
    return pl.DataFrame(
        [
            assessor_column(data).gather(person),
            pl.Series("rank", rank, pl.Int32),
            named("item", data.items).gather(item),
            pl.Series("probability", np.minimum(chance, 1), pl.Float64),
        ]
    )
