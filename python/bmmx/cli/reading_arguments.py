"""The command's options that say how a file is read."""

import unicodedata
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from bmmx.options import DEFAULT_NA

DESIGN_HELP = "MaxDiff's design: a row per task, with its version, its set and its items"
LAYOUTS_HELP = """\
layouts, and the options that name their columns (bmmx inspect FILE finds them):
  ranks       a column per item, holding its rank (1 is best)   [--items]
  scores      a column per item, holding a rating or measure    [--items]
  orderings   a column per position, holding an item's name     [--positions]
              a column per item and rank, holding 1 or 0        --marks
  long        a row per assessor and item    --assessor --item --rank or --score
  pairs       a row per comparison           --winner --loser, or --first --second --outcome
  best-worst  a row per task                 --best --worst [--shown]
              a row per item of a task       --assessor --task --item, --choice or --best --worst
              two columns per task           --best --worst --design [--version]
              a column per task and item     --marks [--shown]

Columns may be listed as: tea coffee, tea,coffee, tea..juice, 'Q1_*' or col:3.
"""


def add_data_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the data")
    group.add_argument(
        "--layout",
        choices=("ranks", "scores", "orderings", "long", "pairs", "best-worst"),
        help="how the table is laid out (default: ranks; see below)",
    )
    for flag, what, text in (
        (
            "--items",
            "NAME",
            "the items' columns (default: all not otherwise named); for other layouts than ranks "
            "and scores, the names of all items (default: those found)",
        ),
        ("--positions", "COLUMN", "the first choice, the second and so on"),
        (
            "--covariates",
            "COLUMN",
            "what is known about the assessors; set a kind as in zip:categorical, age:continuous "
            "or children:count",
        ),
        ("--missing", "CODE", 'codes that mean "not ranked", such as 0 or 99'),
        ("--rank-labels", "TEXT", "the texts that stand for ranks or ratings, the best first"),
        ("--codes", "CODE=NAME", "the item that each code stands for"),
        (
            "--outcomes",
            "VALUE",
            "pairs: the outcome if the first won, if the second won, and for a tie; best-worst: "
            "the marks of the best and of the worst",
        ),
        ("--shown", "COLUMN", "best-worst: the items on offer"),
        (
            "--best",
            "COLUMN",
            "best-worst: the best item, its letter or its flag, for each task",
        ),
        ("--worst", "COLUMN", "best-worst: likewise the worst, if that was asked"),
        ("--marks", "COLUMN", "a grid of marks: for each item and rank, or each task and item"),
        ("--overvote-marks", "TEXT", 'orderings: other texts for "overvote"'),
    ):
        group.add_argument(flag, nargs="+", action="extend", type=as_name, metavar=what, help=text)
    for flag, text in (
        ("--assessor", "the assessors' ids"),
        ("--count", "how many assessors each row stands for"),
        ("--weight", "survey weights, for the clusters' shares and profiles"),
        ("--item", "long, best-worst: the item"),
        ("--rank", "long: its rank"),
        ("--score", "long: its score, where higher is better"),
        ("--winner", "pairs: the preferred item"),
        ("--loser", "pairs: the other item"),
        ("--drawn", "pairs: true where neither was preferred"),
        ("--first", "pairs: one item"),
        ("--second", "pairs: the other"),
        ("--outcome", "pairs: which of those won, or a tie"),
        ("--version", "best-worst: the version of the design that each assessor saw"),
        ("--task", "best-worst: the assessor's task"),
        ("--choice", "best-worst: 1 for the best, -1 for the worst, 0 for neither"),
    ):
        group.add_argument(flag, type=as_name, metavar="COLUMN", help=text)
    group.add_argument(
        "--unranked",
        choices=("below", "unseen", "gaps"),
        help="an item without a rank comes below the rest, was unseen, or fills a gap in the ranks",
    )
    group.add_argument("--ties", action="store_true", default=None, help="ranks may be shared")
    group.add_argument(
        "--reverse",
        action="store_true",
        default=None,
        help="a lower score is better, or a list or a PrefLib line begins with the worst",
    )
    group.add_argument(
        "--most-variable",
        type=int,
        metavar="K",
        help="scores: keep only the K items whose ranks vary most between assessors",
    )
    group.add_argument("--design", type=as_path, metavar="FILE", help=DESIGN_HELP)
    group.add_argument("--tasks", type=int, metavar="N", help="best-worst: how many --marks holds")
    group.add_argument(
        "--delimiter", metavar="TEXT", help="orderings: between the items in one cell"
    )
    for flag, rules, text in (
        (
            "--skipped",
            ("close", "end", "end_at_two"),
            "at a skipped rank, close up or end the ballot",
        ),
        (
            "--repeated",
            ("first", "end"),
            "keep a repeated name's first place, or end the ballot there",
        ),
        ("--overvote", ("end", "skip"), "at an overvote, end the ballot or go on"),
        ("--picks", ("items", "positions"), "best-worst: what the numbers of the picks are"),
        (
            "--faulty",
            ("unanswered",),
            "treat a few faulty rows, and people who are not in --covariate-file, as unanswered",
        ),
    ):
        group.add_argument(flag, choices=rules, help=text)
    group.add_argument(
        "--covariate-file",
        type=as_path,
        metavar="FILE",
        help="a second table with a row per assessor (all its columns, without --covariates)",
    )
    group.add_argument(
        "--on", type=as_name, metavar="COLUMN", help="its column of ids (default: as --assessor)"
    )


def add_file_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the file, where it is ambiguous")
    group.add_argument("--encoding", metavar="NAME", help="its code page, such as cp1252")
    group.add_argument("--separator", type=_separator, metavar="CHAR", help="between cells")
    group.add_argument("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark")
    group.add_argument("--dates", choices=("dmy", "mdy"), help="day or month first")
    group.add_argument(
        "--header-line", type=int, metavar="N", help="the line of column names, or 0 for none"
    )
    group.add_argument("--sheet", metavar="NAME", help="of a workbook (default: the first visible)")
    group.add_argument(
        "--transpose",
        action="store_true",
        default=None,
        help="each row is an item, and each column an assessor",
    )
    group.add_argument(
        "--where",
        nargs="+",
        action="extend",
        type=as_name,
        metavar="COLUMN=VALUE",
        help="read only these rows, such as one question of a long table",
    )
    group.add_argument(
        "--without",
        nargs="+",
        action="extend",
        type=as_name,
        metavar="COLUMN=VALUE",
        help="leave out these rows, such as previews",
    )
    group.add_argument(
        "--na",
        nargs="+",
        action="extend",
        metavar="TEXT",
        help=f"more texts for an empty cell than {' '.join(DEFAULT_NA)}; --na '' drops those",
    )


def as_name(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def as_path(text: str) -> Path:
    try:
        return Path(text).expanduser()
    except RuntimeError:  # Not a home folder after all, as in Excel's ~$survey.xlsx.
        return Path(text)


def _separator(text: str) -> str:
    separator = "\t" if text in ("tab", "\\t") else text
    if len(separator) != 1 or separator in '"\r\n':
        raise ArgumentTypeError(f"{text!r} is neither one character nor 'tab'")
    return separator
