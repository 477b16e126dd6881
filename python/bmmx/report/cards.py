"""The section of the report with a card for each cluster."""

import polars as pl

from bmmx.options import CLEARLY_STABLE
from bmmx.report import wording
from bmmx.report.blocks import Blocks
from bmmx.report.markup import Html, tag
from bmmx.report.terms import Terms
from bmmx.report.traits import made_by_the_prior, traits
from bmmx.results.clusters import answered_sizes
from bmmx.results.form_order import WAYS, clusters_of_the_form
from bmmx.results.names import label_of
from bmmx.results.redundant import redundancies
from bmmx.results.weighting import weights_sentence
from bmmx.results.words import counted
from bmmx.validation.findings import Findings


def cards(findings: Findings, blocks: Blocks) -> Html:
    record, tastes = findings.record, _tastes(findings, blocks.terms)
    if record.settings.clusters == 1:
        parts = (blocks.text(*tastes), blocks.text(*_notes(findings), css="note"))
        return blocks.section("What they have in common", tag("div", *parts, css="card"))
    sizes, described = answered_sizes(record), traits(findings) if findings.supported else None
    redundant, made = redundancies(record), []
    for index, taste in enumerate(tastes):
        share = wording.percent(sizes[index] / max(sizes.sum(), 1))
        if record.data.weights is not None:
            share = f"{wording.percent(findings.weights[index])} weighted"
        card = [
            tag("h3", f"Cluster {label_of(record, index + 1)}"),
            blocks.text(f"{counted(sizes[index], 'assessor')} ({share})", css="note"),
        ]
        if what := redundant.get(index):
            card.append(blocks.text(f"It is {what}, and has no tastes of its own."))
        elif sizes[index] == 0:
            card.append(blocks.text("No person is more likely in it than in another."))
        else:
            profile = findings.item_profile.filter(pl.col("cluster") == index + 1)
            card += map(blocks.text, [taste, *wording.contrast(profile, blocks.terms)])
        card.append(blocks.text(wording.commonest_label(record, index + 1)))
        if sizes[index] and described and what != "empty":
            texts = [trait.text for trait in described[index]]
            nothing = "None of the characteristics that go with the answers stands out."
            card.append(blocks.bullets(texts) if texts else blocks.text(nothing))
        if (stability := findings.stability["stability"][index]) is not None:
            solid = "comes back" if stability >= CLEARLY_STABLE else "may not come back"
            card.append(blocks.text(f"It {solid} in another sample.", css="note"))
        made.append(tag("div", *card, css="card"))
    return blocks.section(
        f"The {len(made)} clusters",
        tag("div", *made, css="cards broad" if len(made) == 4 else "cards"),
        blocks.text(*_notes(findings), css="note"),
    )


def _tastes(findings: Findings, terms: Terms) -> list[str]:
    record = findings.record
    tastes = [wording.taste(steps, record.data.items, terms) for steps in findings.steps]
    said = [
        f"They have the same top and bottom items as cluster {tastes.index(taste) + 1}."
        if taste in tastes[:index]
        and " sure" not in taste
        and (taste.count(":") > 1 or not terms.ends)
        else taste
        for index, taste in enumerate(tastes)
    ]
    for index, (way, followers, members) in clusters_of_the_form(record).items():
        counts = f"Of its {members:,} members, {followers:,} gave the items in just {WAYS[way]}."
        doubt = "That may be a way of answering, and not a taste."
        is_doubtful = way in findings.form_order or 2 * followers > members
        same = f"Its consensus is the form's own order{', reversed' * (way < 0)}."
        said[index] = f"{counts} {doubt}" if is_doubtful else f"{said[index]} {same} {counts}"
    return said


def _notes(findings: Findings) -> list[str]:
    record = findings.record
    notes: list[str | None] = ["Items joined by “and” are in no sure order."]
    if record.settings.clusters > 1:
        notes += [
            "A cluster is a set of people with similar preferences.",
            "Average ranks, where 1 is the top, count each person by the chance of being a member.",
            "The other figures are of the people assigned to each cluster.",
            wording.sway(findings),
            made_by_the_prior(findings),
        ]
    return list(filter(None, [*notes, weights_sentence(record.data)]))
