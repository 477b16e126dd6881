"""How the members of each cluster, as they are assigned, stand out in their covariates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate, date_of
from bmmx.report.wording import percent
from bmmx.results.clusters import assigned
from bmmx.results.words import listed
from bmmx.validation.findings import Findings

_Floats = NDArray[np.float64]

_MOST_TRAITS = 4
# A trait must be large enough to matter, and too large for chance among the many that are tried.
_LEAST_SHARE_GAP = 0.05
_LEAST_GAP_IN_SD = 0.15
_LEAST_Z = 3.0


class Trait(NamedTuple):
    """`gap` is the cluster's mean less everyone's, in standard deviations. The `figures` are
    everyone's, the members', and any of the people whom the answers alone would place there.
    """

    covariate: Covariate
    category: int | None
    gap: float
    text: str
    figures: list[str]


def traits(findings: Findings) -> list[list[Trait]]:
    """By cluster, the clearest first. Only of covariates that are related to the answers."""
    supported = findings.supported
    return [
        [trait for trait in of_cluster if trait.covariate.name in supported][:_MOST_TRAITS]
        for of_cluster in _all_traits(findings)
    ]


def made_by_the_prior(findings: Findings) -> str | None:
    """The other covariates in which the clusters differ."""
    if findings.record.settings.similarity is None:
        return None
    names = {trait.covariate.name for of_cluster in _all_traits(findings) for trait in of_cluster}
    if not (others := sorted(names - set(findings.supported))):
        return None
    return (
        f"The clusters also differ in {listed([f'“{name}”' for name in others], 6)}, but the "
        "answers do not bear that out: the model itself sorted people by it."
    )


def _all_traits(findings: Findings) -> Iterator[list[Trait]]:
    record = findings.record
    countings = [assigned(record)]
    if record.settings.similarity is not None:
        countings.append(assigned(record, findings.by_answers))
    everyone = countings[0].sum(axis=1)
    for cluster in range(record.settings.clusters):
        weights, found = np.array([everyone, *(counting[:, cluster] for counting in countings)]), []
        for covariate in record.data.covariates:
            describe = _categories if covariate.kind == "categorical" else _numbers
            found += sorted(describe(covariate, weights), key=_clearest)[:1]
        yield sorted(found, key=_clearest)


def _clearest(trait: Trait) -> float:
    return -abs(trait.gap)


def _shares(weights: _Floats) -> tuple[_Floats, float]:
    """Rows for everyone, the members and any members by answers, each scaled to sum to one. Then
    the least gap, in sd, that shuffling would not give the members.
    """
    totals = weights.sum(axis=1, keepdims=True)
    if np.count_nonzero(weights[1]) < 2:
        return weights, np.inf
    shares = weights[totals[:, 0] > 0] / totals[totals[:, 0] > 0]
    return shares, _LEAST_Z * float(np.linalg.norm(shares[1] - shares[0]))


def _categories(covariate: Covariate, weights: _Floats) -> Iterator[Trait]:
    known = covariate.values >= 0
    shares, least = _shares(weights[:, known])
    if least == np.inf:
        return
    table = np.array([np.bincount(covariate.values[known], share) for share in shares])
    overall, here = table[:2]
    for index in np.flatnonzero(here - overall >= _LEAST_SHARE_GAP).tolist():
        gap = (here[index] - overall[index]) / np.sqrt(overall[index] * (1 - overall[index]))
        if gap >= least:
            figures = list(map(percent, table[:, index]))
            name, value = f"“{covariate.name}”", f"“{covariate.categories[index]}”"
            opening = f"{name} is {value} for {figures[1]}"
            if "?" in name:
                opening = f"Asked {name}, {figures[1]} answer {value}"
            text = f"{opening}, against {figures[0]} overall."
            yield Trait(covariate, index, float(gap), text, figures)


def _numbers(covariate: Covariate, weights: _Floats) -> Iterator[Trait]:
    known = ~np.isnan(covariate.values) & (weights[0] > 0)
    values, (shares, least) = covariate.values[known], _shares(weights[:, known])
    if least == np.inf or values.min() == values.max():
        return
    unit = np.abs(values).max()  # Keeps the squares finite.
    means = shares @ (values / unit)
    gap = float((means[1] - means[0]) / (values / unit).std())
    if abs(gap) < max(_LEAST_GAP_IN_SD, least):
        return
    means, difference = means * unit, abs(means[1] - means[0]) * unit
    if covariate.is_date:
        style, way = "%Y-%m-%d" if difference > 2 else "%Y-%m-%d %H:%M", ("earlier", "later")
        texts = [format(date_of(mean), style) for mean in means]
    else:
        # Enough decimals to show two digits of the difference.
        decimals, way = max(0, 1 - int(np.floor(np.log10(difference)))), ("lower", "higher")
        style = f",.{decimals}f" if decimals < 7 and np.abs(means).max() < 1e15 else ".6g"
        texts = [format(mean, style) for mean in means]
    text = (
        f"“{covariate.name}” is {way[gap > 0]}: {texts[1]} on average, against {texts[0]} overall."
    )
    yield Trait(covariate, None, gap, text, texts)
