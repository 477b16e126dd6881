"""The columns beside a question: ids, weights, counts and covariates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from bmmx.data.checks.repeats import Repeats, repeats_in
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.formats.naming import as_written
from bmmx.data.messages import listing, shown
from bmmx.data.vocabulary import ID, PERSON
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, names_of
from bmmx.inspection.proposal import Options, Proposal

_WEIGHT = r"(.* )?(weights?|wt|wgt|wght|[psf]?weight|gewicht|poids|peso)( .*)?"
_OF_A_BODY = r".*\b(body|birth|kg|lbs?|g|your|net)\b.*"
TASK = r"(.* )?(task|block|set|screen|question|ques|trial|round|card|page)( (id|no|number))?"
_TIME = "(.* )?(season|year|month|week|day|matchday|wave)"
_COUNT = "count|counts|freq|frequency|ballots|votes|voters|times"
_BOOKKEEPING = (
    r"(.* )?(ip( ?address| ?addr)?|e ?mail( address)?|timestamp|url|id|token|latitude|longitude|"
    r"text)|((recipient )?(first|last) )?name|(start|end|recorded|submit|completion|"
    r"last modified) ?(date|time)|date ?(stamp|submitted|started|last action)|status|progress|"
    r"finished|duration.*|last ?page|seed|(user|start) ?language|distribution ?channel|"
    r"external ?(data )?reference|custom data|response set|ballot style|.* (first click|last click|"
    r"page submit|click count)|.*recaptcha.*|q relevant.*|(q|fl) do|start|end|today|"
    r"device ?id|user ?name|"
    r"(location )?accuracy|(start|submit|stage) date utc|response type|network id|tags|"
    r"(meta )?instance ?(id|name)|submi(tted|ssion) (at|by|date|time)|(created|updated) (at|on)|"
    r"row ?(number|num)?|index|sys .*|(.* )?(browser|user ?agent|resolution|operating system)|"
    r"((interview|group|question) )?time|.*tim(ing|er)|tabulator.*|"
    r"box position|scan computer name|remade|"
    r"(.* )?((over|under) ?votes?|exhausted|flag(ged)?|consent)( .*)?|(has|is) (.* )?(rank|valid|"
    r"duplicate|blank)( .*)?|time (started|finished|submitted|taken|spent)|"
    r"(.* )?complete|.* maxdiff|redcap .*"
)
# Its codes, where a header has a text in any language after them.
_LIMESURVEY = tuple(f"{code}. " for code in ("id", "lastpage", "startlanguage", "seed", "token"))
_MOST_CATEGORIES = 30
_MOST_COVARIATES = 20
_LEAST_KNOWN = 0.3


def is_special(column: Column) -> bool:
    """By its name, an id, a weight or a count."""
    return column.name == ROW_NAMES or column.is_called(f"{ID}|{_WEIGHT}|{_COUNT}")


def is_bookkeeping(column: Column) -> bool:
    """What a survey tool records by itself."""
    is_hidden = column.name.startswith("_")  # As KoboToolbox marks its own.
    is_hidden |= column.name.startswith(_LIMESURVEY)
    return is_hidden or (len(column.name) < 40 and column.is_called(f"{_BOOKKEEPING}|{ID}"))


def sub_answers(blocks: Sequence[Block]) -> set[str]:
    """The columns of "select all that apply", with a flag for each box."""
    return {
        column.name
        for block in blocks
        if len(block.columns) > 2
        and len(block.title) > 1
        and not re.fullmatch("(?i)is|has", block.title)
        if sum(column.is_flag for column in block.columns) >= max(3, len(block.columns) - 1)
        for column in block.columns
    }


def grouping_id(columns: Sequence[Column]) -> Column | None:
    """The assessor, in a table with several rows for each."""
    patterns = (rf"(.* )?({PERSON})( ?(id|number|no|name))?", ID)
    named = (column for pattern in patterns for column in columns if column.is_called(pattern))
    return next((column for column in named if not column.text.has_nulls()), None)


def likely_ids(columns: Sequence[Column], task: Sequence[Column]) -> list[Column]:
    """The assessor, in a table with a row for each `task`. A header settles it. Otherwise these are
    the columns whose values behave as people's do: they are codes or come in runs, have about
    equally many tasks, and are many or seldom have one twice. For pairs, codes are enough.
    """
    if named := grouping_id(columns):
        return [named]

    def behaves(column: Column) -> bool:
        text = column.text
        is_amount = column.values.dtype.is_float() or column.values.dtype.is_temporal()
        is_other = is_amount or text.has_nulls() or column.is_called(f"{TASK}|{_COUNT}|{_TIME}")
        if is_other or not 2 < column.n_distinct < 0.7 * len(text):
            return False
        keys = pl.DataFrame({str(at): part.text for at, part in enumerate((column, *task))})
        is_code = not column.is_plain_number and text.str.contains(r"^[\w-]*[0-9][\w-]*$").all()
        is_in_runs = text.rle().len() <= 1.2 * column.n_distinct
        counts = text.unique_counts().to_numpy()
        is_even = np.mean(np.abs(counts / np.median(counts) - 1) < 0.2) >= 0.7
        is_regular = is_even and (len(counts) >= 10 or keys.n_unique() >= 0.8 * len(text))
        return bool((is_code and len(task) == 2) or (is_regular and (is_code or is_in_runs)))

    found = sorted(filter(behaves, columns), key=lambda column: -column.n_distinct)
    # What is known of the people is constant within each.
    return found[:1] + [column for column in found[1:] if not _is_constant_within(column, found[0])]


def name_the_assessor(found: Proposal, ids: Sequence[Column], otherwise: str) -> None:
    if not ids:
        found.assumptions.append(f"{otherwise} If not, name the people's column in assessor=.")
        return
    for way in found.ways:
        way.options["assessor"] = ids[0].name
    if ids[1:]:
        found.doubt = found.doubt or (
            f"Any of {listing(names_of(ids))} may name the assessor. Give one in assessor=."
        )
    elif grouping_id(ids) is None:
        found.assumptions.append(f"{shown(ids[0].name)} names the assessor, going by its values.")


@dataclass
class Roles:
    options: Options = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    oddities: list[str] = field(default_factory=list)
    repeats: Repeats | None = None

    @classmethod
    def beside(cls, question: Proposal, columns: Sequence[Column], taken: set[str]) -> "Roles":
        """`taken` are the columns of all questions."""
        roles = cls()
        if not (question.ways and columns):
            return roles
        way = question.ways[0]
        assessor = next(
            (column for column in columns if column.name == way.options.get("assessor")), None
        )
        free = [
            column
            for column in columns
            if column.name not in taken and column is not assessor and not column.question
        ]
        if way.layout not in ("long", "best-worst"):
            roles._find_count(free)
        if assessor is not None:
            free = [column for column in free if _is_constant_within(column, assessor)]
        elif way.layout != "pairs":
            if "count" not in roles.options:
                roles.repeats = repeats_in(columns[0].table.cells, names_of(free))
            roles._find_id(free, columns[0])
        roles._find_weight(free)
        roles._find_covariates(
            [column for column in free if column.name not in roles.options.values()]
        )
        return roles

    def leave_out(self, covariates: Sequence[str], reason: str) -> None:
        if not set(covariates) & set(self.options.get("covariates", ())):
            return
        chosen = self.options.pop("covariates", None)
        if isinstance(chosen, list) and (
            kept := [column for column in chosen if column not in covariates]
        ):
            self.options["covariates"] = kept
        self.assumptions.append(f"Not used as covariates, as {reason}: {listing(covariates)}.")

    def _find_id(self, free: Sequence[Column], first: Column) -> None:
        named = [column for column in free if column.name == ROW_NAMES or column.is_called(ID)]
        if unique := [column for column in named if column.is_unique]:
            self.options["assessor"] = unique[0].name
        elif named:
            self.oddities.append(
                f"{shown(named[0].name)} is not unique in every row, so the assessors are numbered."
            )
        elif (
            first in free and first.is_unique and not is_bookkeeping(first) and _counts_rows(first)
        ):
            self.options["assessor"] = first.name

    def _find_count(self, free: Sequence[Column]) -> None:
        for column in free:
            if (
                column.is_called(_COUNT) or column.name in ("n", "N")
            ) and column.values.dtype.is_integer():
                self.options["count"] = column.name
                return

    def _find_weight(self, free: Sequence[Column]) -> None:
        named = [
            column
            for column in free
            if column.is_called(_WEIGHT) and column.values.dtype.is_numeric()
        ]
        for column in named:
            values, name = column.values.cast(pl.Float64).to_numpy(), shown(column.name)
            if column.is_called(_OF_A_BODY):
                continue
            if not (values >= 0).all():
                self.oddities.append(
                    f"{name} has empty or negative cells, so it is no survey weight."
                )
            elif "weight" in self.options:
                self.assumptions.append(f"{name} is not used. It may be the weight= that you want.")
            elif 0.1 < values.mean() < 10 or np.std(values) > 0.5 * values.mean():
                self.options["weight"] = column.name
                self.assumptions.append(f"{name} is a survey weight. If not, leave out weight=.")
            else:
                self.assumptions.append(
                    f"{name} is not used. If it is a survey weight, name it in weight=."
                )

    def _find_covariates(self, free: Sequence[Column]) -> None:
        chosen, coded, too_varied = [], [], []
        for column in free:
            is_weight = column.is_called(_WEIGHT) and not column.is_called(_OF_A_BODY)
            known = column.text.count()
            if (
                is_bookkeeping(column)
                or is_weight
                or column.name == ROW_NAMES
                or column.n_distinct < 2
                or not any(map(str.isalnum, as_written(column.name)))
                or column.holds_moments
                or column.is_display_order
                or column.name in column.table.unnamed
                or (column.is_called("(.* )?other( .*)?") and known < len(column.text) / 2)
                or column.lists_ticks
            ):
                continue
            if column.problem:
                self.oddities.append(f"Not used as a covariate: {column.problem}")
                continue
            is_measure = column.values.dtype.is_numeric() or column.values.dtype.is_temporal()
            is_varied = column.n_distinct > min(_MOST_CATEGORIES, max(5, known / 2))
            if (is_varied and not is_measure) or known < _LEAST_KNOWN * len(column.text):
                too_varied.append(column.name)
            else:
                chosen.append(column.name)
                is_code = (
                    column.values.dtype.is_integer() and 2 < column.n_distinct <= 12 and known > 24
                )
                coded += [column.name] * (is_code and column.name not in column.table.value_labels)
        if chosen:
            self.options["covariates"] = chosen[:_MOST_COVARIATES]
        if left_out := too_varied + chosen[_MOST_COVARIATES:]:
            self.assumptions.append(
                "Not used as covariates, being mostly empty, too varied or too many: "
                f"{listing(left_out)}."
            )
        if coded := [name for name in coded if name not in left_out]:
            self.assumptions.append(
                f"The numbers in {listing(coded)} are amounts. If they are codes, add :categorical "
                "to the name."
            )


def _is_constant_within(column: Column, assessor: Column) -> bool:
    return pl.DataFrame({"a": assessor.text, "b": column.text}).n_unique() == assessor.n_distinct


def _counts_rows(column: Column) -> bool:
    """Whether distinct values are names or a running number, and no measure."""
    values = column.values
    return values.dtype == pl.String or (values.dtype.is_integer() and values.is_sorted())
