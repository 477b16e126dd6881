"""Whether a fit can be trusted, in plain words.

This runs in every fit, also in forked workers, so it is quick and uses no Polars. Each check
allows for Monte Carlo noise, but only up to a ceiling: past that it reports whatever the cause.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bmmx.record import FitRecord
from bmmx.results import mixing
from bmmx.results.approximation import approximation_problems
from bmmx.results.chain_statistics import Trace, chi_squared_limit
from bmmx.results.clusters import cluster_sizes
from bmmx.results.redundant import is_empty
from bmmx.results.words import listed, named_clusters

MIN_DRAWS_PER_CHAIN = 20
MIN_EFFECTIVE_DRAWS = 100
R_HAT_LIMITS = (1.05, 1.1)
CONSENSUS_GAP_LIMITS = (0.25, 0.5)
MIN_MEMBERSHIP_GAP = 0.05
# A grouping's mass is only an estimate, so its draws must fall far short of it. That matters if it
# is about as heavy as the best, or if all such groupings hold this much of the probability.
_TIMES_TOO_RARE, _AS_HEAVY, _MOST_MISSING = 5, 0.35, 0.25

# Longer chains are thinned to this, which keeps any disagreement and bounds the time.
_DRAWS_CHECKED = 4_000
_ASSESSORS_CHECKED = 20_000
_BATCHES = 10


@dataclass(frozen=True)
class Assessment:
    """The sentences of the checks that failed, and how many independent draws the fit is worth.

    `least_effective` is that of the slowest quantity within the chains. `precision` also allows for
    the ranks, the memberships and all differences between chains.
    """

    disagreements: list[str]
    slow: list[str]
    least_effective: float
    precision: float


_ASSESSED: WeakKeyDictionary[FitRecord, Assessment] = WeakKeyDictionary()


def convergence_problems(record: FitRecord) -> list[str]:
    """What is wrong with the fit and what to do about it, in sentences. Empty if nothing is."""
    if record.problems is not None:
        return list(record.problems)
    n_draws = record.draws.log_likelihood.shape[1]
    if n_draws < MIN_DRAWS_PER_CHAIN:
        too_few = (
            f"The fit kept too few draws ({n_draws} per chain) to check that it converged. "
            "Raise draws; the default is 1,000."
        )
        return [too_few, *_empty_clusters(record, doubtful=True)]

    found = assess(record)
    problems = found.disagreements + found.slow
    if found.disagreements:
        problems.append(_advice(record))
    elif found.slow:
        problems.append(
            f"Run longer in the same memory, with thin={4 * record.settings.thin}, or raise draws."
        )
    problems += approximation_problems(record)
    return problems + _empty_clusters(record, doubtful=bool(problems))


def assess(record: FitRecord) -> Assessment:
    """For a fit with at least `MIN_DRAWS_PER_CHAIN`."""
    if record not in _ASSESSED:
        _ASSESSED[record] = _assessed(record)
    return _ASSESSED[record]


def _assessed(record: FitRecord) -> Assessment:
    n_chains, n_draws = record.draws.log_likelihood.shape
    step = -(-n_draws // _DRAWS_CHECKED)
    traces = {name: trace[:, ::step] for name, trace in mixing.traces(record).items()}
    effective = {name: mixing.ess_within_chains(trace) for name, trace in traces.items()}
    chains = "The chains" if n_chains > 1 else "The early and late draws of the chain"
    disagreements = [
        f"{chains} disagree on {subject}."
        for subject in (
            _parameter_disagreement(traces, effective),
            _consensus_disagreement(record, step),
            _membership_disagreement(record, min(effective.values()) / n_chains),
        )
        if subject
    ] + _missing_rivals(record)
    pooled = {name: min(effective[name], mixing.ess_bulk(traces[name])) for name in traces}
    pooled["the consensus ranks"] = _precision_of_ranks(record, step)
    pooled["the memberships"] = _precision_of_memberships(record)
    # Chains that disagree are worth few draws together, which would only say the same again.
    slow = _slow_mixing(effective if disagreements else pooled)
    return Assessment(disagreements, slow, min(effective.values()), min(pooled.values()))


def _missing_rivals(record: FitRecord) -> list[str]:
    """Chains that all stay in one grouping agree, however probable another is."""
    if (found := record.groupings) is None or np.isnan(found.below).any():
        return []
    masses = np.exp(found.below.min() - found.below)
    due = masses / masses.sum()
    is_missing = found.share < due / _TIMES_TOO_RARE
    if due[is_missing].sum() < _MOST_MISSING and not (masses[is_missing] > _AS_HEAVY).any():
        return []
    subject = "A grouping" if is_missing.sum() == 1 else f"{is_missing.sum()} groupings"
    return [
        f"{subject} with about {due[is_missing].sum():.0%} of the probability got "
        f"{found.share[is_missing].sum():.0%} of the draws, so the tables are surer than the data "
        f"of where up to {found.moved.max():.0%} of the membership belongs."
    ]


def _precision_of_ranks(record: FitRecord, step: int) -> float:
    """The independent draws that would leave an even chance as uncertain as the worst rank's."""
    rho = record.draws.rho[:, ::step]
    cuts = rho.mean(axis=(0, 1)).astype(np.int32)
    batches = (rho[:, rho.shape[1] % 4 :] <= cuts).reshape(4 * len(rho), -1, cuts.size).mean(axis=1)
    return float(0.25 * len(batches) / max(batches.var(axis=0, ddof=1).max(), 1e-12))


def _precision_of_memberships(record: FitRecord) -> float:
    """The same for the mean error of a membership, which the chains' gaps from their mean show."""
    gaps = record.chain_membership_gap
    return 0.16 * (len(gaps) - 1) / max(float(np.mean(gaps**2)), 1e-12) if len(gaps) > 1 else np.inf


