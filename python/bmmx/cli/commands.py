"""What each command does."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import polars as pl

import bmmx
from bmmx.cli import terminal
from bmmx.cli.arguments import SIMILARITIES
from bmmx.cli.columns import split_lists
from bmmx.cli.example import example_survey
from bmmx.cli.loading import file_options, load_with_profile
from bmmx.cli.outputs import Outputs, options_in, own_rows
from bmmx.cli.shell import command_line, users_shell
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.formats import open_table
from bmmx.data.messages import listing
from bmmx.data.preferences import Preferences, is_withheld, require_people
from bmmx.data.readers.preflib import is_preflib
from bmmx.report.reading import liking
from bmmx.report.terms import Terms
from bmmx.storage.atomic import atomic_write

_SAMPLER_OPTIONS = (
    "distance",
    "error_model",
    "likelihood",
    "chains",
    "warmup",
    "draws",
    "thin",
    "seed",
    "threads",
)


def example(arguments: Namespace) -> None:
    path = arguments.file
    if path.suffix.lower() != ".csv":
        raise ValueError(f"The example is a CSV file. Name it like {path.stem or 'survey'}.csv.")
    survey = example_survey()
    content = survey.write_csv().encode()
    if path.is_file() and (path.stat().st_size != len(content) or path.read_bytes() != content):
        raise FileExistsError(f"{path} already exists. Choose another name, or remove it.")
    with atomic_write(path) as file:
        file.write(content)
    terminal.show(
        f"Wrote {path}: {survey.height} made-up people rank drinks. Now try\n"
        f"  bmmx fit {command_line([str(path)], users_shell())} --assessor respondent --covariates "
        "age home sporty --clusters auto"
    )


def fit(arguments: Namespace) -> None:
    data, people, outputs, remark = _prepare(arguments)
    if arguments.clusters is None:
        remark(
            "Fitting one cluster. Set the number with --clusters, or find it with --clusters auto."
        )
    similarity = SIMILARITIES[arguments.similarity]
    posterior = bmmx.fit(data, similarity=similarity, **_keywords(arguments, "clusters"))
    outputs.write(posterior, partial(_show, posterior, arguments), remark, None, *people)


def compare(arguments: Namespace) -> None:
    files = (
        arguments.save,
        arguments.report,
        arguments.tables,
        arguments.segments,
        arguments.scores,
        arguments.profile,
    )
    if arguments.folds == 0 and any(files):
        raise ValueError(
            "With --folds 0 no model is the best, so there is none to write. Pick the number of "
            "clusters by within_distance, and run bmmx fit."
        )
    data, people, outputs, remark = _prepare(arguments)
    keywords = _keywords(arguments, "folds")
    if arguments.similarities is not None:
        keywords["similarities"] = [SIMILARITIES[name] for name in arguments.similarities]
    if arguments.clusters is not None:
        keywords["clusters"] = sorted({count for counts in arguments.clusters for count in counts})
    comparison = bmmx.compare(data, **keywords)
    terminal.show(terminal.as_flags(str(comparison)))
    if arguments.folds != 0:
        show = partial(_show, comparison.best, arguments, "\n")
        outputs.write(comparison.best, show, remark, comparison, *people)


def report(arguments: Namespace) -> None:
    posterior = bmmx.load(arguments.file)
    if isinstance(posterior, bmmx.Utilities):
        raise ValueError(
            f"{arguments.file} holds utilities, and a report is of clusters. Write the scores with "
            "bmmx predict --scores, or fit the clusters with bmmx fit."
        )
    if arguments.names is not None:
        posterior = posterior.with_names(split_lists(arguments.names))
    elif arguments.save is not None and arguments.people:
        raise ValueError(
            "--save would only copy the fit. Give its clusters --names, add --no-people, or leave "
            "it out."
        )
    page = arguments.report
    if page is None and arguments.tables is None and arguments.save is None:
        page = arguments.file.with_suffix(".html")
    outputs = Outputs(
        save=arguments.save, report=page, tables=arguments.tables, **options_in(arguments)
    )
    outputs.check([arguments.file])
    if is_withheld(posterior.data) and page is None and arguments.tables is None:
        posterior.save(arguments.save)
        terminal.tell(f"Saved the fit to {arguments.save}")
        return
    require_people(posterior.data)
    outputs.write(posterior, partial(_show, posterior, arguments), terminal.tell)


def _show(posterior: bmmx.Posterior, arguments: Namespace, opening: str = "") -> None:
    """A reading that is upside down shows in the last lines."""
    terminal.show(f"{opening}{posterior}")
    if liked := liking(data := posterior.data):
        most, least = map(listing, liked)
        terms = Terms.of(data, None, arguments.measurements, arguments.adjective)
        top, bottom = map(str.capitalize, terms.extremes)
        terminal.show(f"\n{top} overall: {most}\n{bottom} overall: {least}")


def _prepare(
    arguments: Namespace,
) -> tuple[
    Preferences, tuple[pl.DataFrame | None, list[Covariate]], Outputs, Callable[[str], None]
]:
    """The pair has the file's own rows for the segments, and the columns to profile."""

    def remark(text: str) -> None:
        if not arguments.quiet:
            terminal.tell(text)

    outputs = Outputs(
        arguments.save,
        arguments.report,
        arguments.tables,
        arguments.segments,
        arguments.scores,
        **options_in(arguments),
    )
    outputs.check([arguments.file, arguments.covariate_file, arguments.design])
    data, profiled = load_with_profile(arguments, lambda note: remark(terminal.as_flags(note)))
    remark(f"{data}\n")
    outputs.report_options(data)
    rows = None
    if outputs.segments and not is_preflib(arguments.file):
        rows = own_rows(open_table(arguments.file, file_options(arguments)), data)
    return data, (rows, profiled), outputs, remark


def _keywords(arguments: Namespace, also: str) -> dict[str, Any]:
    """The options that were given, so that the library's defaults hold for the rest."""
    values = {name: getattr(arguments, name) for name in (*_SAMPLER_OPTIONS, also)}
    values["progress"] = False if arguments.quiet else arguments.progress
    return {name: value for name, value in values.items() if value is not None}
