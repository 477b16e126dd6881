"""The short summary that a fit prints, as text and as HTML."""

import textwrap
from html import escape

import numpy as np

from bmmx.data.links import missing_links
from bmmx.data.preferences import is_withheld
from bmmx.data.silence import is_silent, unheard_categories
from bmmx.forks import check_polars_works
from bmmx.options import GOODNESS_MARGIN, Logistic, Settings
from bmmx.record import FitRecord
from bmmx.report import banners
from bmmx.report.telling import Telling
from bmmx.report.wording import known_labels
from bmmx.results.approximation import approximation_sentences
from bmmx.results.changes import regrouping_sentence, update_sentence
from bmmx.results.choice import choice_sentences, tried_sentence
from bmmx.results.clusters import answered_sizes, has_few_members
from bmmx.results.consensus import by_cluster, cumulative_ordering
from bmmx.results.convergence import convergence_problems
from bmmx.results.item_names import cut_to
from bmmx.results.names import label_of
from bmmx.results.redundant import redundancies, twins
from bmmx.results.rivals import rivals_sentence
from bmmx.results.weighting import uneven_weights_sentence, weights_sentence
from bmmx.results.words import counted, named_clusters, shortened
from bmmx.validation.findings import Findings
from bmmx.validation.orders import Steps

NEEDS = ("resamples", "steps")
"""The findings that printing works out first."""

_ITEMS_SHOWN = 5
_NAME_LENGTH = 24
_HEADER = ("cluster", "size", "weight", "alpha", "consensus")


def headline(record: FitRecord) -> str:
    data = record.data
    count = len(data) if is_withheld(data) else int((~is_silent(data)).sum())
    return (
        f"{counted(record.settings.clusters, 'cluster')} of "
        f"{counted(count, 'assessor')} on {counted(data.n_items, 'item')}"
    )


def model_line(record: FitRecord) -> str:
    settings = record.settings
    covariates = "no covariates used"
    if settings.similarity is not None:
        prior = type(settings.similarity).__name__
        covariates = f"{prior} on {counted(len(record.data.covariates), 'covariate')}"
    return (
        f"{settings.distance.capitalize()} distance, {covariates}; "
        f"{counted(settings.chains, 'chain')} of {counted(settings.draws, 'draw')}, "
        f"seed {settings.seed}"
    )


def prior_sentence(settings: Settings) -> str | None:
    """Why `similarity="auto"` took the prior that it did."""
    if (choice := settings.prior_choice) is None:
        return None
    name = type(settings.similarity).__name__
    if not choice.n_assessors:
        return f"{name} was taken: the data are too few to set another prior against it."
    gain, error = choice.logistic_over_goodness, f"± {choice.logistic_over_goodness_se:.3f}"
    if not isinstance(settings.similarity, Logistic):
        reason = f"its gain in prediction over Logistic is {-gain:+.3f} {error}"
    elif choice.logistic_is_better:
        reason = f"it predicts clearly better than GoodnessOfFit ({gain:+.3f} {error})"
    elif choice.goodness_does_harm:
        harm = f"{choice.goodness_over_none:+.3f} ± {choice.goodness_over_none_se:.3f}"
        reason = f"GoodnessOfFit predicts clearly worse than no covariates ({harm})"
    else:
        reason = (
            f"GoodnessOfFit would have to predict better by {GOODNESS_MARGIN}, and its gain is "
            f"{-gain:+.3f} {error}"
        )
    return f"{name} was chosen: {reason}."


def _order(steps: Steps, items: tuple[str, ...]) -> str:
    marked = [
        (" > " if place == 0 else ", ", items[item])
        for step in steps
        for place, item in enumerate(step)
    ]
    if len(items) > _ITEMS_SHOWN:
        marked[_ITEMS_SHOWN:] = [(marked[_ITEMS_SHOWN][0], "...")]
    return "".join(mark + name for mark, name in marked).removeprefix(" > ")


def _steps(findings: Findings) -> list[Steps]:
    """Without the resampled fits, no order is marked as clear."""
    if findings.found.resamples is not None:
        return findings.steps
    return [[cumulative_ordering(rho)[0].tolist()] for rho in by_cluster(findings.record.draws.rho)]


def _rows(findings: Findings) -> list[tuple[str, ...]]:
    record = findings.record
    if is_withheld(record.data):
        redundant, weights = {}, record.draws.tau.mean(axis=(0, 1))
        sizes = ["-"] * len(weights)
    else:
        redundant, weights = redundancies(record), findings.weights
        sizes = [f"{size:,}" for size in answered_sizes(record)]
    names = cut_to(record.data.items, _NAME_LENGTH)
    alphas = record.draws.alpha.mean(axis=(0, 1))
    return [
        (
            shortened(label_of(record, index + 1), _NAME_LENGTH + 4),
            sizes[index],
            f"{weights[index]:.2f}",
            f"{alphas[index]:,.2f}",
            f"({redundant[index]})" if index in redundant else _order(steps, names),
        )
        for index, steps in enumerate(_steps(findings))
    ]


