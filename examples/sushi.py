"""Rerun the sushi study of Eliseussen, Frigessi and Vitelli (arXiv:2312.12966), on everyone.

Get sushi3-2016.zip from https://www.kamishima.net/sushi/ (T. Kamishima, KDD 2003). It is free for
research and may not be redistributed. DATA is one of:

- that zip, or a folder with its files sushi3a.5000.10.order and sushi3.udata;
- a CSV with a row per person. The columns shrimp, sea_eel, tuna, squid, sea_urchin, salmon_roe,
  egg, fatty_tuna, tuna_roll and cucumber_roll hold ranks (1 is best). The covariates are seconds
  (a number) and gender, age, region_child, side_child, region_now and side_now (categories).
"""

from collections.abc import Sequence
from pathlib import Path

import altair as alt
import bmmx
import polars as pl
from case_study import CaseStudy
from study_output import study_parser, write_chart, write_table
from sushi_data import COVARIATES, ITEMS, REGIONS, read_sushi

REGION_COLUMNS = ["region_child", "region_now"]


def read_preferences(path: Path, *, quick: bool) -> tuple[pl.DataFrame, bmmx.Preferences]:
    people = read_sushi(path)
    people = people.head(300) if quick else people
    # As text, so that numeric codes in a CSV are not taken for quantities.
    people = people.with_columns(pl.exclude(*ITEMS, "seconds").cast(pl.String))
    return people, bmmx.from_ranks(people, items=ITEMS, covariates=list(COVARIATES))


def regions_by_cluster(posterior: bmmx.Posterior, people: pl.DataFrame) -> pl.DataFrame:
    """The share of each region's people that is assigned to each cluster."""
    tables = [
        posterior.contingency(people[name]).with_columns(covariate=pl.lit(name))
        for name in REGION_COLUMNS
    ]
    total = pl.col("count").sum().over("covariate", "label")
    return pl.concat(tables).select(
        "covariate", "cluster", "count", region="label", share=pl.col("count") / total
    )


def regions_chart(table: pl.DataFrame) -> alt.Chart:
    chart: alt.Chart = (
        alt.Chart({"values": table.to_dicts()}, title="Clusters in each region", width=220)
        .mark_bar()
        .encode(
            alt.X("share:Q", title="Share of people", axis=alt.Axis(format="%"), stack="normalize"),
            alt.Y("region:N", title=None, sort=REGIONS),
            alt.Color("cluster:N", title="Cluster"),
            alt.Column("covariate:N", title=None),
        )
    )
    return chart


def main(arguments: Sequence[str] | None = None) -> None:
    parser = study_parser(__doc__, "results/sushi")
    parser.add_argument("data", type=Path, metavar="DATA", help="your copy of the survey")
    options = parser.parse_args(arguments)
    try:
        people, data = read_preferences(options.data, quick=options.quick)
    except (bmmx.DataError, OSError, pl.exceptions.PolarsError) as error:
        parser.error(str(error))
    fits = CaseStudy(data, bmmx.GoodnessOfFit(theta=1, gamma=1), options).run(clusters=6)
    for model, posterior in fits.items():
        regions = regions_by_cluster(posterior, people)
        write_table(regions, options.output, f"{model}_regions")
        write_chart(regions_chart(regions), options.output, f"{model}_regions")
    print(f"Wrote the tables and plots to {options.output}")


if __name__ == "__main__":
    main()
