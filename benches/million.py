"""One fit of a Parquet file, in a process of its own: prints its seconds and peak memory in bytes.

Arguments: file, clusters, threads. Used by speed.py, on Linux.
"""

import re
import sys
from pathlib import Path

import bmmx
import polars as pl
from common import timed


def peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def main(file: str, clusters: str, threads: str) -> None:
    def work() -> bmmx.Posterior:
        frame = pl.read_parquet(file)
        data = bmmx.from_ranks(frame, covariates=pl.selectors.starts_with("x"))
        return bmmx.fit(data, clusters=int(clusters), chains=1, threads=int(threads), seed=1)

    before = peak_bytes()
    print(timed(work)[1], peak_bytes(), peak_bytes() - before)


if __name__ == "__main__":
    main(*sys.argv[1:])
