"""Sorting the modes that the chains met into groupings of the assessors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.matching import counterparts
from bmmx.record import Groupings
from bmmx.results.partitions import adjusted_rand

# Two modes are one grouping unless this much of the membership moves, and more than between draws.
_LEAST_MOVED = 0.02
# A chain whose modes could not be weighed is one mode, known only to within its Monte Carlo error.
_CHAIN_BLUR = 0.1
# A rival has at least a twentieth of the best grouping's probability. An estimate is given leeway.
_DEEPEST = 3.0
_DEEPEST_ESTIMATE = 5.0
_MOST_RIVALS = 10
_MANY_ENTRIES = 10
_LEVELLING_TURNS = 30


@dataclass(frozen=True, eq=False)
class _Mode:
    chain: int
    log_mass: float
    visits: int
    blur: float
    rho: NDArray[np.int32]
    memberships: NDArray[np.float64]


def groupings_of(traces: Sequence[core._Trace], memberships: NDArray[np.float64]) -> Groupings:
    """`memberships` are the fit's, by which the clusters are numbered."""
    pooled = memberships[traces[0]["compared"]]
    modes = [mode for chain, trace in enumerate(traces) for mode in _modes(chain, trace, pooled)]
    groups: list[list[_Mode]] = []
    for mode in sorted(modes, key=lambda mode: -np.nan_to_num(mode.log_mass)):
        compared = [(_compare(mode, group[0]), group) for group in groups]
        if same := [(moved, group) for (is_same, moved), group in compared if is_same]:
            min(same, key=lambda pair: pair[0])[1].append(mode)
        else:
            groups.append([mode])

    visits = np.array([_by_chain(group, len(traces)) for group in groups])
    shares = visits.sum(axis=1) / visits.sum()
    masses = _log_masses(groups, len(traces))
    is_counted = (visits > 0).all(axis=1) & ~np.isnan(masses)
    masses = _by_time_spent(masses, shares, is_counted)
    order = np.lexsort((-shares, -np.nan_to_num(masses)))
    below = masses[order[0]] - masses
    is_faint = below > np.where(is_counted, _DEEPEST, _DEEPEST_ESTIMATE)
    kept = order[~is_faint[order] | (shares[order] > 0.05)][: 1 + _MOST_RIVALS]
    leaders = [groups[index][0] for index in kept]
    labels = [mode.memberships.argmax(axis=1) for mode in leaders]
    return Groupings(
        below=below[kept],
        share=shares[kept],
        moved=np.array([_compare(mode, leaders[0])[1] for mode in leaders]),
        adjusted_rand=np.array([adjusted_rand(grouping, labels[0]) for grouping in labels]),
        weights=np.array([mode.memberships.mean(axis=0) for mode in leaders]),
        rho=np.array([mode.rho for mode in leaders]),
    )


def _modes(chain: int, trace: core._Trace, pooled: NDArray[np.float64]) -> list[_Mode]:
    clusters, modes = pooled.shape[1], []
    found = trace["modes"] or [_whole_chain(trace, clusters)]
    path = trace["mode"] * bool(trace["modes"])
    visits = np.bincount(path, minlength=len(found))
    entries = np.bincount(path[1:][path[1:] != path[:-1]], minlength=len(found))
    often = (entries >= _MANY_ENTRIES) & (entries[visits.argmax()] >= _MANY_ENTRIES)
    estimates = np.array([mode["log_mass"] for mode in found])
    masses = _by_time_spent(estimates, visits / len(path), often)
    for mode, log_mass, count in zip(found, masses, visits, strict=True):
        table = mode["memberships"].reshape(clusters, -1).T.astype(np.float64, order="C")
        sources = counterparts(pooled, table)
        rho = mode["rho"].reshape(clusters, -1)[sources].astype(np.int32)
        blur = max(mode["blur"], _LEAST_MOVED)
        modes.append(_Mode(chain, log_mass, count, blur, rho, table[:, sources]))
    return modes


def _by_time_spent(
    log_masses: NDArray[np.float64], shares: NDArray[np.float64], is_counted: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Where chains came and went, their time is a better measure than the estimated masses."""
    home, counted = np.where(is_counted, shares, 0).argmax(), log_masses.copy()
    counted[is_counted] = log_masses[home] + np.log(shares[is_counted] / shares[home])
    return counted


def _whole_chain(trace: core._Trace, clusters: int) -> core._Mode:
    draws = len(trace["log_likelihood"])
    mean_ranks = trace["rho"].reshape(draws, clusters, -1).mean(axis=0)
    return {
        "log_mass": np.nan,
        "blur": _CHAIN_BLUR,
        "rho": (mean_ranks.argsort(axis=1).argsort(axis=1) + 1).astype(np.uint16),
        "memberships": trace["memberships"]
        .reshape(-1, clusters)[trace["rows"][trace["compared"]]]
        .T,
    }


def _compare(one: _Mode, other: _Mode) -> tuple[bool, float]:
    """Whether they are the same, by the sampler's own test, and the membership that moves."""
    modes = [(mode.memberships.T.astype(np.float32), mode.blur) for mode in (one, other)]
    return core.compare_modes(modes, len(one.rho))


def _by_chain(group: Sequence[_Mode], chains: int) -> NDArray[np.float64]:
    visits = np.bincount([mode.chain for mode in group], [mode.visits for mode in group], chains)
    return visits.astype(np.float64)


def _log_masses(groups: Sequence[Sequence[_Mode]], chains: int) -> NDArray[np.float64]:
    """A chain's modes add up, and the chains that found any are averaged.

    Much of a chain's error is common to all its modes, so each chain gets a level of its own.
    Masses and levels are fitted together by least squares, in turns.
    """
    table = np.full((len(groups), chains), -np.inf)
    with np.errstate(invalid="ignore"):
        for row, group in zip(table, groups, strict=True):
            for mode in group:
                row[mode.chain] = np.logaddexp(row[mode.chain], mode.log_mass)
    is_found, levels = ~np.isneginf(table), np.zeros(chains)
    for _ in range(_LEVELLING_TURNS):
        means: NDArray[np.float64] = (table - levels).mean(axis=1, where=is_found)
        levels = (table - means[:, None]).mean(axis=0, where=is_found)
    return means
