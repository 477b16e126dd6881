"""Signs that a table with a row per assessor really has several rows for each person."""

from typing import NamedTuple

import polars as pl

from bmmx.data.vocabulary import ID, words_match

_MOST_WAVES, _FEWEST_PEOPLE, _MOST_TRIED = 12, 8, 30


class Repeats(NamedTuple):
    """`ids` is the column of the people, and each of the `waves` tells a person's rows apart."""

    ids: str
    waves: list[str]

    def __str__(self) -> str:
        return (
            f"{self.ids!r} looks like an id that repeats. Rows of one person are not separate "
            "people, and counting them so makes chance pass for an effect."
        )


def repeats_in(frame: pl.DataFrame, names: list[str]) -> Repeats | None:
    """Among these columns. A few repeats are slips, and ids under any other name need a wave."""
    columns = {name: frame.get_column(name).alias("") for name in names[:_MOST_TRIED]}
    columns = {name: cells for name, cells in columns.items() if _may_be_key(cells)}
    counts = {name: cells.n_unique() for name, cells in columns.items()}
    is_named = {name: words_match(name, ID) for name in columns}
    for name in sorted(columns, key=lambda name: not is_named[name]):
        if (
            not max(_FEWEST_PEOPLE, frame.height / _MOST_WAVES)
            <= counts[name]
            <= 0.8 * frame.height
        ):
            continue
        waves = [
            other
            for other, cells in columns.items()
            if counts[other] <= min(_MOST_WAVES, (frame.height - counts[name]) / 4)
            and pl.DataFrame({"id": columns[name], "wave": cells}).n_unique() == frame.height
        ]
        if waves or is_named[name]:
            return Repeats(name, waves)
    return None


def _may_be_key(cells: pl.Series) -> bool:
    is_plain = cells.dtype.is_integer() or cells.dtype in (
        pl.String,
        pl.Categorical,
        pl.Enum,
        pl.Date,
    )
    return is_plain and not cells.has_nulls()
