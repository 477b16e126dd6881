"""A card for each cluster: what it likes, what sets it apart, and who is in it."""

from typing import NamedTuple

import polars as pl

from bmmx.options import CLEARLY_STABLE
from bmmx.report import wording
from bmmx.report.blocks import Blocks
from bmmx.report.markup import Html, tag
from bmmx.report.terms import Terms
from bmmx.report.traits import made_by_the_prior, traits
from bmmx.results.clusters import answered_sizes, shares_as_told
from bmmx.results.form_order import WAYS, clusters_of_the_form
from bmmx.results.names import label_of
from bmmx.results.redundant import redundancies
from bmmx.results.weighting import weights_sentence
from bmmx.results.words import counted
from bmmx.validation.findings import Findings


class Card(NamedTuple):
    heading: str
    size: str
    sentences: list[str]
    traits: list[str]
    stability: str


def cards_of(findings: Findings, terms: Terms) -> list[Card]:
    record, tastes = findings.record, _tastes(findings, terms)
    if record.settings.clusters == 1:
        return [Card("", "", tastes, [], "")]
    sizes, described = answered_sizes(record), traits(findings) if findings.supported else None
    redundant, shares, cards = redundancies(record), shares_as_told(record, findings.weights), []
    for index, taste in enumerate(tastes):
        share = wording.percent(shares[index]) + " weighted" * (record.data.weights is not None)
        sentences: list[str | None]
        if what := redundant.get(index):
            sentences = [f"It is {what}, and has no tastes of its own."]
        elif sizes[index] == 0:
            sentences = ["No person is more likely in it than in another."]
        else:
            profile = findings.item_profile.filter(pl.col("cluster") == index + 1)
            sentences = [taste, *wording.contrast(profile, terms)]
        sentences.append(wording.commonest_label(record, index + 1))
        texts = []
        if sizes[index] and described and what != "empty":
            texts = [trait.text for trait in described[index]]
            sentences.append("Nothing that we know about them stands out." * (not texts))
        cards.append(
            Card(
                f"Cluster {label_of(record, index + 1)}",
                f"{counted(sizes[index], 'assessor')} ({share})",
                list(filter(None, sentences)),
                texts,
                _stability(findings, index),
            )
        )
    return cards


def section(findings: Findings, blocks: Blocks) -> Html:
    made = [
        tag(
            "div",
            tag("h3", card.heading) if card.heading else "",
            blocks.text(card.size, css="note"),
            *map(blocks.text, card.sentences),
            blocks.bullets(card.traits) if card.traits else "",
            blocks.text(card.stability, css="note"),
            css="card",
        )
        for card in cards_of(findings, blocks.terms)
    ]
    return blocks.section(
        "What they have in common" if len(made) == 1 else f"The {len(made)} clusters",
        tag("div", *made, css="cards broad" if len(made) == 4 else "cards"),
        blocks.text(*notes(findings), css="note"),
    )


def _stability(findings: Findings, cluster: int) -> str:
    if (stability := findings.stability["stability"][cluster]) is None:
        return ""
    if findings.structure.kind == "uniform":
        return "This cluster is only a cut of the noise."
    if stability >= CLEARLY_STABLE:
        return "This cluster is stable: we would expect to find it again in a new sample."
    return "This cluster is not stable: a new sample may not show it."


def _tastes(findings: Findings, terms: Terms) -> list[str]:
    record = findings.record
    said = [wording.taste(steps, record.data.items, terms) for steps in findings.steps]
    doubtful = wording.doubtful_clusters(findings)
    for index, (way, followers, members) in clusters_of_the_form(record).items():
        counts = f"Of its {members:,} members, {followers:,} gave the items in just {WAYS[way]}."
        doubt = "That may be a way of answering, and not a taste."
        same = f"Its consensus is the form's own order{', reversed' * (way < 0)}."
        said[index] = f"{counts} {doubt}" if index in doubtful else f"{said[index]} {same} {counts}"
    return [
        f"They have the same top and bottom items as cluster {said.index(taste) + 1}."
        if taste in said[:index] and all(wording.ends_of(steps, record.data.items))
        else taste
        for index, (taste, steps) in enumerate(zip(said, findings.steps, strict=True))
    ]


def notes(findings: Findings) -> list[str]:
    record = findings.record
    sentences: list[str | None] = ["Items joined by “and” are too close to put in order."]
    if record.settings.clusters > 1:
        sentences += [
            "A cluster is a set of people with similar preferences.",
            "Rank 1 is the top. Ranks and first choices count each person by their chance of being "
            "a member, and the other figures are of the people assigned to each cluster.",
            wording.sway(findings),
            made_by_the_prior(findings),
        ]
    return list(filter(None, [*sentences, weights_sentence(record.data)]))
