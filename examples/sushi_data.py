"""Read the sushi survey, from Kamishima's files or from one CSV."""

import zipfile
from pathlib import Path, PurePosixPath

import bmmx
import numpy as np
import polars as pl
from case_study import require_columns

ORDERS, USERS = "sushi3a.5000.10.order", "sushi3.udata"
# In the order of the ids of item set A, which differ from those in sushi3.idata.
ITEMS = [
    *("shrimp", "sea_eel", "tuna", "squid", "sea_urchin"),
    *("salmon_roe", "egg", "fatty_tuna", "tuna_roll", "cucumber_roll"),
]
REGIONS = [
    *("Hokkaido", "Tohoku", "Hokuriku", "Kanto+Shizuoka", "Nagano+Yamanashi", "Chukyo"),
    *("Kinki", "Chugoku", "Shikoku", "Kyushu", "Okinawa", "Foreign"),
]
# Each covariate's column in sushi3.udata, from 0, and the meaning of its codes.
COVARIATES = {
    "gender": (1, ["male", "female"]),
    "age": (2, ["15-19", "20-29", "30-39", "40-49", "50-59", "60+"]),
    "seconds": (3, None),
    "region_child": (5, REGIONS),
    "side_child": (6, ["east", "west"]),
    "region_now": (8, REGIONS),
    "side_now": (9, ["east", "west"]),
}


def read_sushi(path: Path) -> pl.DataFrame:
    """A row per person, with the rank of each of `ITEMS` and then the `COVARIATES`."""
    if not path.exists():
        raise bmmx.DataError(f"{path} does not exist. --help says where to get the data.")
    if path.is_dir() or zipfile.is_zipfile(path):
        return _published(_text(path, ORDERS), _text(path, USERS))
    if path.suffix.lower() != ".csv":
        raise bmmx.DataError(f"{path} is no CSV. Give the zip or folder with {ORDERS} and {USERS}.")
    table = pl.read_csv(path, infer_schema_length=None)
    require_columns(table, [*ITEMS, *COVARIATES], path)
    return table.select(*ITEMS, *COVARIATES)


def _text(source: Path, name: str) -> str:
    if source.is_dir():
        found = [file.read_bytes() for file in source.rglob(name)]
    else:
        with zipfile.ZipFile(source) as archive:
            found = [archive.read(m) for m in archive.namelist() if PurePosixPath(m).name == name]
    if len(found) != 1:
        raise bmmx.DataError(f"{source} must hold one file named {name}, and has {len(found)}.")
    return found[0].decode("utf-8-sig", errors="replace")


def _rows(text: str, name: str, *, width: int, skip: int) -> dict[int, list[int]]:
    """The numbers on each line, by line number."""
    rows = {}
    for number, line in enumerate(text.splitlines()[skip:], start=skip + 1):
        if cells := line.split():
            if len(cells) != width or not all(cell.isdecimal() for cell in cells):
                raise bmmx.DataError(f"{name}, line {number}: expected {width} whole numbers.")
            rows[number] = [int(cell) for cell in cells]
    return rows


def _published(order_text: str, user_text: str) -> pl.DataFrame:
    # After a header, a line is "0 10" and the item ids from best to worst.
    orders = _rows(order_text, ORDERS, width=12, skip=1)
    users = _rows(user_text, USERS, width=11, skip=0)
    if len(orders) != len(users) or not users:
        raise bmmx.DataError(
            f"{ORDERS} has {len(orders)} people and {USERS} has {len(users)}. They are matched by "
            "line, so both must list everyone."
        )
    for number, row in orders.items():
        if sorted(row[2:]) != list(range(len(ITEMS))):
            raise bmmx.DataError(f"{ORDERS}, line {number}: expected each id from 0 to 9 once.")
    ranks = np.argsort([row[2:] for row in orders.values()], axis=1) + 1
    columns = [pl.Series(item, column) for item, column in zip(ITEMS, ranks.T, strict=True)]
    for name, (index, meanings) in COVARIATES.items():
        for number, row in users.items():
            if meanings and row[index] >= len(meanings):
                raise bmmx.DataError(f"{USERS}, line {number}: {row[index]} is no code of {name}.")
        codes = [row[index] for row in users.values()]
        columns.append(pl.Series(name, [meanings[code] for code in codes] if meanings else codes))
    return pl.DataFrame(columns)
