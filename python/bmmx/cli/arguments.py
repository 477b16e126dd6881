"""The command's options and its help."""

import re
from argparse import (
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    RawDescriptionHelpFormatter,
    _ActionsContainer,
)
from typing import Literal

from bmmx import __version__, limits
from bmmx.cli.reading_arguments import (
    DESIGN_HELP,
    LAYOUTS_HELP,
    add_data_options,
    add_file_options,
    as_name,
    as_path,
)
from bmmx.options import DISTANCES, LIKELIHOODS, Augmented, GoodnessOfFit, Logistic, Similarity

SIMILARITIES: dict[str, Similarity | Literal["auto"] | None] = {
    "auto": "auto",
    "none": None,
    "goodness-of-fit": GoodnessOfFit(),
    "augmented": Augmented(),
    "logistic": Logistic(),
}

_START = """\
to start from your own file:
  bmmx inspect FILE

to try it:
  bmmx example survey.csv
  bmmx fit survey.csv --assessor respondent --covariates age home sporty --clusters auto
"""
_SEGMENTS = "write the file's own rows with each person's cluster and ranks, as CSV or .xlsx"
_SCORES = "write each person's score for every item, as CSV or .xlsx"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="bmmx",
        description="Cluster rankings and other preferences, informed by covariates.",
        epilog=_START,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bmmx {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, file: str, summary: str, about: str, epilog: str = "") -> ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary.capitalize() + ".",
            usage=f"bmmx {name} {file} [options]",
            epilog=epilog,
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.add_argument("file", type=as_path, metavar=file, help=about)
        sub.add_argument("--traceback", action="store_true", help="show where an error arose")
        return sub

    command("example", "FILE", "write a made-up survey to try things on", "the .csv file to write")
    tables = "a CSV, TSV, Excel, Parquet, SPSS, Stata, PrefLib or BLT file"
    inspect = command("inspect", "FILE", "find the rankings in a file, and how to fit them", tables)
    inspect.add_argument("--json", action="store_true", help="print the findings as JSON")
    inspect.add_argument("--design", type=as_path, metavar="FILE", help=DESIGN_HELP)
    add_file_options(inspect)
    fit = command("fit", "FILE", "find the clusters in a file", tables, LAYOUTS_HELP)
    compare = command("compare", "FILE", "choose the number of clusters", tables, LAYOUTS_HELP)
    for sub in (fit, compare):
        add_data_options(sub)
        _add_model_options(sub, grid=sub is compare)
        _add_outputs(sub, "the best fit" if sub is compare else "the fit")
        _add_wording(sub)
        add_file_options(sub)
    report = command("report", "SAVED", "write the report of a saved fit", "a file from --save")
    report.add_argument(
        *("-o", "--output", "--report"),
        dest="report",
        type=as_path,
        metavar="FILE",
        help="the HTML page (default: SAVED with the extension .html, unless --tables is given)",
    )
    report.add_argument(
        "--names", nargs="+", type=as_name, metavar="NAME", help="one for each cluster, in order"
    )
    report.add_argument(
        "--save", type=as_path, metavar="FILE", help="save the fit with those names"
    )
    _add_no_people(report)
    report.add_argument(
        "--tables", type=as_path, metavar="FOLDER", help="write the tables as CSV, or to FILE.xlsx"
    )
    _add_short_form(report)
    _add_wording(report)
    predict = command(
        "predict", "SAVED", "place new people in the clusters of a saved fit", "a file from --save"
    )
    predict.usage = "bmmx predict SAVED FILE [-o OUT.csv] [options]"
    predict.add_argument(
        "new",
        type=as_path,
        metavar="FILE",
        help="laid out like the first, or with covariates alone",
    )
    predict.add_argument(
        "-o", "--output", type=as_path, metavar="OUT.csv", help="(default: standard output)"
    )
    predict.add_argument("--segments", type=as_path, metavar="OUT.csv", help=_SEGMENTS)
    predict.add_argument("--scores", type=as_path, metavar="OUT.csv", help=_SCORES)
    predict.add_argument(
        "--unknown-items",
        choices=("error", "drop"),
        default="error",
        help="what to do with items that the fit has not seen (default: error)",
    )
    predict.set_defaults(labels=None)
    add_data_options(predict)
    add_file_options(predict)
    return parser