def _parameter_disagreement(traces: dict[str, Trace], effective: dict[str, float]) -> str:
    too_high = {}
    for name, trace in traces.items():
        # For m well-mixed pieces, R-hat² - 1 is about (m / ESS) chi²(m - 1) / (m - 1).
        pieces = 2 * max(len(trace), 2)
        noise = pieces / effective[name] * chi_squared_limit(pieces - 1, 1e-4) / (pieces - 1)
        value = mixing.r_hat(trace)
        if value > np.clip(np.sqrt(1 + noise), *R_HAT_LIMITS):
            too_high[name] = value
    if not too_high:
        return ""
    names = sorted(too_high, key=too_high.__getitem__, reverse=True)
    worst = f"{too_high[names[0]]:.2f}" if too_high[names[0]] < 100 else "over 100"
    return f"{listed(names)}: R-hat reaches {worst}, and should be close to 1"


def _consensus_disagreement(record: FitRecord, step: int) -> str:
    rho = record.draws.rho[:, ::step]
    if len(rho) == 1:
        rho = rho[0, rho.shape[1] % 2 :].reshape(2, -1, *rho.shape[2:])
    disputes = []
    for cluster in range(record.settings.clusters):
        cuts, shares, disputed = _disputed_items(rho[:, :, cluster])
        if disputed.any():
            item = int(np.where(disputed, np.ptp(shares, axis=0), 0).argmax())
            disputes.append((cluster + 1, item, int(cuts[item]), shares[:, item]))
    if not disputes:
        return ""
    cluster, item, cut, shares = max(disputes, key=lambda dispute: np.ptp(dispute[3]))
    place = "first" if cut == 1 else f"in the top {cut}"
    return (
        f"the consensus ranking of {named_clusters([dispute[0] for dispute in disputes])}: the "
        f"probability that cluster {cluster} puts {record.data.items[item]!r} {place} ranges "
        f"from {shares.min():.0%} to {shares.max():.0%}"
    )


def _disputed_items(
    rho: NDArray[np.int32],
) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.bool_]]:
    """Each item's mean rank, how often each chain ranks it that well, and whether they differ."""
    n_chains, n_draws, n_items = rho.shape
    cuts = rho.mean(axis=(0, 1)).astype(np.int32)
    batches = (rho[:, n_draws % _BATCHES :] <= cuts).reshape(n_chains, _BATCHES, -1, n_items)
    batch_shares = batches.mean(axis=2)
    shares = batch_shares.mean(axis=1)
    error = np.sqrt(batch_shares.var(axis=1, ddof=1).mean(axis=0) / _BATCHES)
    # Seven standard errors, because the widest gap is taken over all chains and items.
    floor, ceiling = CONSENSUS_GAP_LIMITS
    ceiling = min(max(ceiling, 7 * 0.5 / np.sqrt(n_draws)), 0.95)
    return cuts, shares, np.ptp(shares, axis=0) > np.clip(7 * error, floor, ceiling)


def _membership_disagreement(record: FitRecord, effective_per_chain: float) -> str:
    n_assessors = record.data.n_assessors
    shares = record.memberships[:: -(-n_assessors // _ASSESSORS_CHECKED)]
    # A share p estimated from e draws is off by about 0.8 sqrt(p (1 - p) / e), and total variation
    # is half the sum of those errors. Its mean over few assessors is itself noisy.
    spread = 0.4 * np.sqrt(np.abs(shares * (1 - shares))).sum(axis=1).mean()
    noise = spread / np.sqrt(np.clip(effective_per_chain, MIN_DRAWS_PER_CHAIN, 200))
    chain = int(record.chain_membership_gap.argmax())
    gap = record.chain_membership_gap[chain]
    if gap <= max(MIN_MEMBERSHIP_GAP, (2 + 3 / np.sqrt(n_assessors)) * noise):
        return ""
    return (
        f"who belongs to which cluster: chain {chain + 1} places {gap:.0%} of the membership "
        "differently from all chains together"
    )


def _slow_mixing(effective: dict[str, float]) -> list[str]:
    names = [name for name in effective if effective[name] < MIN_EFFECTIVE_DRAWS]
    names.sort(key=effective.__getitem__)
    if not names:
        return []
    return [
        f"The estimates of {listed(names)} are rough: they rest on as few as "
        f"{int(effective[names[0]])} effective draws, where {MIN_EFFECTIVE_DRAWS} are needed."
    ]


def _advice(record: FitRecord) -> str:
    cures = ["raise warmup and draws"]
    if record.settings.kernel is not None:
        cures.insert(0, "leave out kernel=PaperKernel(), which stays near its random start")
    if record.settings.clusters > 1:
        cures.append("try fewer clusters, as the data may support several groupings")
    return (
        f"Do not rely on the parts named above. To mend the fit, {', or '.join(cures)}. "
        "diagnostics() and agreement() have the details."
    )


def _empty_clusters(record: FitRecord, *, doubtful: bool) -> list[str]:
    """Name the clusters with no members. In a doubtful fit, also those that only share members."""
    empty = is_empty(record) | (doubtful & (cluster_sizes(record) == 0))
    numbers = (np.flatnonzero(empty) + 1).tolist()
    if not numbers:
        return []
    who = "hardly anyone is" if cluster_sizes(record)[empty].any() else "no assessor is"
    verb, pronoun = ("is", "it") if len(numbers) == 1 else ("are", "them")
    return [
        f"{named_clusters(numbers).capitalize()} {verb} empty: {who} assigned to {pronoun}, so "
        f"the data say little about {pronoun}. Try clusters={len(empty) - len(numbers)}."
    ]
