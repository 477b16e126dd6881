"""Rerun the simulation studies of Eliseussen, Frigessi and Vitelli (arXiv:2312.12966).

Each study writes NAME.csv (means and standard errors), NAME_runs.csv (a row per fit) and NAME.png.
All methods see the same data sets. The grids are in simulation_grids.py.
"""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from functools import cache

import altair as alt
import bmmx
import polars as pl
from simulation_grids import STUDIES, Method, Scenario, Study
from study_output import study_parser, write_chart, write_table

MEASURES = {
    "share_correct": "Share placed correctly",
    "true_cluster_probability": "Probability of the true cluster",
}


@cache
def measure(
    scenario: Scenario, method: Method, length: tuple[int, int, int], seed: int, threads: int | None
) -> dict[str, float]:
    """One fit to one data set. `length` is (chains, warmup, draws)."""
    simulation = bmmx.simulate(
        **asdict(scenario), n_covariates=3 if scenario.covariate == "continuous" else 1, seed=seed
    )
    chains, warmup, draws = length
    with warnings.catch_warnings():
        # The column "converged" takes the place of hundreds of warnings.
        warnings.simplefilter("ignore", bmmx.ConvergenceWarning)
        posterior = bmmx.fit(
            simulation.data,
            clusters=3,
            similarity=method.similarity,
            kernel=method.kernel,
            chains=chains,
            warmup=warmup,
            draws=draws,
            thin=1,
            seed=seed,
            threads=threads,
            progress=False,
        )
    accuracy = posterior.accuracy(simulation.labels)
    return {
        "share_correct": accuracy.share_correct,
        "true_cluster_probability": accuracy.true_cluster_probability,
        "converged": not posterior.convergence_problems(),
    }


def run(study: Study, first_seed: int, threads: int | None) -> pl.DataFrame:
    rows = []
    for method in study.methods:
        is_slow = getattr(method.similarity, "form", None) == "cluster_mean"
        length = (1 if is_slow else study.chains, study.warmup, study.draws)
        for scenario in study.scenarios:
            # A seed gives the same rankings whatever the covariates, so these fits are shared.
            fitted = scenario if method.similarity else Scenario(d_rho=scenario.d_rho, s=scenario.s)
            cell = [
                {"method": method.name, **asdict(scenario), "seed": seed}
                | measure(fitted, replace(method, name=""), length, seed, threads)
                for seed in range(first_seed, first_seed + study.data_sets)
            ]
            mean = sum(row[study.measure] for row in cell) / len(cell)
            where = ", ".join(f"{key}={getattr(scenario, key)}" for key in (*study.panels, study.x))
            print(f"  {method.name}; {where}: {mean:.3f}", flush=True)
            rows += cell
    return pl.DataFrame(rows)


def summarise(runs: pl.DataFrame) -> pl.DataFrame:
    cell = ["method", *(field.name for field in fields(Scenario))]
    return runs.group_by(cell, maintain_order=True).agg(
        pl.col(*MEASURES, "converged").mean(),
        (pl.col(*MEASURES).std() / pl.len().sqrt()).name.suffix("_se"),
        data_sets=pl.len(),
    )


def chart(study: Study, summary: pl.DataFrame) -> alt.FacetChart:
    value, error = pl.col(study.measure), pl.col(f"{study.measure}_se")
    panel = pl.concat_str([pl.format(f"{key} = {{}}", key) for key in study.panels], separator=", ")
    table = summary.with_columns(low=value - error, high=value + error, panel=panel)
    names = [method.name for method in study.methods]
    colours = ["black", "#0072b2", "#e69f00", "#009e73", "#cc79a7"][: len(names)]
    base = alt.Chart(width=190, height=150).encode(
        alt.X(f"{study.x}:O", axis=alt.Axis(labelAngle=0)),
        alt.XOffset("method:N", scale=alt.Scale(domain=names)),
        alt.Color("method:N", title=None, scale=alt.Scale(domain=names, range=colours)),
    )
    title, scale = MEASURES[study.measure], alt.Scale(domain=[0.3, 1])
    means = base.mark_line(point=True, strokeWidth=1).encode(
        alt.Y(f"{study.measure}:Q", title=title, scale=scale)
    )
    errors = base.mark_rule().encode(alt.Y("low:Q", title=title, scale=scale), y2="high:Q")
    note = f"Mean and standard error of {study.data_sets} data sets"
    return (
        alt.LayerChart(data={"values": table.to_dicts()}, layer=[means, errors])
        .facet(
            alt.Facet(
                "panel:N", title=None, sort=table["panel"].unique(maintain_order=True).to_list()
            ),
            columns=3,
        )
        .properties(title=alt.TitleParams(study.title, subtitle=note, anchor="start"))
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = study_parser(__doc__, "results/simulations")
    parser.add_argument(
        "--studies", nargs="+", choices=list(STUDIES), default=list(STUDIES), help="default: all"
    )
    options = parser.parse_args(arguments)
    for name in options.studies:
        study = STUDIES[name].shortened() if options.quick else STUDIES[name]
        print(study.title)
        runs = run(study, options.seed, options.threads)
        summary = summarise(runs)
        write_table(runs, options.output, f"{name}_runs")
        write_table(summary, options.output, name)
        write_chart(chart(study, summary), options.output, name)
    print(f"Wrote the tables and plots to {options.output}")


if __name__ == "__main__":
    main()