def _add_model_options(parser: ArgumentParser, *, grid: bool) -> None:
    group = parser.add_argument_group("the model")
    if grid:
        group.add_argument(
            "--clusters",
            nargs="+",
            type=_cluster_counts,
            metavar="N",
            help="the numbers of clusters to try, as 2 3 4 or 2-4 (default: 1-6)",
        )
        group.add_argument(
            *("--similarities", "--similarity"),
            nargs="+",
            choices=SIMILARITIES,
            metavar="NAME",
            help=f"the uses of covariates to try, of: {', '.join(SIMILARITIES)}",
        )
        group.add_argument(
            "--folds", type=int, metavar="N", help="of cross-validation, or 0 for none (default: 5)"
        )
    else:
        group.add_argument(
            "--clusters",
            type=_number_or_auto,
            metavar="N",
            help="how many, or auto for the most that predict better and come back (default: 1)",
        )
        group.add_argument(
            "--similarity",
            choices=SIMILARITIES,
            default="auto",
            help="how covariates inform the clusters (default: auto, which tries them)",
        )
    group.add_argument("--distance", choices=DISTANCES, help="between rankings (default: footrule)")
    group.add_argument("--error-model", choices=("bernoulli",), help="for pairs with cycles")
    group.add_argument("--likelihood", choices=LIKELIHOODS, help="(default: auto)")
    for flag, text in (
        ("--chains", "runs of the sampler, each from its own start (default: 4)"),
        ("--warmup", "sweeps of each chain before the draws (default: 1000)"),
        ("--draws", "draws kept from each chain (default: 1000)"),
        ("--threads", "threads to use (default: all cores)"),
    ):
        group.add_argument(flag, type=int, metavar="N", help=text)
    group.add_argument(
        "--thin",
        type=_number_or_auto,
        metavar="N",
        help="sweeps between draws, or auto for as many as the checks need (default: auto)",
    )
    group.add_argument(
        "--seed", type=int, default=1, metavar="N", help="of the random draws (default: 1)"
    )


def _number_or_auto(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither auto nor a whole number") from None


def _add_outputs(parser: ArgumentParser, what: str) -> None:
    group = parser.add_argument_group("the results")
    for flag, metavar, text in (
        ("--report", "FILE", f"write an HTML page that explains {what}"),
        ("--save", "FILE", f"save {what}, for bmmx report or bmmx.load"),
        ("--tables", "FOLDER", f"write the tables of {what} as CSV, or to a workbook FILE.xlsx"),
        ("--segments", "OUT.csv", _SEGMENTS),
        ("--scores", "OUT.csv", _SCORES),
    ):
        group.add_argument(flag, type=as_path, metavar=metavar, help=text)
    _add_no_people(group)
    group.add_argument(
        "--labels",
        type=as_name,
        metavar="COLUMN",
        help="known classes, which the fit does not use, to compare the clusters with",
    )
    group.add_argument(
        "--profile",
        nargs="+",
        action="extend",
        type=as_name,
        metavar="COLUMN",
        help="describe the clusters by these columns, which need not be covariates",
    )
    _add_short_form(group)
    noise = group.add_mutually_exclusive_group()
    noise.add_argument("--quiet", action="store_true", help="show no progress and no remarks")
    noise.add_argument(
        "--progress", action="store_true", default=None, help="show progress outside a terminal too"
    )


def _add_no_people(options: _ActionsContainer) -> None:
    options.add_argument(
        "--no-people",
        dest="people",
        action="store_false",
        help="leave every id, answer and covariate out of --save; the file can still predict",
    )


def _add_short_form(options: _ActionsContainer) -> None:
    options.add_argument(
        "--short-form",
        type=int,
        metavar="N",
        help="how many items the short form in the tables has (default: 4)",
    )


def _add_wording(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the report's wording")
    group.add_argument("--title", type=as_name, metavar="TEXT", help="its heading")
    group.add_argument(
        "--item-labels",
        nargs="+",
        action="extend",
        type=as_name,
        metavar="LABEL",
        help="short names: one for each item in order, or some as ITEM=LABEL",
    )
    group.add_argument(
        "--noun", type=as_name, metavar="PLURAL", help="what the assessors are, such as voters"
    )
    group.add_argument(
        "--measurements",
        action=BooleanOptionalAction,
        help='call items "high" and "low", not "liked" (default: for many scores without ties)',
    )
    group.add_argument(
        "--adjective", type=as_name, metavar="WORD", help='to say for "liked", such as important'
    )
    group.add_argument(
        "--examples",
        action="store_true",
        help="show two people's cells in the report, beside how they were read",
    )


def _cluster_counts(text: str) -> list[int]:
    counts: list[int] = []
    for part in text.strip(",").split(","):
        span = re.fullmatch(r"([0-9]{1,9})(?:(?:-|\.\.|:)([0-9]{1,9}))?", part.strip())
        low, high = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= low <= high <= limits.MAX_CLUSTERS:
            raise ArgumentTypeError(
                f"{part!r} is not a number from 1 to {limits.MAX_CLUSTERS}, or a range such as 2-4"
            )
        counts += range(low, high + 1)
    return counts
