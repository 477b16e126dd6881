"""Answers drawn from a fit, each in the form of one assessor's own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.threads import resolve_threads
from bmmx.data.preferences import Preferences
from bmmx.prediction.new_assessors import without_answers
from bmmx.prediction.scores import QUICK_WORK, predicted
from bmmx.record import FitRecord

_Ranks = NDArray[np.uint16]


@dataclass(frozen=True, eq=False)
class Replicates:
    """`count` sets of new answers for the assessors of `data`, under evenly spaced draws."""

    record: FitRecord
    data: Preferences
    count: int
    # [cluster, assessor]: the prior probabilities, over the mean weights.
    leanings: NDArray[np.float64]
    in_given_form: Callable[[_Ranks], NDArray[Any]]

    @classmethod
    def of(cls, record: FitRecord, data: Preferences, count: int) -> "Replicates":
        mean_weights = np.maximum(record.draws.tau.mean(axis=(0, 1)), 1e-300)
        leanings = (_prior_chances(record, data) / mean_weights).T.copy()
        return cls(record, data, count, leanings, _form_of(data))

    def drawn(self, number: int) -> tuple[NDArray[np.int32], Preferences]:
        """The draw's consensus rankings, and the answers."""
        data, draws, settings = self.data, self.record.draws, self.record.settings
        rng = np.random.default_rng([settings.seed, 2, number])
        at = divmod(number * draws.log_likelihood.size // self.count, draws.log_likelihood.shape[1])
        running = (self.leanings * draws.tau[at][:, None]).cumsum(axis=0)
        labels = (running[:-1] < rng.random(len(data)) * running[-1]).sum(axis=0)
        ranks = np.empty((len(data), data.n_items), dtype=np.uint16)
        for cluster, (alpha, rho) in enumerate(zip(draws.alpha[at], draws.rho[at], strict=True)):
            members, seed = np.flatnonzero(labels == cluster), int(rng.integers(2**63))
            drawn = core.sample_mallows(alpha, len(rho), len(members), settings.distance, seed)
            ranks[members] = drawn.reshape(-1, len(rho)).take(rho - 1, axis=1)
        if data.kind != "pairs":
            return draws.rho[at], replace(data, ranks=self.in_given_form(ranks))
        assessor, winner, loser = self.in_given_form(ranks).T
        error_rate = 0 if draws.error_rate is None else draws.error_rate[at]
        is_wrong = rng.random(len(assessor)) < error_rate
        turns = (ranks[assessor, winner] > ranks[assessor, loser]) != is_wrong
        ends = np.where(turns, loser, winner), np.where(turns, winner, loser)
        return draws.rho[at], replace(data, pairs=np.column_stack([assessor, *ends]))


def _prior_chances(record: FitRecord, data: Preferences) -> NDArray[np.float64]:
    if record.settings.similarity is None:
        return np.tile(record.draws.tau.mean(axis=(0, 1)), (len(data), 1))
    silent = without_answers(data.items, len(data), data.covariates)
    return predicted(record, silent, resolve_threads(record.threads), QUICK_WORK).memberships


def _form_of(data: Preferences) -> Callable[[_Ranks], NDArray[Any]]:
    """From everyone's ranks (from 0) to the pairs that they would have been asked. Or to what they
    would have said: of the same items, or under "gaps" of the same positions, with like ties.
    """
    if data.kind == "complete":
        return lambda ranks: ranks + 1
    if data.tasks is not None:
        return _Tasks(data.pairs, data.tasks, data.n_items).picked_anew
    if data.kind == "pairs":
        return lambda _: data.pairs
    ordered, is_seen = np.sort(data.ranks, axis=1), data.ranks > 0
    starts = np.arange(0, ordered.size, data.n_items)[:, None]

    def of_the_same_items(ranks: _Ranks) -> _Ranks:
        said = np.empty(ordered.size, np.uint16)
        said[starts + np.argsort(is_seen * (ranks + 1), axis=1)] = ordered
        return said.reshape(ordered.shape)

    if data.kind == "tiers":
        return of_the_same_items
    places, by_place = np.broadcast_to(np.arange(data.n_items), ordered.shape), 0 * ordered
    tie_start = np.maximum.accumulate(np.where(np.diff(ordered, prepend=0) > 0, places, 0), axis=1)
    rows, columns = np.nonzero(ordered)
    by_place[rows, (ordered - 1 + places - tie_start)[rows, columns]] = ordered[rows, columns]
    return lambda ranks: by_place.take(starts + ranks)


class _Tasks:
    """Best-worst tasks, with an entry for each item that one showed."""

    def __init__(self, pairs: NDArray[np.uint32], tasks: NDArray[np.uint32], n: int) -> None:
        keys = (tasks.astype(np.int64)[:, None] * n + pairs[:, 1:]).ravel()
        shown, firsts, self.places = np.unique(keys, return_index=True, return_inverse=True)
        task, item = np.divmod(shown, n)
        net_losses = np.bincount(self.places, np.tile([-1, 1], len(pairs)))
        self.by_role, self.starts = np.lexsort((net_losses, task)), task * n
        self.assessors, self.owner, self.item = (
            pairs[:, 0],
            pairs[firsts // 2, 0],
            item.astype(np.uint32),
        )

    def picked_anew(self, ranks: _Ranks) -> NDArray[np.uint32]:
        """The pairs of the same tasks, whose items swap roles by their `ranks`."""
        successor = np.empty_like(self.item)
        successor[self.by_role] = self.item[np.argsort(self.starts + ranks[self.owner, self.item])]
        return np.column_stack([self.assessors, successor[self.places].reshape(-1, 2)])
