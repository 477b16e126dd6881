"""Whether bmmx says only what the data support. Run `python benches/support.py [section ...]`."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import bmmx
import numpy as np
import polars as pl
from bmmx.options import Settings
from bmmx.sampling.tasks import Workers
from bmmx.validation import evidence
from bmmx.validation.prior_choice import with_chosen_prior
from bmmx.validation.refits import Gain, Refits
from common import brca, header, mixture, row, run, sushi, timed
from populations import NOISES, one_population, shuffled, with_noise
from surveys import SURVEYS, apa, beans, beers, best_worst, irish, plain_sushi, star_wars

PRIORS = (None, bmmx.GoodnessOfFit(), bmmx.Logistic())


def covariate_evidence(data: bmmx.Preferences, seed: int) -> pl.DataFrame:
    return evidence.covariate_evidence(data, evidence.p_values(data, seed))


def shuffles() -> None:
    """The test is of the data alone. One fit under each prior shows that the prior has no say."""
    header("Survey", "Of 200 shuffles, claim an effect", "Supported in the real data")
    for name in ("sushi", "irish", "values"):
        data = SURVEYS[name]()
        tables = [covariate_evidence(shuffled(data, seed), seed) for seed in range(200)]
        for prior in (*PRIORS, bmmx.Augmented()):
            fit = bmmx.fit(
                shuffled(data, 0), clusters=2, similarity=prior, warmup=20, draws=20, seed=0
            )
            assert fit.covariate_evidence().equals(tables[0])
        found = covariate_evidence(data, 1).filter("supported")["covariate"]
        row(name, sum(table["supported"].any() for table in tables), ", ".join(found))


def auto() -> None:
    header("C = 3, 30% held out", "Chosen", "Best", "Chosen less best", "Choosing, s", "Fit, s")
    surveys = {name: data for name, read in SURVEYS.items() if (data := read()).covariates}
    surveys["irish, 30 noise covariates"] = with_noise(surveys["irish"], 30, seed=1)
    for name, data in surveys.items():
        is_held_out = np.random.default_rng(1).random(len(data)) < 0.3
        training, test = data.take(~is_held_out), data.take(is_held_out)
        fits = [
            timed(partial(bmmx.fit, training, clusters=3, similarity=p, seed=1)) for p in PRIORS
        ]
        scores = [fit.score(test)["log_probability"].to_numpy() for fit, _ in fits]
        first: Settings = fits[1][0].settings
        choice, seconds = timed(
            partial(with_chosen_prior, first, Refits(training, first), Workers())
        )
        chosen, best = PRIORS.index(choice.similarity), int(np.argmax(np.mean(scores, axis=1)))
        gain = Gain.of(scores[chosen], scores[best])
        names = (type(PRIORS[index]).__name__ for index in (chosen, best))
        row(
            name,
            *names,
            f"{gain.mean:+.3f} ± {gain.error:.3f}",
            f"{seconds:.1f}",
            f"{fits[chosen][1]:.1f}",
        )


def simulation() -> None:
    header("The paper's simulation", "Placed correctly", "Of 10, take goodness of fit")
    for d_rho in (2, 6):
        truths = [bmmx.simulate(d_rho=d_rho, d_x=3, seed=seed) for seed in range(1, 11)]
        fits = [bmmx.fit(truth.data, clusters=3, seed=1) for truth in truths]
        shares = [f.accuracy(t.labels).share_correct for f, t in zip(fits, truths, strict=True)]
        kept = sum(fit.settings.similarity == PRIORS[1] for fit in fits)
        row(f"d_rho = {d_rho}, d_x = 3", f"{np.mean(shares):.3f}", kept)


def no_groups() -> None:
    header("One population, 10 items", "Assessors", "Ranked", "has_groups", "Seconds")
    sizes = (300, 1000, 3000, 10_000, 300)
    for seed, (size, noise) in enumerate(product(sizes, NOISES)):
        top = 3 if (seed + seed // 4 + seed // 16) % 2 else 10
        data = one_population(noise, size, top, 10, seed)
        found, seconds = timed(partial(bmmx.compare, data, seed=seed))
        row(noise, size, top, found.has_groups, f"{seconds:.0f}")


def structure() -> None:
    header("Survey", "structure(), from five seeds")
    for name, read in (SURVEYS | {"maxdiff": best_worst, "brca": brca}).items():
        data = read()
        fits = (bmmx.fit(data, chains=1, warmup=0, draws=1, seed=seed) for seed in range(5))
        said = Counter(fit.structure() for fit in fits)
        row(name, ", ".join(f"{kind} {count}" for kind, count in said.most_common()))


def widths() -> None:
    """With all of sushi as the population."""
    everyone, covered, spans = plain_sushi(), [], []
    truth = bmmx.fit(everyone, seed=1).consensus().sort("item")["rank"]
    for seed in range(200):
        rows = np.random.default_rng(seed).integers(len(everyone), size=1500)
        sample = replace(everyone, assessors=np.arange(len(rows)), ranks=everyone.ranks[rows])
        ends = bmmx.fit(sample, seed=seed).rank_intervals().sort("item")
        covered += truth.is_between(ends["lower"], ends["upper"]).to_list()
        spans += (ends["upper"] - ends["lower"]).to_list()
    print(
        f"\nsushi, 200 samples of 1,500: {np.mean(covered):.1%} cover, width {np.mean(spans):.2f}"
    )


def cost() -> None:
    parts = ("evidence", "structure", "stability", "steps", "checks", "profile_margins", "moves")
    header("Seconds", "The fit", "All findings", *parts)
    cases = (
        (sushi, 1), (plain_sushi, 6), (sushi, 3), (apa, 3), (irish, 2), (star_wars, 4), (beans, 2),
        (beers, 2), (best_worst, 1), (best_worst, 3), (brca, 4),
    )  # fmt: skip
    for read, clusters in cases:
        fit, seconds = timed(partial(bmmx.fit, read(), clusters=clusters, seed=1))
        times = [timed(partial(getattr, fit.findings, part))[1] for part in parts]
        row(
            f"{read.__name__}, C = {clusters}", *(f"{t:.1f}" for t in (seconds, sum(times), *times))
        )


def groups() -> None:
    for name in ("sushi", "apa"):
        print(f"\n{name}:", bmmx.compare(SURVEYS[name](), similarities=[None], seed=1), flush=True)


def number_of_clusters() -> None:
    truths = [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]
    surveys = (bmmx.from_ranks(mixture([60] * c, [5] * c, 10, s)[0]) for s, c in enumerate(truths))
    picked = [bmmx.compare(data, seed=seed).best.n_clusters for seed, data in enumerate(surveys)]
    print(f"\ncompare on mixtures of {truths} clusters picked {picked}")


def stability() -> None:
    header("No covariates", "Stability", "Its time, s", "The fit's, s")
    for name, clusters in (("sushi", 2), ("sushi", 6), ("apa", 3), ("irish", 3), ("beans", 2)):
        fit, seconds = timed(
            partial(bmmx.fit, SURVEYS[name](), clusters=clusters, similarity=None, seed=1)
        )
        table, refitting = timed(fit.stability)
        row(
            f"{name}, C = {clusters}",
            table["stability"].round(2).to_list(),
            f"{refitting:.1f}",
            f"{seconds:.1f}",
        )


def checks() -> None:
    header("100 data sets of the model", "Have a flag", "Statistics inside their interval")
    for top in (8, 3):
        tables = []
        for seed in range(100):
            frame = mixture([200, 100], [3, 4], 8, seed)[0]
            data = bmmx.from_ranks(frame, unranked="below", missing=list(range(top + 1, 10)))
            fit = bmmx.fit(data, clusters=2, chains=2, warmup=200, draws=200, thin=1, seed=seed)
            tables.append(fit.check())
        inside = [
            table["observed"].is_between(table["lower"], table["upper"]).to_numpy()
            for table in tables
        ]
        row(
            f"top {top} of 8",
            sum(table["flagged"].any() for table in tables),
            f"{np.mean(inside):.3f}",
        )
    flagged = bmmx.fit(SURVEYS["sushi"](), seed=1).check()["flagged"]
    print(f"\nsushi, one cluster: {flagged.sum()} of {len(flagged)} statistics are flagged")


if __name__ == "__main__":
    sections: tuple[Callable[[], None], ...] = (
        *(shuffles, auto, simulation, no_groups, groups, structure, widths, cost),
        *(number_of_clusters, stability, checks),
    )
    run({section.__name__: section for section in sections})
