"""The workbook's first sheets, which are for people to read and say what the report says."""

from collections.abc import Iterator

from bmmx.export.spreadsheets import Entry, Line, Sheet
from bmmx.report import banners, cards, questions
from bmmx.report.banners import Banner, Block, Cell
from bmmx.report.methods import methods
from bmmx.report.reading import overall_sentence
from bmmx.report.summary import caveats
from bmmx.report.telling import Telling
from bmmx.results.convergence import convergence_problems
from bmmx.results.names import label_of
from bmmx.validation.short_form import ShortForm

_LABELS_WIDTH, _FIGURE_WIDTH, _LETTERS_WIDTH, _TEXT_WIDTH = 44, 13, 6, 84


def sheets_of(telling: Telling, form: ShortForm | None) -> dict[str, Sheet]:
    """The `form` has the items' short names."""
    sheets = {"Summary": Sheet([_TEXT_WIDTH], list(_summary(telling)))}
    for name, banner in (
        ("Items by cluster", banners.of_the_items(telling)),
        ("People by cluster", banners.of_the_covariates(telling)),
        ("Profile by cluster", banners.of_the_profile(telling)),
    ):
        if banner is not None:
            sheets[name] = _banner(banner, banners.headings(telling))
    if form is not None:
        sheets["Short form look-up"] = _look_up(telling, form)
    return sheets


def _summary(telling: Telling) -> Iterator[Line]:
    findings, record = telling.findings, telling.findings.record

    def part(heading: str, *sentences: str | None) -> Iterator[Line]:
        yield from ([], [Entry(heading, "heading")]) if heading else ()
        yield from ([Entry(telling.terms.say(text), "text")] for text in sentences if text)

    yield [Entry(telling.title or telling.subject, "title")]
    overall = overall_sentence(record.data, telling.terms)
    yield from part("", telling.title and f"{telling.subject}.", overall)
    if problems := convergence_problems(record):
        yield from part("The calculation did not settle. Do not rely on this yet.", *problems)
    for answer in questions.answers(findings):
        yield from part(telling.terms.say(f"{answer.question} {answer.verdict}"), answer.grounds)
    if sentences := caveats(findings, for_a_client=True):
        yield from part("Keep in mind", *sentences)
    for card in cards.cards_of(findings, telling.terms):
        heading = f"{card.heading}, with {telling.terms.say(card.size)}"
        heading = heading if card.heading else "What they have in common"
        yield from part(heading, *card.sentences, *card.traits, card.stability)
    yield from part(
        "How to read this workbook",
        " ".join(cards.notes(findings)),
        "The sheets whose names begin with a capital have the same figures as the report. The "
        "others are long tables for programs. In those, “size” and “covariate_profile” also count "
        "any people who gave no order, by a guess at their cluster.",
    )
    paragraph, references = methods(findings, has_profile=telling.profile is not None)
    yield from part("Methods", paragraph)
    yield from ([Entry(reference, "text")] for reference in references)


def _banner(banner: Banner, headings: list[str]) -> Sheet:
    """Each figure has its letters in the next column, so that it stays a number."""
    # One cluster is everyone.
    count = len(headings) if len(headings) > 2 else 1
    lines: list[Line] = [
        [Entry(banner.title, "title")],
        *([Entry(note, "note")] for note in banner.notes if count > 1),
        [Entry(text, "header") for name in ["", *headings[:count]] for text in (name, "")][1:],
    ]
    fixed = len(lines)
    for block in banner.blocks:
        lines += _block(block, count)
    return Sheet([_LABELS_WIDTH, *[_FIGURE_WIDTH, _LETTERS_WIDTH] * count], lines, fixed)


def _block(block: Block, count: int) -> Iterator[Line]:
    yield from ([], [Entry(block.heading, "heading")]) if block.heading else ()
    for label, cells in block.rows:
        line, margins = [Entry(label, "label")], [Entry("95% margin", "small")]
        for cell in cells[:count]:
            line += [Entry(cell.rounded(cell.value), _format(cell)), Entry(cell.letters, "letters")]
            margins += [Entry(cell.margin, "small"), Entry("")]
        yield from [line, margins] if any(cell.margin for cell in cells[:count]) else [line]


def _format(cell: Cell) -> str:
    plain = "#,##0" + ("." + "0" * cell.decimals) * bool(cell.decimals)
    return {"share": "0%", "date": "yyyy-mm-dd"}.get(
        cell.unit, plain if cell.is_plain else "0.00E+00"
    )


def _look_up(telling: Telling, form: ShortForm) -> Sheet:
    record, say = telling.findings.record, telling.terms.say
    places = [f"Rank {place + 1}" for place in range(len(form.items))]
    lines: list[Line] = [
        [Entry(say("A short question that places new people"), "title")],
        [Entry(say(str(form)), "note")],
        [Entry(name, "header") for name in (*places, "Cluster", "Probability")],
    ]
    rows = form.table.select("cluster", "probability").iter_rows()
    for order, (cluster, chance) in zip(form.orders, rows, strict=True):
        names = (Entry(item, "label") for item in order)
        name = label_of(record, cluster) if record.names else cluster
        lines.append([*names, Entry(name, "0"), Entry(round(chance, 2), "0%")])
    return Sheet([24] * len(places) + [_FIGURE_WIDTH] * 2, lines, 3)
