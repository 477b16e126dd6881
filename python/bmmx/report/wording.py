"""The report's findings as plain sentences. They are text, to be escaped by whoever shows them."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import polars as pl

from bmmx.data.silence import is_silent
from bmmx.options import CLEARLY_STABLE
from bmmx.record import FitRecord
from bmmx.report.terms import Terms
from bmmx.results.form_order import clusters_of_the_form
from bmmx.results.known_labels import accuracy, contingency
from bmmx.results.words import counted, listed
from bmmx.validation.crosstabs import Crosstab, Move
from bmmx.validation.findings import Findings
from bmmx.validation.orders import Steps

SURE = 0.8
_MOST_NAMED, _FEWEST_FOLLOWED = 3, 6
# A contrast must be so many standard deviations, and too large for chance.
_LEAST_SIZE, _LEAST_Z = 0.2, 3.0
_CLOSE, _LEAST_FIRST_GAP = 0.2, 0.05


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def ends_of(steps: Steps, items: Sequence[str]) -> tuple[str, str]:
    """What a cluster surely puts first and last. Items joined by "and" have no sure order."""
    named = [listed([f"“{items[item]}”" for item in step], _MOST_NAMED) for step in steps]
    ends = list(accumulate(map(len, steps[:-1])))
    best = ", then ".join(named[: bisect_right(ends, _MOST_NAMED)])
    return best, named[-1] if ends and len(steps[-1]) <= _MOST_NAMED else ""


def taste(steps: Steps, items: Sequence[str], terms: Terms) -> str:
    best, least = ends_of(steps, items)
    if terms.ends or terms.adjective != "liked":
        (top, bottom), whose = terms.extremes, "in them" if terms.ends else "to them"
        found = [
            f"{end.capitalize()} {whose}: {names}."
            for end, names in ((top, best), (bottom, least))
            if names
        ]
        return " ".join(found) or f"No item is clearly the {top} {whose}, or the {bottom}."
    if best and least:
        return f"They like {best} best, and {least} least."
    if best:
        return f"They like {best} best. No single item is clearly their last."
    if least:
        return f"They like {least} least. No single item is clearly their favourite."
    return "No single item is clearly their favourite, or their last."


def doubtful_clusters(findings: Findings) -> list[int]:
    """Those, from 0, that may be made of people who followed the form."""
    return [
        cluster
        for cluster, (way, followers, members) in clusters_of_the_form(findings.record).items()
        if way in findings.form_order or 2 * followers > members >= _FEWEST_FOLLOWED
    ]


def contrasts(profile: pl.DataFrame) -> list[pl.DataFrame]:
    """Of one cluster's rows, the items that it ranks most above everyone else; then most below.

    A gap counts by its size against the spread, as items at either end have little room to move.
    """
    lead, spread = pl.col("others_mean_rank") - pl.col("mean_rank"), pl.col("spread") + 0.1
    least = pl.max_horizontal(_LEAST_Z * pl.col("gap_error"), _LEAST_SIZE * spread)
    return [
        profile.filter(gap >= least).sort(-gap / spread, maintain_order=True).head(_MOST_NAMED)
        for gap in (lead, -lead)
    ]


def favourite(profile: pl.DataFrame) -> pl.DataFrame:
    """The row, if any, of the item that the cluster puts first most unusually often (Cohen's h).

    A mean rank hides an item that is first for some members, and ordinary for the others.
    """
    ours, theirs = pl.col("first_share"), pl.col("others_first_share")
    size = 2 * (ours.clip(0, 1).sqrt().arcsin() - theirs.clip(0, 1).sqrt().arcsin())
    is_clear = size >= _LEAST_Z * (2 / pl.col("fewest")).sqrt()
    clear = profile.filter(is_clear, ours - theirs >= 2 * _LEAST_FIRST_GAP)
    return clear.sort(-size, maintain_order=True).head(1)


def contrast(profile: pl.DataFrame, terms: Terms) -> list[str]:
    lines = []
    for way, rows in zip(terms.ends or ("high", "low"), contrasts(profile), strict=True):
        if rows.is_empty():
            continue
        (item, *figures), *more = rows.select("item", "mean_rank", "others_mean_rank").rows()
        opening = (
            f"“{item}” is {way}er in them: rank" if terms.ends else f"They rank “{item}” {way}er:"
        )
        line = "{} {} on average, against {} for everyone else.".format(opening, *_apart(*figures))
        others = ["“{}” ({} against {})".format(name, *_apart(*ranks)) for name, *ranks in more]
        lines.append(f"{line} So too {listed(others)}." if others else line)
    lines += [
        f"“{row['item']}” is the first choice of {percent(row['first_share'])} of them, against "
        f"{percent(row['others_first_share'])} of everyone else."
        for row in favourite(profile).iter_rows(named=True)
    ]
    return lines or ["No item is clearly higher or lower with them than with everyone else."]


def _apart(one: float, other: float) -> tuple[str, str]:
    """Two mean ranks, with a second decimal if they are close."""
    style = ".1f" if abs(one - other) >= _CLOSE else ".2f"
    return format(one, style), format(other, style)


def move(
    found: Move, crosstab: Crosstab, items: Sequence[str], terms: Terms, is_number: bool
) -> str:
    item, *groups = found
    ranks = _apart(*(crosstab.ranks[name].value[item] for name in groups))
    higher, lower = (f"{'at' if is_number else 'among'} “{name}”" for name in groups)
    verb = f"is {terms.ends[0]}er" if terms.ends else "ranks higher"
    sentence = (
        f"“{items[item]}” {verb} {higher} than {lower}: {'rank ' * bool(terms.ends)}{ranks[0]} on "
        f"average, against {ranks[1]}."
    )
    firsts = [float(crosstab.firsts[name].value[item]) for name in groups]
    if terms.ends or not firsts[0] - firsts[1] >= _LEAST_FIRST_GAP:
        return sentence
    return (
        f"{sentence} It is the first choice of {percent(firsts[0])}, against {percent(firsts[1])}."
    )


def known_labels(record: FitRecord) -> str | None:
    if (labels := record.data.labels) is None:
        return None
    counts = contingency(record, None).drop_nulls("label")
    if record.settings.clusters == 1 or counts.is_empty():
        lack = "is one cluster" if counts.height else "is no label for anyone with an order"
        return f"There {lack}, so nothing is compared with “{labels.name}”."
    found, sizes = accuracy(record, None), counts.group_by("label").sum()["count"].to_numpy()
    return (
        f"With each cluster matched to one value of “{labels.name}”, "
        f"{percent(found.share_correct)} of the {counted(found.n_labelled, 'assessor')} with a "
        "label are in the cluster of their own label. One cluster for all would give "
        f"{percent(sizes.max() / sizes.sum())}. The adjusted Rand index is "
        f"{found.adjusted_rand:.2f}, where 0 is chance and 1 a perfect match."
    )


def commonest_label(record: FitRecord, cluster: int) -> str | None:
    """Of a cluster, from 1."""
    if (labels := record.data.labels) is None:
        return None
    counts = contingency(record, None).drop_nulls("label").filter(cluster=cluster)
    if not (total := counts["count"].sum()):
        return None
    _, label, count = counts.row(int(counts["count"].to_numpy().argmax()))
    return f"Of those with a known “{labels.name}”, {percent(count / total)} are “{label}”."


def certainty(findings: Findings) -> str | None:
    """How clearly people are placed."""
    if not len(memberships := findings.record.memberships[~is_silent(findings.record.data)]):
        return None
    if (findings.stability["stability"].fill_null(0) < CLEARLY_STABLE).any():
        return "The clusters are not all stable, so a person's place in them is uncertain too."
    sure = float((memberships.max(axis=1) >= SURE).mean())
    return (
        f"The model places {percent(sure)} of the {counted(len(memberships), 'assessor')} "
        f"clearly in one cluster (with a probability of {percent(SURE)} or more)."
    ) + " The others lie between clusters." * (sure < 1)


def sway(findings: Findings) -> str | None:
    """How far people are placed by their covariates."""
    record, has_answered = findings.record, ~is_silent(findings.record.data)
    if record.settings.similarity is None or not has_answered.any():
        return None
    elsewhere = findings.by_answers.argmax(axis=1) != record.memberships.argmax(axis=1)
    return (
        "What we know about the people helped to form the clusters: for "
        f"{percent(float(elsewhere[has_answered].mean()))} of them, the answers alone point to "
        "another."
    )


def misfit(checks: pl.DataFrame) -> str:
    flagged = checks.filter("flagged")
    if flagged.is_empty():
        return f"Simulated answers match the real ones in all {checks.height} comparisons."
    gap = (pl.col("observed") - pl.col("expected")).abs()
    name, observed, expected = flagged.sort(gap).select("statistic", "observed", "expected").row(-1)
    return (
        f"Answers simulated from the model differ from the real ones in {flagged.height} of "
        f"{checks.height} comparisons, so it is a simplification. The largest gap is in “{name}”: "
        f"{percent(observed)}, where it expects {percent(expected)}. The mean ranks and margins on "
        "this page come from the real answers."
    )
