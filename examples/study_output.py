"""The options and the output folder that all the studies share."""

import argparse
from pathlib import Path

import altair as alt
import polars as pl


def study_parser(description: str | None, folder: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--output", type=Path, default=Path(folder), help=f"folder to write to (default {folder})")
    add("--quick", action="store_true", help="a small run, to try the script; not for results")
    add("--seed", type=int, default=1, help="default 1")
    add("--threads", type=int, help="default: all cores; the results do not depend on it")
    return parser


def write_table(table: pl.DataFrame, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    table.write_csv(folder / f"{name}.csv", float_precision=4)


def write_chart(chart: alt.TopLevelMixin, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    chart.save(folder / f"{name}.png")
