"""Whether `inspect` still reads real files rightly. Run `python benches/ledger.py FOLDER`.

ledger.csv names each file by its public repository and path, and FOLDER has it as
OWNER/NAME/PATH. R's data are first saved by `write.csv(row.names = FALSE)`, with .csv added to the
name. A row has a digest for each question that should get a line, and none for a file that gets no
line. The readings were checked by a model against the files' cells. With `--digests FILE ...` the
script prints the digests of new files, whose readings must be checked first.
"""

import hashlib
import sys
import warnings
from collections import Counter
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
from common import header, row

LEDGER = Path(__file__).with_name("ledger.csv")


def digest(data: bmmx.Preferences) -> str:
    """Of who put which item before which, whatever the order of the items."""
    data = data.over_items(sorted(data.items))
    pairs = data.pairs[np.lexsort(data.pairs.T)]
    arrays = (table.astype("<u4").tobytes() for table in (data.ranks, pairs))
    about = f"{len(data)} {data.kind} {data.items}".encode()
    return hashlib.sha256(b"".join([about, *arrays])).hexdigest()[:10]


def digests(path: Path) -> list[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            questions = bmmx.inspect(path).questions
    except bmmx.DataError:
        return []
    return [digest(question.data) for question in questions if question.data is not None]


def verdict(path: Path, right: list[str]) -> str:
    if not path.is_file():
        return "absent"
    if set(found := digests(path)) - set(right):
        return "wrong line"
    return "line missing" if set(right) - set(found) else "right" if right else "no line"


def main(folder: Path) -> int:
    header("Repository", "Path", "Verdict")
    verdicts = Counter[str]()
    for repository, path, right in pl.read_csv(LEDGER, infer_schema=False).fill_null("").rows():
        verdicts[found := verdict(folder / repository / path, right.split())] += 1
        row(repository, path, found)
    print(dict(verdicts))
    return int(bool(verdicts["wrong line"] or verdicts["line missing"]))


if __name__ == "__main__":
    if sys.argv[1] == "--digests":
        for name in sys.argv[2:]:
            print(name, " ".join(digests(Path(name))), sep=",")
    else:
        sys.exit(main(Path(sys.argv[1])))
