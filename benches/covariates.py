"""Whether covariates earn their keep. Run `python benches/covariates.py [section ...]`."""

import bmmx
import numpy as np
import polars as pl
from common import header, mixture, read, row, run, sushi
from numpy.typing import NDArray


def scores(posterior: bmmx.Posterior, data: bmmx.Preferences) -> NDArray[np.float64]:
    return posterior.score(data)["log_probability"].to_numpy()


def with_error(differences: NDArray[np.float64]) -> str:
    return f"{differences.mean():+.4f} ± {differences.std(ddof=1) / len(differences) ** 0.5:.4f}"


def importances(posterior: bmmx.Posterior, most: int) -> str:
    table = posterior.covariate_effects().unique("covariate", maintain_order=True).head(most)
    columns = table.select("covariate", "importance", "importance_lower", "importance_upper")
    return ", ".join(
        f"{name} {mean:.2f} ({low:.2f} to {high:.2f})" for name, mean, low, high in columns.rows()
    )


def held_out() -> None:
    training, test = sushi().take(range(4000)), sushi().take(range(4000, 5000))
    header("sushi, C = 6, the last 1,000", "Mean log probability", "Gain")
    plain = scores(bmmx.fit(training, clusters=6, similarity=None, seed=1), test)
    row("no covariates", f"{plain.mean():.3f}", "")
    for similarity in (bmmx.GoodnessOfFit(), bmmx.Augmented(), bmmx.Logistic()):
        found = scores(bmmx.fit(training, clusters=6, similarity=similarity, seed=1), test)
        row(type(similarity).__name__, f"{found.mean():.3f}", with_error(found - plain))


def noise() -> None:
    """2,000 assessors to fit and 10,000 to score, in three clusters, with 22 covariates."""
    frame, labels, _ = mixture([4000] * 3, [3] * 3, 10, seed=1)
    rng = np.random.default_rng(1)
    is_training = np.arange(len(labels)) % 6 == 0
    header("22 covariates", "Most important", "Gain over none")
    for name, strength in (("x0 and x1 informative", 0.5), ("all noise", 0)):
        x = rng.normal(size=(len(labels), 22))
        x[:, :2] += strength * (labels[:, None] == [0, 1])
        covariates = pl.DataFrame(x, schema=[f"x{index}" for index in range(22)])
        data = bmmx.from_ranks(frame.hstack(covariates), covariates=covariates.columns)
        plain, logistic = (
            bmmx.fit(data.take(is_training), clusters=3, similarity=s, seed=1)
            for s in (None, bmmx.Logistic())
        )
        test = data.take(~is_training)
        row(
            name, importances(logistic, 3), with_error(scores(logistic, test) - scores(plain, test))
        )


def choice() -> None:
    similarities = [None, bmmx.GoodnessOfFit(), bmmx.Augmented()]
    chosen = [
        bmmx.compare(
            bmmx.simulate(seed=seed).data, clusters=3, similarities=similarities, seed=seed
        ).best
        for seed in range(1, 11)
    ]
    print(
        "\nThe paper's simulation:", *(type(best.settings.similarity).__name__ for best in chosen)
    )
    print("sushi:", bmmx.compare(sushi(), clusters=6, similarities=similarities, seed=1))


def irish() -> None:
    frame = read("surveys/irish_election_1997.csv")
    data = bmmx.from_ranks(frame, covariates=frame.columns[:6], missing=7, unranked="below")
    header("Irish poll, Logistic", "Importance", "Warns")
    for clusters in (2, 3, 4):
        posterior = bmmx.fit(
            data, clusters=clusters, similarity=bmmx.Logistic(), draws=4000, seed=1
        )
        row(f"C = {clusters}", importances(posterior, 6), bool(posterior.convergence_problems()))


if __name__ == "__main__":
    run({section.__name__: section for section in (held_out, noise, choice, irish)})
