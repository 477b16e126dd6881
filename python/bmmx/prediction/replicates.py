"""Answers drawn from a fit, each in the form of one assessor's own."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.threads import resolve_threads
from bmmx.data.preferences import Preferences
from bmmx.prediction.new_assessors import without_answers
from bmmx.prediction.scores import QUICK_WORK, predicted
from bmmx.record import FitRecord


@dataclass(frozen=True, eq=False)
class Replicates:
    """`count` sets of new answers for the assessors of `data`, under evenly spaced draws."""

    record: FitRecord
    data: Preferences
    count: int
    # [cluster, assessor]: the prior probabilities, over the mean weights.
    leanings: NDArray[np.float64]
    tasks: "_Tasks | None"

    @classmethod
    def of(cls, record: FitRecord, data: Preferences, count: int) -> "Replicates":
        mean_weights = np.maximum(record.draws.tau.mean(axis=(0, 1)), 1e-300)
        leanings = (_prior_chances(record, data) / mean_weights).T.copy()
        tasks = None if data.tasks is None else _Tasks(data.pairs, data.tasks, data.n_items)
        return cls(record, data, count, leanings, tasks)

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
            ranks[members] = drawn.reshape(-1, len(rho))[:, rho - 1]
        error_rate = 0 if draws.error_rate is None else draws.error_rate[at]
        return draws.rho[at], _in_own_form(
            ranks, data, self.tasks, rng.random(len(data.pairs)) < error_rate
        )


def _prior_chances(record: FitRecord, data: Preferences) -> NDArray[np.float64]:
    if record.settings.similarity is None:
        return np.tile(record.draws.tau.mean(axis=(0, 1)), (len(data), 1))
    silent = without_answers(data.items, len(data), data.covariates)
    return predicted(record, silent, resolve_threads(record.threads), QUICK_WORK).memberships


def _in_own_form(
    ranks: NDArray[np.uint16],
    data: Preferences,
    tasks: "_Tasks | None",
    is_wrong: NDArray[np.bool_],
) -> Preferences:
    """What each assessor would have said with these `ranks` (from 0): of the same items or pairs,
    or under "gaps" of the same positions, and with ties of the same sizes.
    """
    if data.kind == "complete":
        return replace(data, ranks=ranks + 1)
    if data.kind == "pairs":
        pairs = tasks.picked_anew(ranks) if tasks else data.pairs
        assessor, winner, loser = pairs.T
        turns = (ranks[assessor, winner] > ranks[assessor, loser]) != is_wrong
        ends = np.where(turns, loser, winner), np.where(turns, winner, loser)
        return replace(data, pairs=np.column_stack([assessor, *ends]))
    ordered, said = np.sort(data.ranks, axis=1), np.zeros_like(ranks)
    if data.kind == "tiers":
        unseen_first = np.argsort(np.where(data.ranks > 0, ranks + 1, 0), axis=1)
        np.put_along_axis(said, unseen_first, ordered, axis=1)
        return replace(data, ranks=said)
    places = np.broadcast_to(np.arange(data.n_items), ordered.shape)
    tie_start = np.maximum.accumulate(np.where(np.diff(ordered, prepend=0) > 0, places, 0), axis=1)
    rows, columns = np.nonzero(ordered)
    said[rows, (ordered - 1 + places - tie_start)[rows, columns]] = ordered[rows, columns]
    return replace(data, ranks=np.take_along_axis(said, ranks, axis=1))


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

    def picked_anew(self, ranks: NDArray[np.uint16]) -> NDArray[np.uint32]:
        """The pairs of the same tasks, whose items swap roles by their `ranks`."""
        successor = np.empty_like(self.item)
        successor[self.by_role] = self.item[np.argsort(self.starts + ranks[self.owner, self.item])]
        return np.column_stack([self.assessors, successor[self.places].reshape(-1, 2)])
