"""Speed beside BayesMallows: of a sweep, and in effective draws. Sections of speed.py."""

from functools import partial
from statistics import median

import bmmx
import numpy as np
import peer
import polars as pl
import surveys
from bmmx.options import Distance, Similarity
from bmmx.results.mixing import ess_bulk
from common import brca, header, read, row, sushi, timed

REPEATS = 3


def sweep_seconds(
    data: bmmx.Preferences,
    sweeps: int,
    *,
    clusters: int,
    distance: Distance = "footrule",
    similarity: Similarity | None = None,
    threads: int = 1,
) -> float:
    """What one more kept draw adds to a whole fit of one chain."""
    fit = partial(
        bmmx.fit,
        data,
        clusters=clusters,
        distance=distance,
        similarity=similarity,
        chains=1,
        warmup=100,
        thin=1,
        seed=1,
        threads=threads,
    )
    return (timed(partial(fit, draws=sweeps + 100))[1] - timed(partial(fit, draws=100))[1]) / sweeps


def sweeps() -> None:
    tumours = pl.DataFrame(brca().ranks.argsort(kind="stable").argsort() + 1)
    rankings, food = pl.DataFrame(sushi().ranks), sushi()
    cases: list[
        tuple[str, bmmx.Preferences, pl.DataFrame, int, Distance, Similarity | None, int]
    ] = [
        ("sushi, C = 6", food, rankings, 6, "footrule", None, 80),
        ("sushi, goodness of fit", food, rankings, 6, "footrule", bmmx.GoodnessOfFit(), 60),
        ("sushi, Augmented", food, rankings, 6, "footrule", bmmx.Augmented(), 40),
        ("brca, C = 4", bmmx.from_ranks(tumours), tumours, 4, "footrule", None, 30),
        ("sushi, Kendall", food, rankings, 6, "kendall", None, 100),
    ]
    header("A sweep on one thread, ns per assessor", "bmmx", "BayesMallows", "Ratio", "Target")
    for name, data, table, clusters, distance, similarity, target in cases:
        ours, theirs = [], []
        # In turn, so that a slow spell of the machine falls on both.
        for _ in range(REPEATS):
            ours.append(
                sweep_seconds(
                    data, 10_000, clusters=clusters, distance=distance, similarity=similarity
                )
            )
            if peer.is_installed():
                iterations = (500_000 if distance == "kendall" else 2_000_000) // len(data)
                theirs.append(
                    peer.chain(table, iterations, clusters=clusters, distance=distance)[0]
                    / iterations
                )
        cells = [
            f"{median(times) * 1e9 / len(data):,.1f}" if times else "" for times in (ours, theirs)
        ]
        row(
            name,
            *cells,
            f"{median(theirs) / median(ours):.0f}x" if theirs else peer.UNAVAILABLE,
            f"{target}x",
        )


def effective_samples() -> None:
    potato, beaches = read("classic/potato_visual.csv"), read("classic/beach_preferences.csv")
    rankings = pl.DataFrame(sushi().ranks)
    top_five = rankings.select(
        pl.when(pl.col(name) <= 5).then(pl.col(name)) for name in rankings.columns
    )
    cases = [
        ("potato", bmmx.from_ranks(potato), potato, 1, 250_000, 50_000, 100),
        ("sushi, C = 6", sushi(), rankings, 6, 20_000, 2_000, 1000),
        ("sushi, top 5", sushi(5), top_five, 1, 3_000, 500, 20),
        ("beach pairs", surveys.beaches(), beaches, 1, 10_000, 10_000, 40),
    ]
    header(
        "Effective draws of alpha per second, two cores",
        "bmmx",
        "BayesMallows",
        "Ratio",
        "Ratio, chains taken singly",
        "Target",
    )
    for name, data, table, clusters, draws, iterations, target in cases:
        fit = partial(bmmx.fit, data, clusters=clusters, similarity=None, draws=draws, thin=1)
        posterior, seconds = timed(partial(fit, threads=2, seed=1))
        ours = (
            np.mean([ess_bulk(alpha) for alpha in np.moveaxis(posterior.draws.alpha, 2, 0)])
            / seconds
        )
        if not peer.is_installed():
            row(name, f"{ours:,.0f}", "", peer.UNAVAILABLE, "", f"{target}x")
            continue
        chains = [peer.chain(table, iterations, clusters=clusters, seed=seed) for seed in range(4)]
        burn_in = iterations // (4 if clusters > 1 else 10)
        alphas = np.stack([alpha[:, burn_in:] for _, alpha in chains], axis=1)
        # It is credited with a perfect use of both cores.
        seconds = sum(seconds for seconds, _ in chains) / 2
        pooled = np.mean([ess_bulk(alpha) for alpha in alphas]) / seconds
        singly = np.mean([sum(ess_bulk(one[None]) for one in alpha) for alpha in alphas]) / seconds
        row(
            name,
            f"{ours:,.0f}",
            f"{pooled:,.1f}",
            f"{ours / pooled:,.0f}x",
            f"{ours / singly:,.0f}x",
            f"{target:,}x",
        )
