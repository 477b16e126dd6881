"""The report: findings in plain words first, then figures, and last the checks."""

import os
from importlib.resources import files

from bmmx.report import appendix, cards, covariates, questions, rankings
from bmmx.report.blocks import Blocks, numbers
from bmmx.report.markup import Html, tag
from bmmx.report.reading import overall_sentence, reading_section
from bmmx.report.summary import caveats
from bmmx.report.telling import Telling
from bmmx.report.terms import Terms
from bmmx.results.convergence import convergence_problems
from bmmx.results.rivals import rivals
from bmmx.storage.atomic import atomic_write
from bmmx.validation.findings import Findings
from bmmx.validation.scoreboard import Scoreboard

_NEEDS = ("structure", "replicated", "resamples", "overlaps", "moves", "steps", "profile_estimates")

_HEAD = (
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def write_report(
    telling: Telling,
    path: str | os.PathLike[str],
    comparison: Scoreboard | None = None,
    *,
    examples: bool,
) -> None:
    """With `examples`, it shows two people's cells."""
    with atomic_write(path) as file:  # Opened first, so that a bad path fails before the drawing.
        telling.findings.work_out(*needs_of(telling.terms))
        file.write(_page(telling, comparison, examples).encode())


def needs_of(terms: Terms) -> tuple[str, ...]:
    """The findings that a report works out first. The slow ones lead."""
    return _NEEDS if terms.ends else ("scores_to_chart", *_NEEDS)


def _page(telling: Telling, comparison: Scoreboard | None, examples: bool) -> str:
    findings, title, subject = telling.findings, telling.title, telling.subject
    data, terms, blocks = findings.record.data, telling.terms, Blocks(telling.terms)
    style = Html(files("bmmx.report").joinpath("style.css").read_text(encoding="utf-8"))
    head = tag("head", Html(_HEAD), tag("title", title or subject), tag("style", style))
    body = tag(
        "body",
        tag("h1", title or subject),
        _problems(findings, blocks),
        blocks.text(title and f"{subject}.", overall_sentence(data, terms), css="lead"),
        _questions(questions.answers(findings), terms),
        _caveats(findings, blocks),
        cards.section(findings, blocks),
        covariates.profile(telling, blocks),
        rankings.section(findings, blocks),
        rankings.scores(findings, blocks),
        covariates.known_labels(findings, blocks),
        covariates.what_they_move(findings, blocks),
        covariates.who_belongs_where(findings, blocks),
        appendix.number_of_clusters(findings, blocks, comparison),
        reading_section(data, telling.full_names, blocks, shows_cells=examples),
        appendix.fit_to_answers(findings, blocks),
        appendix.calculation(
            findings, blocks, _questions([questions.settled(findings.record)], terms)
        ),
        appendix.methods_section(findings, blocks, has_profile=telling.profile is not None),
    )
    return f'<!DOCTYPE html>\n<html lang="en">{head.source}{body.source}</html>\n'


def _questions(answers: list[questions.Answer], terms: Terms) -> Html:
    lines = [
        tag(
            "p",
            tag("strong", terms.say(f"{answer.question} {answer.verdict}")),
            f" {terms.say(answer.grounds)}",
            css=answer.grade,
        )
        for answer in answers
    ]
    return tag("div", *lines, css="questions")


def _problems(findings: Findings, blocks: Blocks) -> Html:
    """The checks come last, unless they fail."""
    if not (problems := convergence_problems(findings.record)):
        return Html("")
    return tag(
        "section",
        tag(
            "p", tag("strong", "Did the calculation settle? No."), " Do not rely on this page yet."
        ),
        blocks.bullets(problems),
        blocks.text("A chain is one run of the calculation.", css="note"),
        css="verdict bad",
    )


def _caveats(findings: Findings, blocks: Blocks) -> Html:
    if not (sentences := caveats(findings, for_a_client=True)):
        return Html("")
    record = findings.record
    parts = [tag("p", tag("strong", "Keep in mind")), blocks.bullets(sentences)]
    if record.groupings is not None and (others := rivals(record)).height:
        parts.append(blocks.folded("The other ways to group the people", numbers(others)))
    return tag("section", *parts, css="verdict partial")
