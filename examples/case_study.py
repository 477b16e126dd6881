"""The steps that both case studies take: an elbow, then one fit with covariates and one without."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import altair as alt
import bmmx
import numpy as np
import polars as pl
from study_output import write_chart, write_table

MODELS = {"plain": "No covariates", "covariates": "Goodness of fit"}


def require_columns(table: pl.DataFrame, names: Sequence[str], path: Path) -> None:
    if absent := [name for name in names if name not in table.columns]:
        raise bmmx.DataError(f"{path} lacks the columns {', '.join(absent)}. --help has the form.")


@dataclass(frozen=True)
class CaseStudy:
    data: bmmx.Preferences
    similarity: bmmx.GoodnessOfFit
    options: argparse.Namespace

    def run(self, clusters: int) -> dict[str, bmmx.Posterior]:
        """Write what the studies share, and return each model's fit with `clusters` clusters."""
        self._write_elbow()
        fits = {model: self._fit(model, clusters, chains=4) for model in MODELS}
        folder = self.options.output
        for model, posterior in fits.items():
            write_table(posterior.clusters(), folder, f"{model}_clusters")
            write_table(posterior.consensus("cp"), folder, f"{model}_consensus")
            write_table(posterior.covariate_profile(), folder, f"{model}_profile")
            write_table(posterior.diagnostics(), folder, f"{model}_diagnostics")
            write_chart(posterior.plot.memberships(), folder, f"{model}_memberships")
            write_chart(posterior.plot.trace("alpha"), folder, f"{model}_trace")
        informed, plain = fits["covariates"], fits["plain"]
        counts = informed.contingency(plain).rename({"label": "plain_cluster"})
        write_table(counts, folder, "contingency")
        write_chart(informed.plot.contingency(plain), folder, "contingency")
        write_table(_summary(fits), folder, "summary")
        return fits

    def _fit(self, model: str, clusters: int, *, chains: int) -> bmmx.Posterior:
        print(f"{MODELS[model]}, clusters={clusters}, chains={chains}", flush=True)
        length = 30 if self.options.quick else 1000
        with warnings.catch_warnings():
            # Printed below instead, under the name of the fit that they belong to.
            warnings.simplefilter("ignore", bmmx.ConvergenceWarning)
            posterior = bmmx.fit(
                self.data,
                clusters=clusters,
                similarity=self.similarity if model == "covariates" and clusters > 1 else None,
                chains=chains,
                warmup=length,
                draws=length,
                thin="auto" if chains > 1 else 1,
                seed=self.options.seed,
                threads=self.options.threads,
            )
        for problem in posterior.convergence_problems():
            print(f"  {problem}")
        return posterior

    def _write_elbow(self) -> None:
        # Not `bmmx.compare`: its cross-validation would add five fits to each point.
        rows = []
        for model, name in MODELS.items():
            for clusters in range(1, 4 if self.options.quick else 11):
                posterior = self._fit(model, clusters, chains=1)
                quantiles = np.quantile(posterior.draws.within_distance, [0.025, 0.5, 0.975])
                rows.append((name, clusters, *quantiles, not posterior.convergence_problems()))
        columns = ["model", "clusters", "lower", "within_distance", "upper", "converged"]
        table = pl.DataFrame(rows, schema=columns, orient="row").with_columns(
            fall=-pl.col("within_distance").pct_change().over("model")
        )
        write_table(table, self.options.output, "elbow")
        write_chart(_elbow_chart(table), self.options.output, "elbow")


def _summary(fits: dict[str, bmmx.Posterior]) -> pl.DataFrame:
    rows = []
    for model, posterior in fits.items():
        certainty = posterior.assignments()["probability"].to_numpy()
        against_plain = posterior.accuracy(fits["plain"].assignments()["cluster"])
        rows.append(
            {
                "model": MODELS[model],
                "log_likelihood": posterior.draws.log_likelihood.mean(),
                "within_distance": posterior.draws.within_distance.mean(),
                "mean_top_probability": certainty.mean(),
                "share_above_half": (certainty > 0.5).mean(),
                "same_cluster_as_plain": against_plain.share_correct,
                "largest_r_hat": posterior.diagnostics()["r_hat"].max(),
                "least_rand_between_chains": posterior.agreement()["adjusted_rand"].min(),
                "converged": not posterior.convergence_problems(),
            }
        )
    return pl.DataFrame(rows)


def _elbow_chart(table: pl.DataFrame) -> alt.LayerChart:
    names = list(MODELS.values())
    base = alt.Chart().encode(
        alt.X("clusters:O", title="Number of clusters", axis=alt.Axis(labelAngle=0)),
        alt.XOffset("model:N", scale=alt.Scale(domain=names)),
        alt.Color("model:N", title=None, scale=alt.Scale(domain=names, range=["black", "#0072b2"])),
    )

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title="Within-cluster distance", scale=alt.Scale(zero=False))

    return alt.LayerChart(
        data={"values": table.to_dicts()},
        layer=[
            base.mark_line(point=True, strokeWidth=1).encode(y("within_distance")),
            base.mark_rule().encode(y("lower"), y2="upper:Q"),
        ],
        title=alt.TitleParams("Elbow plot", subtitle="Median and 95% interval", anchor="start"),
        width=340,
        height=200,
    )