def _verdict(findings: Findings) -> list[str]:
    record = findings.record
    if record.settings.chains == 1:
        all_clear = "No sign of trouble, but one chain cannot show that another would agree."
    else:
        all_clear = "The chains agree."
    if record.problems is not None:
        unweighted = ", and the shares are without their survey weights"
        unweighted *= record.data.weights is not None
        return [f"The people were not saved{unweighted}.", *(record.problems or [all_clear])]
    problems = convergence_problems(record)
    verdict = [f"Warning: {problems[0]}", *problems[1:]] if problems else [all_clear]
    key = "'>' means the order is clear; a comma means it is too close to call."
    if findings.found.resamples is None:
        key = "The items are in the consensus order. Print the fit to see which orders are clear."
    if choice := record.settings.cluster_choice:
        verdict += filter(None, [tried_sentence(choice), " ".join(choice_sentences(choice))])
        better = [trial for trial in choice.trials if trial.adds]
        if choice.clusters == 1 and better and not choice.is_noise:
            count = max(better, key=lambda trial: trial.stability or 0).clusters
            verdict.append(f"To divide the people all the same, ask for {count} clusters.")
    verdict += filter(None, [known_labels(record)])
    return [key, *verdict, *caveats(findings), *remarks(findings)]


def remarks(findings: Findings) -> list[str]:
    """How the answers were read and modelled, where the settings do not show it."""
    record = findings.record
    sentences = [
        update_sentence(record, findings.weights),
        prior_sentence(record.settings),
        _error_sentence(record),
        *approximation_sentences(record),
        weights_sentence(record.data),
    ]
    return [*filter(None, sentences), *record.data.notes]


def _error_sentence(record: FitRecord) -> str | None:
    if (rates := record.draws.error_rate) is None:
        return None
    return f"About {rates.mean():.1%} of the comparisons contradict the assessor's other answers."


def _silence_sentence(record: FitRecord, *, for_a_client: bool) -> str | None:
    if not (count := int(is_silent(record.data).sum())):
        return None
    return (
        f"Another {counted(count, 'assessor')} gave no order, and {'is' if count == 1 else 'are'} "
        "not counted in any cluster here."
    ) + " The assignments give them a guess, with answered false." * (not for_a_client)


def _few_members_sentence(record: FitRecord) -> str | None:
    is_few, redundant = has_few_members(record), redundancies(record)
    if not (
        few := [index + 1 for index in np.flatnonzero(is_few).tolist() if index not in redundant]
    ):
        return None
    where = f" in {named_clusters(few)}" * (record.settings.clusters > 1)
    return f"There are too few assessors{where} to say what order others would give."


def caveats(findings: Findings, *, for_a_client: bool = False) -> list[str]:
    """What a reader must know even of a fit that has converged."""
    record = findings.record
    doubled = [
        f"Cluster {twin + 1} is a twin of cluster {other + 1}: it has the same consensus, so it is "
        "no group with tastes of its own."
        for twin, other in sorted(twins(record).items())
    ]
    if (rivalry := rivals_sentence(record)) and for_a_client and record.groupings:
        rivalry = (
            "The data also support another way to group the people, which would move up to "
            f"{record.groupings.moved.max():.0%} of them. So the boundaries between the clusters "
            "are uncertain."
        )
    guesses = unheard_categories(record.data).values() if record.settings.similarity else ()
    return [
        *filter(None, [_silence_sentence(record, for_a_client=for_a_client)]),
        *findings.form_order.values(),
        *doubled,
        *filter(None, [uneven_weights_sentence(record.data), _few_members_sentence(record)]),
        *filter(None, [regrouping_sentence(record), rivalry]),
        *missing_links(record.data),
        *guesses,
    ]


def as_text(findings: Findings) -> str:
    check_polars_works()
    record, rows = findings.record, [_HEADER, *_rows(findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if record.names:
        rows = [(row[0].ljust(widths[0]), *row[1:]) for row in rows]
    table = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    verdict = [textwrap.fill(sentence, 100) for sentence in _verdict(findings)]
    return "\n".join([f"Posterior: {headline(record)}", model_line(record), *table, *verdict])


def profile_as_text(telling: Telling) -> str:
    if (banner := banners.of_the_profile(telling)) is None:
        return ""
    rows = banners.as_text(banner, banners.headings(telling))
    rows = [[shortened(cell, 40 if row[1:] else 100) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
    lines = [
        "  ".join(["", *map(str.ljust, row, widths)]).rstrip() if row[1:] else row[0]
        for row in rows
    ]
    return "\n".join([banner.title, *lines, textwrap.fill(" ".join(banner.notes), 100)])


def as_html(findings: Findings) -> str:
    record = findings.record

    def line(cells: tuple[str, ...], tag: str) -> str:
        numbers = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[:-1])
        return f'<tr>{numbers}<{tag} style="text-align:left">{escape(cells[-1])}</{tag}></tr>'

    body = "".join(line(row, "td") for row in _rows(findings))
    return (
        f"<div><p><strong>Posterior: {headline(record)}</strong><br>{model_line(record)}</p>"
        f"<table><thead>{line(_HEADER, 'th')}</thead><tbody>{body}</tbody></table>"
        f"<p>{'<br>'.join(map(escape, _verdict(findings)))}</p></div>"
    )
