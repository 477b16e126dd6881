"""The files that a command writes, checked before the work that fills them."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.checks import whole_number
from bmmx.cli import terminal
from bmmx.cli.columns import split_lists
from bmmx.comparison import Comparison
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.formats import Table
from bmmx.data.messages import folded
from bmmx.data.preferences import Preferences
from bmmx.export import tables
from bmmx.export.spreadsheets import check_table_name, is_workbook
from bmmx.posterior import Posterior
from bmmx.report import page, summary
from bmmx.report.telling import Telling
from bmmx.report.terms import Terms
from bmmx.results.item_names import labelled
from bmmx.results.names import with_names
from bmmx.storage.atomic import is_read_only, temporary_in
from bmmx.validation.short_form import MOST_ITEMS

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".sav", ".dta")
_WORDING = ("title", "item_labels", "noun", "measurements", "adjective")


@dataclass(frozen=True)
class Outputs:
    """`table` is that of `predict`, and `wording` is for the report and the workbook."""

    save: Path | None = None
    report: Path | None = None
    tables: Path | None = None
    segments: Path | None = None
    scores: Path | None = None
    table: Path | None = None
    wording: Mapping[str, Any] = field(default_factory=dict)
    examples: bool = False
    short_form: int | None = None
    people: bool = True

    def check(self, inputs: Iterable[Path | None]) -> None:
        """Refuse paths that cannot be written, or that would replace an input or each other."""
        book = self.tables if self.tables is not None and is_workbook(self.tables) else None
        sheets = [path for path in (self.segments, self.scores, book) if path]
        files = [path for path in (self.save, self.report, self.table) if path] + sheets
        taken = [(path, "an input") for path in inputs if path is not None]
        for path in files:
            _check_folder(path.resolve().parent, path)
        if self.tables is not None and book is None:
            folder = self.tables.resolve()
            _check_folder(next(up for up in (folder, *folder.parents) if up.exists()), self.tables)
            taken += [(up, "the folder of --tables") for up in (folder, *folder.parents)]
            files += [self.tables / f"{name}.csv" for name in tables.NAMES]
        for path in files:
            if path.exists() and (not path.is_file() or is_read_only(path)):
                what = "read-only" if path.is_file() else "not a regular file"
                raise OSError(f"Cannot write {path}: it is {what}. Choose another name.")
            if path.exists():
                _check_unlocked(path)
            for other, role in taken:
                if _same_file(path, other):
                    raise ValueError(f"Cannot write {path}: it is {role}. Choose another name.")
            taken.append((path, "also another output"))
        for file, flag, suffix in ((self.save, "save", "bmmx"), (self.report, "report", "html")):
            if file is not None and file.suffix.lower() in _DATA_SUFFIXES:
                raise ValueError(
                    f"--{flag} does not write {file.suffix} files. End the name in .{suffix}, "
                    "or use --tables for CSV."
                )
        for path in sheets:
            check_table_name(path)
        flags = [*self.wording] * (book is None) + ["examples"] * self.examples
        if self.report is None and flags:
            flag = min(flags).replace("_", "-")
            raise ValueError(f"--{flag} is for the report. Add --report FILE, or leave it out.")
        if not self.people and self.save is None:
            raise ValueError("--no-people is for the saved fit. Add --save FILE, or leave it out.")
        if self.short_form is not None and self.tables is None:
            raise ValueError("--short-form is for the tables. Add --tables, or leave it out.")

    def report_options(self, data: Preferences) -> dict[str, Any]:
        """Checked, so that a slip shows before the fit."""
        options = dict(self.wording)
        if "item_labels" in options:
            options["item_labels"] = labelled(data.items, _labels(options["item_labels"], data))
        if self.short_form is not None:
            whole_number("--short-form", self.short_form, 2, min(MOST_ITEMS, data.n_items))
        self.terms(data)
        return options

    def terms(self, data: Preferences) -> Terms:
        return Terms.of(data, *map(self.wording.get, ("noun", "measurements", "adjective")))

    def write(
        self,
        posterior: Posterior,
        show: Callable[[], None],
        remark: Callable[[str], None],
        comparison: Comparison | None = None,
        rows: pl.DataFrame | None = None,
        profiled: Sequence[Covariate] = (),
    ) -> None:
        """`show` prints the summary. An error is raised only once all the rest is done."""
        errors: list[Exception] = []

        def attempt(work: Callable[[], object], done: str = "") -> None:
            try:
                work()
            except Exception as error:
                errors.append(error)
            else:
                if done:
                    remark(done)

        # The fit is saved at once, because the rest can be made again from it.
        save = partial(posterior.save, people=self.people)
        if self.save is not None:
            attempt(partial(save, self.save), f"Saved the fit to {self.save}")
        saves_again, whole = self.save is not None and not errors, comparison or posterior
        options = self.report_options(posterior.data)
        needs = [*page.needs_of(self.terms(posterior.data))] * bool(self.report)
        needs += tables.NEEDS * bool(self.tables)
        posterior.findings.work_out(*needs, *summary.NEEDS)
        attempt(show)
        profile = None
        if profiled:
            profile = with_names(posterior.findings.profile(profiled), posterior.record)
            telling = Telling.of(posterior.findings, profile, **options)
            attempt(lambda: terminal.show(f"\n{summary.profile_as_text(telling)}"))
        of_report = {**options, "profile": profile, "examples": self.examples}
        of_tables = options if self.tables is not None and is_workbook(self.tables) else {}
        of_tables = {**of_tables, "profile": profile, "short_form": self.short_form}
        if self.save is not None and saves_again:
            attempt(partial(save, self.save))
        writers: list[tuple[Path | None, str, Callable[[Path], None]]] = [
            (self.segments, "segments", partial(posterior.save_segments, frame=rows)),
            (self.scores, "scores", lambda path: posterior.utilities().save_scores(path)),
            (self.tables, "tables", partial(whole.save_tables, **of_tables)),
            (self.report, "report", partial(whole.report, **of_report)),
        ]
        for path, what, writer in writers:
            if path is not None:
                attempt(partial(writer, path), f"Wrote the {what} to {path}")
        for error in errors[:-1]:
            terminal.tell(f"Error: {terminal.describe(error)}")
        if errors:
            raise errors[-1]


def options_in(arguments: Namespace) -> dict[str, Any]:
    """The fields of `Outputs` that are no files."""
    wording = {name: value for name in _WORDING if (value := getattr(arguments, name)) is not None}
    others = {name: getattr(arguments, name) for name in ("examples", "short_form", "people")}
    return {"wording": wording, **others}


def own_rows(table: Table, data: Preferences) -> pl.DataFrame:
    """The cells as the file has them. Only the columns that say whose they are get their types."""
    ids, counts = (data.reading.get(option, ()) for option in ("assessor", "count"))
    typed = {name: table.names(name) for name in ids} | {
        name: table.values(name) for name in counts
    }
    return pl.DataFrame(
        [typed.get(name, column).alias(name) for name, column in table.cells.to_dict().items()]
    )


def _labels(words: list[str], data: Preferences) -> list[str] | dict[str, str]:
    if not all("=" in word for word in words):
        return words if len(words) == data.n_items else split_lists(words)
    spelling = {folded(item): item for item in data.items}
    pairs = (word.rpartition("=") for word in words)
    return {
        old if old in data.items else spelling.get(folded(old), old): new for old, _, new in pairs
    }


def _check_folder(folder: Path, path: Path) -> None:
    if not folder.is_dir():
        raise OSError(
            f"Cannot write {path}: {folder} is not a folder. Create it, or choose another."
        )
    try:
        # Where Windows denies writing, tempfile tries other names almost for ever before Python
        # 3.13.
        probe = temporary_in(folder)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None


def _check_unlocked(path: Path) -> None:
    """Windows lets nobody replace a file that Excel has open."""
    try:
        path.open("r+b").close()
    except PermissionError:
        raise OSError(
            f"Cannot write {path}: another program has it open. Close it, or choose another name."
        ) from None


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.normcase(one.resolve()) == os.path.normcase(other.resolve())
