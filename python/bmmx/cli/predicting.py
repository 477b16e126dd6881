"""`bmmx predict`: a new file, read as the fitted one was, and its people's memberships."""

from argparse import Namespace
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import fields, replace

import polars as pl

import bmmx
from bmmx.bridge.design import Design
from bmmx.bridge.problem import design_for
from bmmx.cli import terminal
from bmmx.cli.arguments import build_parser
from bmmx.cli.columns import find_covariates
from bmmx.cli.loading import READER_OPTIONS, file_options, load_preferences
from bmmx.cli.outputs import Outputs, own_rows
from bmmx.data.checks.assessors import Groups
from bmmx.data.covariates.columns import read_grouped_covariates
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.formats import FileOptions, Table, open_table
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.formats.naming import find_column
from bmmx.data.formats.text_file import NotUnicode
from bmmx.data.glance import ANSWER_COLUMNS
from bmmx.data.messages import folded, listing, warn, without_doubts
from bmmx.data.preferences import Preferences
from bmmx.data.readers.layouts import covariate_columns, errors_located
from bmmx.data.readers.preflib import is_preflib
from bmmx.errors import DataError
from bmmx.export.spreadsheets import defused, write_csv
from bmmx.prediction.new_assessors import people_without_answers
from bmmx.results.words import counted

_FILE_OPTIONS = [option.name for option in fields(FileOptions)]


def predict(arguments: Namespace) -> None:
    if arguments.weight is not None:
        raise ValueError("Weights do not affect who belongs to which cluster. Leave out weight=.")
    if arguments.output is not None and arguments.output.suffix.lower() != ".csv":
        raise ValueError(
            f"The memberships are written as CSV. Name the file like {arguments.output.stem}.csv."
        )
    Outputs(segments=arguments.segments, scores=arguments.scores, table=arguments.output).check(
        [arguments.file, arguments.new, arguments.covariate_file, arguments.design]
    )
    posterior = bmmx.load(arguments.file)
    has_clusters = isinstance(posterior, bmmx.Posterior)
    if not has_clusters and (arguments.output or arguments.segments or not arguments.scores):
        raise ValueError(f"{arguments.file} holds utilities and no clusters. Give only --scores.")
    if arguments.scores:
        names = Design.of(posterior.data.covariates).names
    else:
        names = design_for(posterior.data, posterior.settings).names
    used = [covariate for covariate in posterior.data.covariates if covariate.name in names]
    if arguments.most_variable not in (None, len(posterior.items)):
        raise ValueError("The fit has chosen its items already. Leave out most_variable=.")
    options = Namespace(**vars(arguments) | {"file": arguments.new, "most_variable": None})
    if options.items is not None:  # They need not be the fit's, and the reader seeks no others.
        options.unknown_items = None
    before = _remembered(posterior.data)
    source = None if is_preflib(options.file) else _opened(options, before)
    with without_doubts() if options.layout is None and before.layout else nullcontext():
        new = _read(options, source, before, posterior.data, used)
    new = _with_fitted_names(new, posterior.data)
    new = new.over_items(posterior.items, unknown_items=arguments.unknown_items)
    who = counted(len(new), "assessor")
    if arguments.segments is not None:
        rows = None if source is None else own_rows(source, new)
        posterior.save_segments(arguments.segments, rows, new=new)
        terminal.tell(f"Wrote the segments of {who} to {arguments.segments}")
    if arguments.scores is not None:
        (posterior.utilities() if has_clusters else posterior).save_scores(arguments.scores, new)
        terminal.tell(f"Wrote the scores of {who} to {arguments.scores}")
    if arguments.output is not None:
        write_csv(posterior.predict(new), arguments.output)
        terminal.tell(f"Wrote the memberships of {who} to {arguments.output}")
    elif arguments.segments is None and arguments.scores is None:
        text = defused(posterior.predict(new)).write_csv(quote_style="non_numeric")
        terminal.show(text.rstrip("\n"))


def _read(
    options: Namespace,
    table: Table | None,
    before: Namespace,
    fitted: Preferences,
    used: list[Covariate],
) -> Preferences:
    if table is None:
        _fill(options, before, ["unranked", "reverse"] if before.layout is None else ["unranked"])
    elif options.layout is None:
        if before.layout is None:
            warn(
                "This fit does not say how its file was read, so ranks are assumed. If they are "
                "not, give --layout."
            )
        _fill(options, before, ["layout", *(name for name in READER_OPTIONS if name != "weight")])
    if options.covariate_file is not None:
        _fill(options, before, ["on"])
    is_wide = options.layout in (None, "ranks", "scores")
    if options.covariates is None and used:
        options.covariates = _covariate_words(options, table, used)
    if table is None:
        return load_preferences(options, terminal.tell)
    options.items = options.items or list(fitted.items)
    if (
        options.assessor
        and not _has_any(table, [options.assessor])
        and options.assessor == before.assessor
    ):
        options.assessor = None if is_wide or options.layout == "orderings" else options.assessor
    answers = [getattr(options, name) for name in (*ANSWER_COLUMNS, *["items"] * is_wide)]
    columns = [
        name
        for answer in answers
        if answer
        for name in ([answer] if isinstance(answer, str) else answer)
    ]
    if _has_any(table, columns) or any(
        ".." in name or "*" in name or "col:" in name for name in columns
    ):
        return load_preferences(options, terminal.tell, table)
    if not used or options.covariates is None:
        raise DataError(
            f"{table.name} has neither the answers' columns, {listing(columns, 4)}, nor covariates "
            f"that the fit used. Its columns are {listing(table.columns, 20)}. Name those of the "
            "answers as for bmmx fit."
        )
    terminal.tell(
        f"{table.name} has none of {listing(columns, 4)}, so only the covariates place its people."
    )
    return _of_covariates(table, options, fitted)


