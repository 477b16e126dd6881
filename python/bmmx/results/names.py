"""The names that users give to clusters."""

from collections.abc import Iterable, Mapping

import polars as pl

from bmmx.checks import whole_number
from bmmx.record import FitRecord

Names = Iterable[str] | Mapping[int, str]


def checked_names(record: FitRecord, given: Names) -> tuple[str, ...]:
    """One for each cluster. Those that a mapping leaves out keep theirs."""
    count = record.settings.clusters
    if isinstance(given, Mapping):
        names = list(record.names or (f"Cluster {number + 1}" for number in range(count)))
        for number, name in given.items():
            names[whole_number("A cluster's number", number, 1, count) - 1] = name
    elif isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"names must be a list, or a mapping from numbers, not {given!r}.")
    else:
        names = list(given)
    if len(names) != count:
        raise ValueError(f"There are {count} clusters but {len(names)} names. Give one for each.")
    if not all(isinstance(name, str) and name.strip() for name in names) or len(set(names)) < count:
        raise ValueError(f"The clusters' names must be different texts, not {names!r}.")
    return tuple(map(str, names))


def label_of(record: FitRecord, number: int) -> str:
    """Such as "2", or "2: Tea drinkers"."""
    name = record.names[number - 1] if record.names else f"Cluster {number}"
    return str(number) if name == f"Cluster {number}" else f"{number}: {name}"


def with_names(table: pl.DataFrame, record: FitRecord) -> pl.DataFrame:
    """A last column, cluster_name, if the clusters have names."""
    if not record.names:
        return table
    return table.with_columns(cluster_name=pl.Series(record.names).gather(table["cluster"] - 1))
