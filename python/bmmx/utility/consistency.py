"""Who answered no more consistently than someone who picks at random."""

import numpy as np
import polars as pl

from bmmx.bridge import core
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.messages import warn
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.record import UtilityRecord
from bmmx.results.columns import assessor_column
from bmmx.results.said import before_and_tied
from bmmx.utility.people import answers_of

_PERCENTILE = 95
# Random answers to each form of questionnaire: at least, and at most.
_FEWEST_SIMULATED, _MOST_SIMULATED = 200, 2000
# Answers are of one form if their sizes agree to within about this factor.
_LIKE_SIZE = 1.2
# If more are marked, the likelier reason is that the answers are too short to tell.
_PLAUSIBLE_SHARE = 0.3


def consistency(record: UtilityRecord) -> pl.DataFrame:
    data, draws = record.data, record.draws.every(4)
    heard, rng = np.flatnonzero(~is_silent(data)), np.random.default_rng([record.seed, 6])
    forms = [heard[places] for places in _by_form(data.take(heard))]
    stand_ins = [
        rng.choice(
            rows, np.clip(_MOST_SIMULATED * len(rows) // len(heard), _FEWEST_SIMULATED, None)
        )
        for rows in forms
    ]
    answers, everyone = answers_of(record, data), list(range(len(data)))
    with pool_of(resolve_threads(record.threads)) as pool:
        fits = core.utility_fits(answers, draws, everyone, False, record.seed, pool)
        rows = np.concatenate(stand_ins).tolist()
        of_random = core.utility_fits(answers, draws, rows, True, record.seed, pool)
    bars = np.full(len(data), np.nan)
    ends = np.cumsum([len(rows) for rows in stand_ins])
    for members, simulated in zip(forms, np.split(of_random, ends[:-1]), strict=True):
        bars[members] = np.percentile(simulated, _PERCENTILE)
    fit, bar = (pl.Series(values, nan_to_null=True) for values in (fits, bars))
    if (share := float(np.mean(fits[heard] < bars[heard]))) > _PLAUSIBLE_SHARE:
        warn(
            f"{share:.0%} of the answers cannot be told from random ones. Answers this short often "
            "cannot, however much care was taken, so do not drop people for that alone."
        )
    return pl.DataFrame({"assessor": assessor_column(data), "fit": fit, "as_if_random": fit < bar})


def _by_form(data: Preferences) -> list[np.ndarray]:
    """The rows of those who were asked about as much, and who made about as many choices."""
    if data.kind == "pairs":
        who = data.pairs[:, 0]
        is_new = np.diff(np.arange(len(who)) if data.tasks is None else data.tasks, prepend=-1) != 0
        sizes = [np.bincount(who), np.bincount(who, is_new)]
    else:
        is_seen, (before, _) = data.ranks > 0, before_and_tied(data.ranks)
        sizes = [is_seen.sum(axis=1), (before * is_seen).sum(axis=1) + 1]
    steps = np.round(np.log(sizes) / np.log(_LIKE_SIZE))
    forms = np.unique(steps, axis=1, return_inverse=True)[1].ravel()
    return np.split(np.argsort(forms, kind="stable"), np.bincount(forms).cumsum()[:-1])