def _covariate_words(
    options: Namespace, table: Table | None, used: list[Covariate]
) -> list[str] | None:
    absent = [
        covariate.name for covariate in used if not (table and _has_any(table, [covariate.name]))
    ]
    if options.covariate_file or not absent:
        return [_word_for(covariate) for covariate in used]
    if len(absent) < len(used):
        raise DataError(
            f"{options.file.name} lacks {listing(absent, 10)} of the covariates that the fit used. "
            "Add a column for each, left empty if unknown, or a table with --covariate-file."
        )
    warn(f"{options.file.name} has none of the covariates, so only the answers place its people.")
    return None


def _with_fitted_names(new: Preferences, fitted: Preferences) -> Preferences:
    """Columns are found whatever their case and spacing, but the fit knows one spelling."""
    names = _respelled(
        [covariate.name for covariate in new.covariates],
        [covariate.name for covariate in fitted.covariates],
    )
    covariates = (
        replace(covariate, name=name) for covariate, name in zip(new.covariates, names, strict=True)
    )
    return replace(new, items=_respelled(new.items, fitted.items), covariates=tuple(covariates))


def _respelled(names: Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    """Only where one of each folds alike, so that no two names become one."""
    counts = Counter(map(folded, names)), Counter(map(folded, known))
    spellings = {
        folded(spelling): spelling
        for spelling in known
        if all(n[folded(spelling)] == 1 for n in counts)
    }
    return tuple(spellings.get(folded(name), name) for name in names)


def _remembered(fitted: Preferences) -> Namespace:
    """A saved fit is not trusted, so its options are parsed as if they had been typed."""
    known, words = {"layout", "on", *READER_OPTIONS, *_FILE_OPTIONS}, ["predict", "saved", "new"]
    known.remove("design")  # No saved fit may choose a file to be opened.
    for name, values in fitted.reading.items():
        flag = "--" + name.replace("_", "-")
        if name in known and (values or name in ("ties", "reverse", "transpose")):
            words += [f"{flag}={value}" for value in values] or [flag]
    return build_parser().parse_args(words)


def _fill(options: Namespace, before: Namespace, names: Collection[str]) -> None:
    for name in names:
        if getattr(options, name) is None:
            setattr(options, name, getattr(before, name))


def _opened(options: Namespace, before: Namespace) -> Table:
    """With those of the first file's options that apply to this one."""
    typed = file_options(options).given()
    _fill(options, before, [name for name in _FILE_OPTIONS if name != "encoding"])
    try:
        table = open_table(options.file, file_options(options))
    except NotUnicode:
        _fill(options, before, ["encoding"])
        table = open_table(options.file, file_options(options))
    for name in set(_FILE_OPTIONS) - typed - table.heeded:
        setattr(options, name, None)
    return table


def _has_any(table: Table, names: Collection[str]) -> bool:
    return not {folded(alias) for alias in table.aliases}.isdisjoint(map(folded, names))


def _word_for(covariate: Covariate) -> str:
    """True and false are spelled in many ways, which only a column of no stated kind allows for."""
    is_flag = covariate.categories and set(covariate.categories) <= {"true", "false"}
    return covariate.name if is_flag else f"{covariate.name}:{covariate.kind}"


def _of_covariates(table: Table, options: Namespace, fitted: Preferences) -> Preferences:
    for note in table.notes:
        terminal.tell(terminal.as_flags(note))
    kinds = find_covariates(options.covariates, table.aliases)
    columns = covariate_columns(table, kinds)
    ids = (name for name in (options.assessor, *fitted.reading.get("on", ()), ROW_NAMES) if name)
    if id_name := next(
        (find_column(name, table.aliases, "assessor") for name in ids if _has_any(table, [name])),
        None,
    ):
        columns[id_name] = table.names(id_name)
    with errors_located(table):
        groups = Groups.read(frame := pl.DataFrame(columns), id_name)
        covariates = read_grouped_covariates(frame, kinds, groups)
    return people_without_answers(fitted.items, groups, id_name, covariates)
