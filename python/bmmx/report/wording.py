"""The report's findings as plain sentences. They are text, to be escaped by whoever shows them."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.record import FitRecord
from bmmx.results.weighting import weights_of
from bmmx.validation.findings import Findings

_Floats = NDArray[np.float64]
_Traits = Iterator[tuple[float, str]]

SURE = 0.8
_MOST_TRAITS = 4
# A trait must be large enough to matter, and too large for chance among the many that are tried.
_LEAST_SHARE_GAP = 0.05
_LEAST_GAP_IN_SD = 0.15
_LEAST_Z = 3.0
_MOST_CONTRASTS = 3
# Of the number of items.
_LEAST_RANK_GAP = 0.04


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def taste(order: Sequence[str]) -> str:
    """What a cluster likes, from its items in consensus order."""
    names = [f"“{name}”" for name in order]
    n_best = min(3, len(names) - 1)
    return f"They like {', then '.join(names[:n_best])} best, and {names[-1]} least."


def contrast(profile: pl.DataFrame) -> list[str]:
    """The items that one cluster ranks most above and below everyone else."""
    lead, least = pl.col("others_mean_rank") - pl.col("mean_rank"), _LEAST_RANK_GAP * profile.height
    lines = []
    for words, gap in (("Higher", lead), ("Lower", -lead)):
        rows = profile.filter(gap >= least).sort(-gap, maintain_order=True).head(_MOST_CONTRASTS)
        items = [
            f"“{item}” ({own:.1f} to their {others:.1f})"
            for item, own, others in rows.select("item", "mean_rank", "others_mean_rank").rows()
        ]
        lines += [f"{words} than the others: {', '.join(items)}."] * bool(items)
    return lines or ["They rank no item much higher or lower than the others do."]


def doubt_about_favourite(probability: float) -> str:
    return "" if probability >= SURE else f"First place is uncertain ({percent(probability)})."


def certainty(record: FitRecord) -> str:
    sure = float((record.memberships.max(axis=1) >= SURE).mean())
    return (
        f"{percent(sure).capitalize()} of the assessors belong clearly to one cluster (with a "
        f"probability of {percent(SURE)} or more)."
        + (" The others lie between clusters." if sure < 1 else "")
    )


def misfit(checks: pl.DataFrame) -> str:
    flagged = checks.filter("flagged")
    if flagged.is_empty():
        return f"Answers drawn from the fit match the real ones on all {checks.height} statistics."
    gap = (pl.col("observed") - pl.col("expected")).abs()
    name, observed, expected = flagged.sort(gap).select("statistic", "observed", "expected").row(-1)
    return (
        f"Answers drawn from the fit differ from the real ones on {flagged.height} of "
        f"{checks.height} statistics, so it is a simplification. The largest gap is in “{name}”: "
        f"{percent(observed)}, where it expects {percent(expected)}."
    )


def traits(findings: Findings, cluster: int) -> list[str]:
    """How the supported covariates of `cluster` (from 0) stand out, the clearest first."""
    shares = np.ascontiguousarray(findings.by_answers[:, cluster])
    weights = weights_of(findings.record.data)
    found: list[tuple[float, str]] = []
    supported = findings.supported
    for covariate in (own for own in findings.record.data.covariates if own.name in supported):
        describe = _categories if covariate.kind == "categorical" else _numbers
        found += sorted(describe(covariate, shares, weights), reverse=True)[:1]
    return [text for _, text in sorted(found, reverse=True)[:_MOST_TRAITS]]


def _chance_gap(shares: _Floats, weights: _Floats) -> float:
    """The standard error, in sd, of a cluster's mean less everyone's, under shuffling."""
    if (total := shares @ weights) < 1:
        return np.inf
    return float(np.linalg.norm(shares * weights / total - weights / weights.sum()))


def _categories(covariate: Covariate, shares: _Floats, weights: _Floats) -> _Traits:
    known = covariate.values >= 0
    codes, shares, weights = covariate.values[known], shares[known], weights[known]
    if (chance := _chance_gap(shares, weights)) == np.inf:
        return
    here, overall = (np.bincount(codes, own) / own.sum() for own in (shares * weights, weights))
    for index in np.flatnonzero(here - overall >= _LEAST_SHARE_GAP):
        gap = (here[index] - overall[index]) / np.sqrt(overall[index] * (1 - overall[index]))
        if gap >= _LEAST_Z * chance:
            text = (
                f"{covariate.name} is more often “{covariate.categories[index]}”: "
                f"{percent(here[index])}, against {percent(overall[index])} overall"
            )
            yield float(gap), text


def _numbers(covariate: Covariate, shares: _Floats, weights: _Floats) -> _Traits:
    known = ~np.isnan(covariate.values)
    values, shares, weights = covariate.values[known], shares[known], weights[known]
    if (chance := _chance_gap(shares, weights)) == np.inf or values.min() == values.max():
        return
    unit = np.abs(values).max()  # Keeps the squares finite.
    values = values / unit
    here, overall = (np.average(values, weights=own) for own in (shares * weights, weights))
    gap = float(abs(here - overall) / values.std())
    if gap >= max(_LEAST_GAP_IN_SD, _LEAST_Z * chance):
        ours, everyone = _told_apart(here * unit, overall * unit)
        way = "higher" if here > overall else "lower"
        if covariate.is_date:
            style = "%Y-%m-%d" if abs(here - overall) * unit > 2 else "%Y-%m-%d %H:%M"
            ours, everyone = (
                format(covariate.as_date(own * unit), style) for own in (here, overall)
            )
            way = "later" if here > overall else "earlier"
        yield gap, f"{covariate.name} is {way}: {ours} on average, against {everyone} overall"


def _told_apart(a: float, b: float) -> tuple[str, str]:
    """Both numbers, with enough decimals to show two digits of their difference."""
    decimals = max(0, 1 - int(np.floor(np.log10(abs(a - b)))))
    style = f",.{decimals}f" if decimals < 7 and max(abs(a), abs(b)) < 1e15 else ".6g"
    return format(a, style), format(b, style)
