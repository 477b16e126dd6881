"""The short summary that a fit prints, as text and as HTML."""

import textwrap
from html import escape

import numpy as np

from bmmx.data.links import missing_links
from bmmx.data.silence import unheard_categories
from bmmx.options import Settings
from bmmx.record import FitRecord
from bmmx.results.changes import regrouping_sentence, update_sentence
from bmmx.results.clusters import INTERVAL, clusters
from bmmx.results.consensus import cumulative_ordering
from bmmx.results.convergence import convergence_problems
from bmmx.results.names import label_of
from bmmx.results.redundant import redundancies, twins
from bmmx.results.rivals import rivals_sentence
from bmmx.results.weighting import weights_sentence
from bmmx.results.words import counted, shortened

_ITEMS_SHOWN = 5
_NAME_LENGTH = 24
_HEADER = ("cluster", "size", "weight", "alpha", "consensus")


def headline(record: FitRecord) -> str:
    data = record.data
    return (
        f"{counted(record.settings.clusters, 'cluster')} of "
        f"{counted(data.n_assessors, 'assessor')} on {counted(data.n_items, 'item')}"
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
    if choice.logistic_is_better:
        gain = f"{choice.logistic_over_goodness:+.3f} ± {choice.logistic_over_goodness_se:.3f}"
        return f"Logistic was chosen: it predicts clearly better than GoodnessOfFit ({gain})."
    if choice.goodness_does_harm:
        gain = f"{choice.goodness_over_none:+.3f} ± {choice.goodness_over_none_se:.3f}"
        return (
            "Logistic was chosen: GoodnessOfFit predicts clearly worse than no covariates "
            f"({gain})."
        )
    if not choice.n_assessors:
        return "GoodnessOfFit was kept: the data are too few to set another prior against it."
    return (
        "GoodnessOfFit was kept: neither Logistic nor doing without covariates predicts clearly "
        "better."
    )


def _rows(record: FitRecord) -> list[tuple[str, ...]]:
    items, redundant = record.data.items, redundancies(record)
    rows: list[tuple[str, ...]] = []
    for row in clusters(record).iter_rows(named=True):
        rho = record.draws.rho[:, :, row["cluster"] - 1].reshape(-1, len(items))
        order, _ = cumulative_ordering(rho)
        best = [shortened(items[item], _NAME_LENGTH) for item in order[:_ITEMS_SHOWN]]
        if len(items) > _ITEMS_SHOWN:
            best.append("...")
        if what := redundant.get(row["cluster"] - 1):
            best = [f"({what})"]
        numbers = (f"{row['size']:,}", f"{row['weight']:.2f}", f"{row['alpha']:,.2f}")
        rows.append(
            (
                shortened(label_of(record, row["cluster"]), _NAME_LENGTH + 4),
                *numbers,
                " > ".join(best),
            )
        )
    return rows


def _verdict(record: FitRecord) -> list[str]:
    if record.settings.chains == 1:
        all_clear = "No sign of trouble, but one chain cannot show that another would agree."
    else:
        all_clear = "The chains agree."
    problems = convergence_problems(record)
    verdict = [f"Warning: {problems[0]}", *problems[1:]] if problems else [all_clear]
    return [*verdict, *caveats(record), *remarks(record)]


def remarks(record: FitRecord) -> list[str]:
    """How the answers were read and modelled, where the settings do not show it."""
    sentences = [
        update_sentence(record),
        prior_sentence(record.settings),
        _error_sentence(record),
        weights_sentence(record.data),
    ]
    return [*filter(None, sentences), *record.data.notes]


def _error_sentence(record: FitRecord) -> str | None:
    if (rates := record.draws.error_rate) is None:
        return None
    lower, upper = np.quantile(rates, INTERVAL)
    return (
        f"The estimated error rate is {rates.mean():.1%} ({lower:.1%} to {upper:.1%}): so many "
        "pairs contradict the assessor's own ranking."
    )


def caveats(record: FitRecord) -> list[str]:
    """What a reader must know even of a fit that has converged."""
    doubled = [
        f"Cluster {own + 1} is a twin of cluster {other + 1}: it has the same consensus, so it is "
        "no group with tastes of its own."
        for own, other in sorted(twins(record).items())
    ]
    guesses = unheard_categories(record.data).values() if record.settings.similarity else ()
    return [
        *doubled,
        *filter(None, [regrouping_sentence(record), rivals_sentence(record)]),
        *missing_links(record.data),
        *guesses,
    ]


def as_text(record: FitRecord) -> str:
    rows = [_HEADER, *_rows(record)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if record.names:
        rows = [(row[0].ljust(widths[0]), *row[1:]) for row in rows]
    table = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    verdict = [textwrap.fill(sentence, 100) for sentence in _verdict(record)]
    return "\n".join([f"Posterior: {headline(record)}", model_line(record), *table, *verdict])


def as_html(record: FitRecord) -> str:
    def line(cells: tuple[str, ...], tag: str) -> str:
        numbers = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[:-1])
        return f'<tr>{numbers}<{tag} style="text-align:left">{escape(cells[-1])}</{tag}></tr>'

    body = "".join(line(row, "td") for row in _rows(record))
    return (
        f"<div><p><strong>Posterior: {headline(record)}</strong><br>{model_line(record)}</p>"
        f"<table><thead>{line(_HEADER, 'th')}</thead><tbody>{body}</tbody></table>"
        f"<p>{'<br>'.join(map(escape, _verdict(record)))}</p></div>"
    )
