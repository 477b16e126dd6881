"""Trace plots."""

import numpy as np
import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Colours, Figure, Mark, Numbers, Panel
from bmmx.record import FitRecord
from bmmx.results import mixing
from bmmx.results.chain_statistics import Trace

_POINTS_PER_PANEL = 1_000
_MIN_POINTS_PER_CHAIN = 50
_LONE_DRAW = Mark("dot", ["draw"], 6)


def trace(record: FitRecord, parameter: str | None) -> Figure:
    traces = _chosen(mixing.traces(record), parameter)
    n_chains, n_draws = record.draws.log_likelihood.shape
    step = -(-n_draws // max(_POINTS_PER_PANEL // n_chains, _MIN_POINTS_PER_CHAIN))
    kept = np.arange(0, n_draws, step)
    width = 600 if len(traces) == 1 else 230
    panels = []
    for name, values in traces.items():
        table = pl.DataFrame(
            {
                "chain": np.repeat(np.arange(1, n_chains + 1), len(kept)),
                "draw": np.tile(kept + 1, n_chains),
                "value": values[:, kept].ravel(),
            }
        )
        panels.append(
            Panel(
                table,
                Numbers(width, "Draw", "whole", padding=0),
                Numbers(110),
                [Mark("line", ["draw"], 0.8, opacity=0.75) if kept[1:].any() else _LONE_DRAW],
                Colours("chain", style.PALETTE, legend="Chain"),
                style.panel_title(name),
                height="value",
            )
        )
    notes = [
        "Chains that agree overlap, with no trend.",
        style.shown_note(len(kept), n_draws, "draws per chain, evenly spaced"),
    ]
    return Figure("Traces", notes, panels, "grid")


def _chosen(traces: dict[str, Trace], parameter: str | None) -> dict[str, Trace]:
    if parameter is None:
        return {
            name: values
            for name, values in traces.items()
            if not name.startswith(("shrinkage[", "coefficient["))
            and (name != "tau[1]" or "tau[2]" in traces)
        }
    chosen = {n: values for n, values in traces.items() if parameter in (n, n.partition("[")[0])}
    if not chosen:
        families = dict.fromkeys(name.partition("[")[0] for name in traces)
        raise ValueError(
            f"parameter must be one of {', '.join(map(repr, families))}, or a row of diagnostics() "
            f"such as 'alpha[1]', not {parameter!r}."
        )
    return chosen
