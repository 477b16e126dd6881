"""Items in order: all in one cell, or in a grid of marks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import polars as pl

from bmmx.data.checks.misreadings import delimiter_of, split_list
from bmmx.data.readers.ballots import OVERVOTE
from bmmx.data.readers.mark_grid import mark_in, positions_of_marks
from bmmx.data.vocabulary import TICKS, UNTICKED
from bmmx.data.wording import RANKING, SELECT_ALL, direction_in, says
from bmmx.errors import DataError
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, kin, names_of
from bmmx.inspection.finders.ballots import Ballots
from bmmx.inspection.proposal import Options, Proposal, Way

_PRIORITIES = "(\\w+ )?priorit(y|ies)( list)?"
_CELLS_TRIED = 500
_MOST_REPEATS = 0.25
_LEAST_SHARE = 0.6


def find_lists(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    for column in columns:
        if column.is_plain_number or column.is_display_order or not (signs := _signs(column)):
            continue
        ballots = _split(column, signs)
        if not ballots.are_names or ballots.share_repeating > _MOST_REPEATS:
            continue
        # Ticked boxes may be listed in the order of the clicks, so a varying order is no proof.
        is_asked = signs["delimiter"] == ">" or says(column.header, RANKING)
        is_asked |= column.is_called(_PRIORITIES)
        may_be_top = len(set(ballots.lengths.tolist())) == 1 and says(
            column.header, "top|best|most"
        )
        is_open = ballots.vary_in_order and (is_asked or may_be_top or len(columns) <= 3)
        if not (ballots.are_complete or is_open) or (
            says(column.header, SELECT_ALL) and not is_asked
        ):
            continue
        way = ballots.way({"positions": [column.name]} | signs, "the best is listed first")
        description = (
            f"the whole ranking in one cell, with {signs['delimiter']!r} between the items"
        )
        found = Proposal(description, [column.name], [way], 2, column.heading.text or column.name)
        if not (ballots.are_complete or is_asked):
            found.doubt = "The lists may be ticked boxes, whose order says nothing."
        elif direction_in(column.header, 1, len(ballots.names)) in (0, 1):
            found.doubt = "The question leaves open whether the best or the worst is listed first."
            found.ways.append(
                Way(way.layout, way.options | {"reverse": True}, "the worst is listed first")
            )
        found.assumptions = ballots.remarks()
        yield found


def _signs(column: Column) -> Options:
    """The options that split its cells, if they are lists."""
    cells = column.text.drop_nulls().unique(maintain_order=True).head(_CELLS_TRIED).to_list()
    if any("=" in cell for cell in cells) and any(">" in cell for cell in cells):
        untied = [cell.replace("=", ">") for cell in cells]
        if delimiter_of(untied) == ">":
            return {"delimiter": ">", "ties": True}
    # Microsoft Forms ends every item with a semicolon, which tells even if all agree.
    is_form = bool(cells) and all(cell.endswith(";") and cell.count(";") > 2 for cell in cells)
    delimiter = delimiter_of(cells) or ";" * is_form
    return {"delimiter": delimiter} if delimiter else {}


def _split(column: Column, signs: Options) -> Ballots:
    text = column.text.str.replace_all("=", ">") if "ties" in signs else column.text
    parts = [split_list(cell, signs["delimiter"]) if cell else [] for cell in text]
    lists, length = pl.Series(parts, dtype=pl.List(pl.String)), max(map(len, parts))
    return Ballots([lists.list.get(at, null_on_oob=True).replace("", None) for at in range(length)])


def find_marks(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    def contest(column: Column) -> tuple[str] | None:
        return (found[0] or column.question or "",) if (found := mark_in(column.name)) else None

    for group in kin((column for column in columns if column.n_distinct <= 5), contest):
        names = names_of(group)
        with suppress(DataError):
            cells = pl.DataFrame({column.name: column.text.str.to_lowercase() for column in group})
            frame = pl.DataFrame([column.is_in(TICKS) for column in cells])
            n_others = sum((~column.is_in([*TICKS, *UNTICKED])).sum() for column in cells)
            items, ranks = positions_of_marks(frame, names, str)
            ballots = Ballots([text for _, text in ranks], len(items))
            if not ballots.are_names or n_others > max(3, cells.height / 5):
                continue
            # Any grid of ticks could be read so, but would give overvotes and repeats throughout.
            share = 1 - max(ballots.share_repeating, (ballots.marks == OVERVOTE).any(axis=1).mean())
            if share > _LEAST_SHARE:
                description = "a column per item and rank, which is marked or not"
                way, title = ballots.way({"marks": names}), (contest(group[0]) or [""])[0]
                yield Proposal(description, names, [way], 2 * share * len(names), title)
