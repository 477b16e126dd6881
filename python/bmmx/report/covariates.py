"""The sections of the report on what is known about the people."""

from dataclasses import replace

from bmmx.plots.charts import assessors, covariates, effects, margins
from bmmx.plots.grammar import Panel
from bmmx.report import banners, markup, wording
from bmmx.report.blocks import Blocks, numbers
from bmmx.report.markup import Html, tag
from bmmx.report.telling import Telling
from bmmx.report.traits import traits
from bmmx.results.covariate_groups import covariate_named
from bmmx.results.names import label_of
from bmmx.results.words import listed
from bmmx.validation.findings import Findings

_COVARIATES_DRAWN = 12
_MOVES_TOLD = 4
# Items times groups, in one chart.
_MOST_DOTS = 30


def known_labels(findings: Findings, blocks: Blocks) -> Html:
    record = findings.record
    if record.data.labels is None or record.settings.clusters == 1:
        return Html("")
    return blocks.section(
        f"How the clusters meet “{record.data.labels.name}”",
        blocks.text(
            wording.known_labels(record), "The labels had no part in finding the clusters."
        ),
        blocks.figures(assessors.contingency(record, None)),
    )


def what_they_move(findings: Findings, blocks: Blocks) -> Html:
    if not (moves := findings.moves):
        return Html("")
    panels = [
        _panel(findings, blocks, name, place < _COVARIATES_DRAWN)
        for place, name in enumerate(moves)
    ]
    return blocks.section(
        "What goes with the rankings",
        blocks.text(
            "These compare groups of people directly, without the clusters. Rank 1 is the top. An "
            "item is named only if chance cannot explain its gap, allowing for all the comparisons "
            "made. A gap need not be caused by what the groups differ in."
        ),
        tag("div", *panels, css="cards broad"),
    )


def _panel(findings: Findings, blocks: Blocks, name: str, is_drawn: bool) -> Html:
    data, moves, crosstab = (
        findings.record.data,
        findings.moves[name],
        findings.of_data.crosstab(name),
    )
    is_number = covariate_named(data, name, "by").kind != "categorical"
    told = [
        wording.move(move, crosstab, data.items, blocks.terms, is_number)
        for move in moves[:_MOVES_TOLD]
    ]
    if rest := [f"“{data.items[move.item]}”" for move in moves[_MOVES_TOLD:]]:
        told.append(f"It also moves {listed(rest, 8)}.")
    nothing = "It goes with the answers as a whole, but no single item's gap is sure."
    parts = [tag("h3", name), blocks.bullets(told) if told else blocks.text(nothing)]
    if is_drawn and crosstab.compared:
        most = max(_MOVES_TOLD, _MOST_DOTS // len(crosstab.compared))
        parts.append(blocks.figure(margins.margins(findings, name, most)))
    return tag("div", *parts, css="card")


def who_belongs_where(findings: Findings, blocks: Blocks) -> Html:
    if findings.record.settings.clusters == 1 or not (names := findings.supported):
        return Html("")
    charts, drawn = [], names[:_COVARIATES_DRAWN]
    for name in drawn:
        # The name becomes the caption, which wraps as the page's text does.
        chart = covariates.covariates(findings, name, as_assigned=True)
        parts = [replace(panel, title=()) for panel in chart.parts if isinstance(panel, Panel)]
        charts.append(replace(chart, title=f"“{name}”", parts=parts))
    model = blocks.figure(effects.effects(findings, _COVARIATES_DRAWN))
    return blocks.section(
        "The members of each cluster",
        blocks.figures(*charts),
        blocks.text(f"Only the {len(drawn)} clearest are drawn." * (drawn != names), css="note"),
        _by_answers(findings, blocks),
        blocks.folded("The model's own effects, if it is right", model),
    )


def _by_answers(findings: Findings, blocks: Blocks) -> Html:
    """The cards' figures again, without the pull of the prior."""
    rows = [
        [
            f"{label_of(findings.record, cluster)}. {trait.covariate.name}: "
            + ("average" if trait.category is None else trait.covariate.categories[trait.category]),
            *trait.figures[1:],
            trait.figures[0],
        ]
        for cluster, its_traits in enumerate(traits(findings), start=1)
        for trait in its_traits
        if len(trait.figures) == 3
    ]
    if all(on_card == by_answers for _, on_card, by_answers, _ in rows):
        return Html("")
    return blocks.folded(
        "If people were placed by their answers alone",
        blocks.text(
            "What we know about the people helped to form the clusters, which widens the gaps on "
            "the cards. Placing them by their answers alone narrows the gaps.",
            css="note",
        ),
        blocks.table(
            ["Cluster and characteristic", "On the card", "By answers alone", "All"], rows
        ),
        css="printed",
    )


def profile(telling: Telling, blocks: Blocks) -> Html:
    if (banner := banners.of_the_profile(telling)) is None:
        return Html("")
    header, *rows = banners.as_text(banner, banners.headings(telling))
    table = markup.table(header, rows, css="numbers banner")
    return blocks.section(banner.title, tag("p", " ".join(banner.notes), css="note"), table)


def evidence(findings: Findings, blocks: Blocks) -> Html:
    if not findings.record.data.covariates:
        return Html("")
    return blocks.folded("The evidence for each covariate", numbers(findings.evidence))
