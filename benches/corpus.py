"""Default fits of a file from each of 52 PrefLib collections. Run `python benches/corpus.py LOG`.

Two run at a time, each on one thread and in a process of its own. Each result is added to the file
LOG, and a later run goes on from there. BMMX_BASELINE adds a release, as in speed.py.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl
from common import header, read, row
from speed import BASELINE

# A fit that takes longer is stopped, and counts as this many seconds.
LONGEST = 60
PYTHONS = {"this": sys.executable} | ({"baseline": BASELINE} if BASELINE else {})


def fitted(release: str, number: int, log: Path) -> None:
    case = [str(Path(__file__).with_name("cases.py")), "corpus", "1", "1", str(number)]
    found: dict[str, Any] = {"core_seconds": float(LONGEST), "passes": False}
    try:
        done = subprocess.run(
            [PYTHONS[release], *case], capture_output=True, check=True, timeout=LONGEST + 1
        )
        found = {key: json.loads(done.stdout)[key] for key in found}
    except subprocess.TimeoutExpired:
        pass
    with log.open("a", encoding="utf-8") as file:
        file.write(json.dumps(found | {"release": release, "number": number}) + "\n")


def main(log: Path) -> None:
    fits = read("corpus/fits.csv").select("file", "items", "assessors", "clusters")
    done = set(pl.read_ndjson(log).select("release", "number").rows()) if log.exists() else set()
    wanted = [(release, number) for number in range(len(fits)) for release in PYTHONS]
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                lambda job: fitted(job[0], job[1], log), [job for job in wanted if job not in done]
            )
        )
    results = pl.read_ndjson(log).join(
        fits.with_row_index("number").cast({"number": pl.Int64}), on="number"
    )
    seconds = pl.col("core_seconds")
    header("Release", "Clusters", "Fits", "Pass", "Seconds in all", "Median", "Longest")
    sums = (
        seconds.sum().round().alias("all"),
        seconds.median().round(1).alias("median"),
        seconds.max().round(1),
    )
    for cells in (
        results.group_by("release", "clusters")
        .agg(pl.len(), pl.sum("passes"), *sums)
        .sort("release", "clusters")
        .rows()
    ):
        row(*cells)
    header("File", "Items", "People", "Clusters", "Seconds", "Passes")
    notable = results.filter((seconds > 8) | ~pl.col("passes"), release="this").sort("number")
    for cells in notable.select(*fits.columns, seconds.round(1), "passes").rows():
        row(*cells)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
