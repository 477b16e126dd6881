"""`inspect`: the ranking questions of a file, and how to read each."""

import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bmmx.data.checks.frames import Frame, as_polars
from bmmx.data.formats import FileOptions, Table, open_table
from bmmx.data.formats.excel import sheet_names
from bmmx.data.formats.frame import checked_options, refuse_unheeded
from bmmx.data.formats.opening import chosen_rows
from bmmx.data.formats.spellings import DateOrder, DecimalMark
from bmmx.data.formats.text_file import NotUnicode, read_text
from bmmx.data.readers.preflib import is_preflib
from bmmx.errors import DataError
from bmmx.inspection.finding import find_questions
from bmmx.inspection.question import Lines, Question
from bmmx.inspection.trial import Trial, without_false_rows
from bmmx.results.words import counted, shortened
from bmmx.sampling.progress import one_by_one

_WIDTH = 100


@dataclass(frozen=True, repr=False)
class Inspection:
    """What `inspect` found. Print it to check the readings.

    `questions` has the rankings first, and then the grids of ratings. `notes` say what was skipped.
    """

    name: str
    size: str
    columns: list[str]
    notes: list[str]
    questions: list[Question]

    def __repr__(self) -> str:
        def lines(question: Question) -> Iterator[str]:
            yield from wrapped(question.lines(lambda reading: reading.call))
            yield from filter(None, [question.call])

        return "\n".join(self.page(lines, wrapped))

    def page(
        self, lines: Callable[[Question], Iterator[str]], wrap: Callable[[Lines], Iterator[str]]
    ) -> Iterator[str]:
        """Lay the findings out as text.

        Parameters
        ----------
        lines : callable
            Gives the lines of one question.
        wrap : callable
            Turns labelled texts into lines.

        Yields
        ------
        str
            Each line of the page.
        """
        yield f"{self.name}: {self.size}"
        yield from wrap(("Note", note) for note in self.notes)
        for number, question in enumerate(self.questions, start=1):
            title = f": {shortened(question.title, _WIDTH - 12)}" if question.title else ""
            yield f"\nQuestion {number}{title}"
            yield from lines(question)

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain values.

        Returns
        -------
        dict
            What `bmmx inspect --json` prints.
        """
        return vars(self) | {"questions": [question.to_dict() for question in self.questions]}


def inspect(
    source: str | os.PathLike[str] | Frame,
    *,
    design: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    na: Sequence[str] | None = None,
    transpose: bool = False,
    where: Mapping[str, object] | None = None,
    without: Mapping[str, object] | None = None,
) -> Inspection:
    """Find the ranking questions and the grids of ratings in a file or a frame.

    Parameters
    ----------
    source : str, path, or frame
        The file, or a Polars or pandas frame.
    design : str or path, optional
        The file of a MaxDiff design.
    encoding : str, optional
        The file's code page, if it is not Unicode.
    separator : str, optional
        What separates the cells of a text file. By default it is worked out.
    decimal : "." or ",", optional
        The decimal mark, where the numbers leave it open.
    dates : "dmy" or "mdy", optional
        The order of day and month, where the dates leave it open.
    header_line : int, optional
        The line of the header, from 1, or 0 for none. By default it is worked out.
    sheet : str, optional
        The sheet of a workbook. By default the first visible one that holds a table.
    na : list of str, optional
        More texts that mark an empty cell. With "" among them, they replace the usual ones.
    transpose : bool, default False
        Whether the file has a row per item and a column per assessor.
    where : mapping, optional
        Keep only the rows with the given value in each given column.
    without : mapping, optional
        Leave out the rows with the given value, or any of a list, in a given column.

    Returns
    -------
    Inspection
        Print it to check the readings. Each of its `questions` has the reader's `call` as Python
        code, and the `data` that it gives. Both are `None` if the file does not settle the reading,
        and `needed` then says why.

    Examples
    --------
    >>> bmmx.simulate(n_items=8, s=1, d_rho=3, seed=1).frame.write_csv("survey.csv")
    >>> found = bmmx.inspect("survey.csv")
    >>> found.questions[0].data.n_items
    8
    """
    options = checked_options(
        encoding, separator, decimal, dates, header_line, sheet, na, transpose, where, without
    )
    plan = None if design is None else Path(design).expanduser()
    if isinstance(source, str | os.PathLike):
        return inspect_file(Path(source).expanduser(), options, plan)
    refuse_unheeded(options, {"where", "without"})
    table = Table("frame", as_polars(source), options)
    return _of_table(chosen_rows(table), Trial(None, plan, []))


def inspect_file(path: Path, options: FileOptions, design: Path | None) -> Inspection:
    trial = Trial(path, design, [])
    if is_preflib(path):
        refuse_unheeded(options, {"encoding"})
        question = trial.of_preflib(path, _with_encoding(path, options, trial.assumed))
        return Inspection(path.name, "a PrefLib or BLT file", [], [], [question])
    found, table = _of_file(path, options, trial)
    if "sheet" in table.heeded and options.sheet is None and not found.questions:
        for sheet in sheet_names(path)[1:]:  # The first is often a title page.
            with suppress(DataError):
                other, _ = _of_file(path, replace(options, sheet=sheet), trial)
                if other.questions:
                    return other
    return found


def _of_file(path: Path, options: FileOptions, trial: Trial) -> tuple[Inspection, Table]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = open_table(path, options)
        except NotUnicode:
            table = open_table(path, _with_encoding(path, options, trial.assumed))
    refuse_unheeded(options, table.heeded)
    notes = [*table.notes, *(str(each.message) for each in caught)]
    notes = [note for note in notes if "without=" not in note]  # The line will see to that.
    return _of_table(replace(table, notes=notes), trial), table


def _of_table(table: Table, trial: Trial) -> Inspection:
    size = f"{counted(table.cells.height, 'row')} and {counted(table.cells.width, 'column')}"
    with warnings.catch_warnings(action="ignore"):  # Those about used columns come again.
        found = find_questions(without_false_rows(table), may_turn=trial.path is not None)
        ways = [each.proposal.ways for each in found]
        if trial.design and all(its and "design" not in its[0].options for its in ways):
            raise ValueError(f"{table.name} has no picks that need a design. Leave out design=.")
        tried = map(trial.questions, one_by_one(found, "Trying the readings"))
        questions = [question for of_one in tried for question in of_one]
    notes = [*table.notes, *(note for each in found for note in each.columns[0].table.notes)]
    return Inspection(table.name, size, table.columns, list(dict.fromkeys(notes)), questions)


def _with_encoding(path: Path, options: FileOptions, assumed: list[str]) -> FileOptions:
    try:
        read_text(path, options.encoding)
    except NotUnicode:
        if options.encoding is not None:
            raise
        is_windows = not re.search(rb"[\x81\x8d\x8f\x90\x9d]", path.read_bytes())
        assumed.append(
            "The text is not Unicode, and is read as Western European. If names look garbled, give "
            "another encoding=."
        )
        return replace(options, encoding="cp1252" if is_windows else "latin-1")
    return options


def wrapped(lines: Lines) -> Iterator[str]:
    for label, text in lines:
        head = f"  {label + ':':<13} "
        if label.endswith("use"):  # It is to be copied.
            yield head + text
        else:
            indent = " " * len(head)
            yield textwrap.fill(
                text, _WIDTH, initial_indent=head, subsequent_indent=indent, break_on_hyphens=False
            )
