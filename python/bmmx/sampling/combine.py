"""Joining chains into one record, with their clusters matched and numbered by falling weight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.matching import aligned
from bmmx.bridge.threads import pool_of
from bmmx.data.preferences import Preferences
from bmmx.options import Logistic, Settings
from bmmx.record import Draws, FitRecord
from bmmx.sampling.groupings import groupings_of

# The alignment of chains looks at about this many assessors, evenly spaced.
_ALIGNED_ON = 8192
# The same for relabelling every draw.
_RELABELLED_ON = 1024


def combine(
    traces: Sequence[core._Trace],
    data: Preferences,
    settings: Settings,
    design: Design,
    threads: int,
) -> FitRecord:
    shape = (settings.draws, settings.clusters)
    if len(traces[0]["probabilities"]):
        traces = _relabelled_jointly(traces, *shape, threads)
    by_chain = [trace["memberships"].reshape(-1, settings.clusters) for trace in traces]
    rows = traces[0]["rows"]
    samples = [
        table[rows[:: -(-len(rows) // _ALIGNED_ON)]].astype(np.float64) for table in by_chain
    ]
    sources = _sources(samples, [trace["tau"].reshape(shape).mean(axis=0) for trace in traces])

    def stacked(name: Literal["alpha", "tau", "rho", "terms"], dtype: DTypeLike) -> NDArray[Any]:
        tables = [trace[name].reshape(*shape, -1) for trace in traces]
        joined = np.empty((len(tables), *tables[0].shape), dtype)
        for out, table, source in zip(joined, tables, sources, strict=True):
            for cluster, origin in enumerate(source):
                out[:, cluster] = table[:, origin]
        return joined

    memberships = np.zeros(by_chain[0].shape)
    for table, source in zip(by_chain, sources, strict=True):
        memberships += table[:, source]
    memberships /= memberships.sum(axis=1, keepdims=True)
    labels = np.empty((len(traces), data.n_assessors), np.uint8)
    gaps, counts = np.empty(len(traces)), np.bincount(rows)
    for chain, (table, source) in enumerate(zip(by_chain, sources, strict=True)):
        of_chain = table[:, source]
        labels[chain] = of_chain.argmax(axis=1).astype(np.uint8)[rows]
        of_chain -= memberships
        gaps[chain] = (np.abs(of_chain, out=of_chain).sum(axis=1) * counts).sum() / (
            2 * data.n_assessors
        )
    memberships = memberships.take(rows, axis=0)

    has_errors = settings.error_model is not None
    draws = Draws(
        alpha=stacked("alpha", np.float64).reshape(-1, *shape),
        tau=stacked("tau", np.float64).reshape(-1, *shape),
        rho=stacked("rho", np.int32),
        within_distance=np.stack([trace["within_distance"] for trace in traces]),
        log_likelihood=np.stack([trace["log_likelihood"] for trace in traces]),
        log_posterior=np.stack([trace["log_posterior"] for trace in traces]),
        error_rate=np.stack([trace["error_rate"] for trace in traces]) if has_errors else None,
        shrinkage=_shrinkage(traces, data, settings, design),
    )
    return FitRecord(
        data=data,
        settings=settings,
        draws=draws,
        memberships=memberships,
        chain_labels=labels,
        chain_membership_gap=gaps,
        label_weights=stacked("terms", np.float32),
        acceptance=_acceptance(traces),
        groupings=groupings_of(traces, memberships),
    )


def _relabelled_jointly(
    traces: Sequence[core._Trace], draws: int, clusters: int, threads: int
) -> list[core._Trace]:
    """The traces with the clusters of all their draws relabelled by one rule."""
    rows, probabilities = traces[0]["rows"], [trace["probabilities"] for trace in traces]
    sample, n_rows = (
        rows[traces[0]["compared"][:_RELABELLED_ON]],
        len(probabilities[0]) // (draws * clusters),
    )
    with pool_of(threads) as pool:
        permutations, memberships = core.relabel_jointly(
            probabilities, sample, clusters, n_rows, pool
        )
    sources = permutations.reshape(len(traces), draws, clusters).argsort(axis=2)
    renamed = [trace.copy() for trace in traces]
    for trace, source, table in zip(
        renamed, sources, np.split(memberships, len(traces)), strict=True
    ):
        for name in ("alpha", "tau", "rho", "terms"):
            values: NDArray[Any] = trace[name].reshape(draws, clusters, -1)
            trace[name] = values[np.arange(draws)[:, None], source].ravel()
        if (source != source[0]).any():
            trace["memberships"] = table
        else:  # The chain's own sums are finer.
            trace["memberships"] = trace["memberships"].reshape(-1, clusters)[:, source[0]].ravel()
    return renamed


def _sources(
    samples: Sequence[NDArray[np.float64]], weights: Sequence[NDArray[np.float64]]
) -> NDArray[np.intp]:
    """[chain, cluster]: the chain's own cluster that becomes each cluster of the result."""
    sources = aligned(samples)
    weight = np.take_along_axis(np.array(weights), sources, axis=1).mean(axis=0)
    return sources[:, np.argsort(-weight, kind="stable")]


def _shrinkage(
    traces: Sequence[core._Trace], data: Preferences, settings: Settings, design: Design
) -> NDArray[np.float64] | None:
    if not isinstance(settings.similarity, Logistic):
        return None
    names = [covariate.name for covariate in data.covariates]
    columns = [names.index(name) for name in design.names]
    scales = np.zeros((len(traces), settings.draws, len(names)))
    for chain, trace in enumerate(traces):
        scales[chain][:, columns] = trace["shrinkage"].reshape(settings.draws, len(columns))
    return scales


def _acceptance(traces: Sequence[core._Trace]) -> dict[str, NDArray[np.float64]]:
    """NaN where one chain never tried a move that another did."""
    rates = [dict(trace["acceptance"]) for trace in traces]
    moves = dict.fromkeys(move for chain in rates for move in chain)
    return {move: np.array([chain.get(move, np.nan) for chain in rates]) for move in moves}
