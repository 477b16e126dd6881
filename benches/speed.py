"""The table of speeds in docs/benchmarks.md. Run `python benches/speed.py [section ...]`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import bmmx
import numpy as np
import peer
import polars as pl
from bmmx.options import Distance, Similarity
from bmmx.results.mixing import ess_bulk
from common import brca, header, mixture, read, row, run, sushi, timed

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
        ("sushi, goodness of fit", food, rankings, 6, "footrule", bmmx.GoodnessOfFit(), 40),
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
                    data, 20_000, clusters=clusters, distance=distance, similarity=similarity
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
    pairs = bmmx.from_pairs(beaches, assessor="assessor", winner="top_item", loser="bottom_item")
    rankings = pl.DataFrame(sushi().ranks)
    top_five = rankings.select(
        pl.when(pl.col(name) <= 5).then(pl.col(name)) for name in rankings.columns
    )
    cases = [
        ("potato", bmmx.from_ranks(potato), potato, 1, 250_000, 50_000, 100),
        ("sushi, C = 6", sushi(), rankings, 6, 20_000, 2_000, 1000),
        ("sushi, top 5", sushi(5), top_five, 1, 3_000, 500, 20),
        ("beach pairs", pairs, beaches, 1, 10_000, 10_000, 20),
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
        posterior, seconds = timed(
            partial(
                bmmx.fit, data, clusters=clusters, similarity=None, draws=draws, threads=2, seed=1
            )
        )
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


def survey(n_assessors: int, clusters: int, covariates: int) -> pl.DataFrame:
    """Ten items. One covariate in seven is continuous, and the others are text."""
    frame, labels, _ = mixture([n_assessors // clusters] * clusters, [3] * clusters, 10, seed=1)
    rng = np.random.default_rng(1)
    names = pl.Series([f"group {code}" for code in range(6)])
    return frame.with_columns(
        (
            pl.Series(rng.normal(labels))
            if index % 7 == 0
            else names.gather((labels + rng.integers(4, size=len(labels))) % 6)
        ).alias(f"x{index}")
        for index in range(covariates)
    )


def isolated_fit(
    n_assessors: int, clusters: int = 6, covariates: int = 7, threads: int = 2
) -> list[float]:
    """Seconds, peak bytes, and peak bytes beyond the imports."""
    with tempfile.TemporaryDirectory() as folder:
        survey(n_assessors, clusters, covariates).write_parquet(
            file := Path(folder) / "survey.parquet"
        )
        command = [sys.executable, Path(__file__).with_name("million.py"), file, clusters, threads]
        output = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return list(map(float, output.stdout.split()))


def scale() -> None:
    header("Scale", "Measured", "Target")
    million, alone = isolated_fit(10**6), isolated_fit(10**6, threads=1)
    row(
        "1,000,000 assessors, two threads",
        f"{million[0]:.1f} s, {million[1] / 2**30:.2f} GiB",
        "60 s, 1 GiB",
    )
    row("two threads against one", f"{alone[0] / million[0]:.2f}x", "1.7x")
    base = isolated_fit(10**5)
    for name, larger in [
        ("assessors", million),
        ("clusters", isolated_fit(10**5, clusters=60)),
        ("covariates", isolated_fit(10**5, covariates=70)),
    ]:
        row(
            f"ten times the {name}",
            f"{larger[0] / base[0]:.1f}x the time, {larger[2] / base[2]:.1f}x the memory",
            "12x",
        )


def serial_share() -> None:
    """All that a sweep does serially, it also does on a single block of assessors."""
    times = {}
    for count, sweeps, threads in [(512, 20_000, 1), (10**6, 200, 1), (10**6, 200, 2)]:
        data = bmmx.from_ranks(survey(count, 6, 7), covariates=pl.selectors.starts_with("x"))
        times[count, threads] = sweep_seconds(
            data, sweeps, clusters=6, similarity=bmmx.GoodnessOfFit(), threads=threads
        )
    share = times[512, 1] / times[10**6, 1]
    header("A sweep of 1,000,000 assessors", "Measured")
    row("serial share", f"{share:.2%}")
    row("two threads against one", f"{times[10**6, 1] / times[10**6, 2]:.2f}x")
    row("64 cores, projected by Amdahl's law", f"{1 / (share + (1 - share) / 64):.0f}x")


def whole_fits() -> None:
    header("A whole default fit", "Measured", "Target")
    small = bmmx.simulate(seed=1).data
    times = [
        median(timed(partial(bmmx.fit, small, clusters=3, seed=1, threads=t))[1] for _ in range(9))
        for t in (1, 2, 16)
    ]
    row(
        "the paper's simulation on 1, 2 and 16 threads",
        ", ".join(f"{t:.2f} s" for t in times),
        "0.3 s, never slower",
    )
    frame, labels, _ = mixture([200, 150, 150], [5] * 3, 1000, seed=1)
    posterior, seconds = timed(lambda: bmmx.fit(bmmx.from_ranks(frame), clusters=3, seed=1))
    row(
        "1,000 items, N = 500, C = 3",
        f"{seconds:.1f} s, {posterior.accuracy(labels).share_correct:.0%} placed correctly",
        "60 s",
    )
    seconds = timed(lambda: bmmx.fit(sushi(), clusters=6, similarity=bmmx.Logistic(), seed=1))[1]
    row("Logistic on sushi, C = 6", f"{seconds:.1f} s", "30 s")
    subsets = bmmx.from_long(
        read("sushi/subsets_of_100.csv"),
        assessor="respondent",
        item="item",
        rank="rank",
        unranked="unseen",
    )
    posterior, seconds = timed(lambda: bmmx.fit(subsets, clusters=3, seed=1))
    r_hat = posterior.diagnostics()["r_hat"].to_numpy().max()
    row("10 of 100 sushi each, C = 3", f"{seconds:.0f} s, largest R-hat {r_hat:.2f}", "120 s")


if __name__ == "__main__":
    run({f.__name__: f for f in (sweeps, effective_samples, scale, serial_share, whole_fits)})
