"""How often each claim of a summary or report is false, in worlds whose truth is known.

Run `python benches/claims.py RUNS QUICK_RUNS [WORLD ...]`. A run is a default fit to a new sample.
A quick run, on a new population, judges only the covariates, and every fifth also the structure.
Each is saved in results/claims as it ends, so the script can be stopped and started again. The
truth about clusters is a fit to a far larger sample.
"""

import json
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from statistics import NormalDist
from typing import Any

import bmmx
import numpy as np
import polars as pl
from bmmx.bridge.matching import best_matching
from bmmx.bridge.threads import resolve_threads
from bmmx.data.silence import is_silent
from bmmx.options import CLEARLY_STABLE, UNSTABLE
from bmmx.prediction.new_assessors import as_fitted
from bmmx.prediction.scores import QUICK_WORK, predicted
from bmmx.report import traits, wording
from bmmx.results.covariate_groups import groups_by
from bmmx.results.item_profile import item_profile, totals
from bmmx.results.partitions import cross_counts
from bmmx.results.redundant import redundancies
from bmmx.results.said import comes_before, first_shares, ranks_among_all
from common import FIRST_SEED, header, row
from modes import gap
from worlds import WORLDS, Array, World

FOLDER = Path("results/claims")
SIZES = (100, 300, 1000, 100, 300, 1000, 3000, 100, 300, 1000, 300, 100, 10_000)
VARIANTS = 3
# Where claims are false most often. It takes three times the runs to tell how often.
HARDEST = ("1 factor", "2 factors, weighted", "3 factors", "sushi 3", "Irish poll")
_FIRST_QUICK = FIRST_SEED + 1000
# The truth has its own error. At three times the largest sample, a right interval would cover 91%.
_TIMES_LARGER = 10
# By claim: whether it was false, or None if it was not made. For intervals: covered, and all.
Outcome = dict[str, Any]

warnings.simplefilter("ignore")


def labels_of(fit: bmmx.Posterior, people: bmmx.Preferences) -> Array:
    return predicted(fit.record, as_fitted(fit.record, people), 1, QUICK_WORK).memberships


@cache
def truth(name: str, variant: int, prior: str, *, fair: bool = True) -> bmmx.Posterior:
    """Unless it is `fair`, the sample is drawn as a weighted world draws its own."""
    world, path = WORLDS[name], FOLDER / f"{name} {variant} {prior}{' as drawn' * (not fair)}.bmmx"
    if not path.exists():
        people = world.sample(variant, _TIMES_LARGER * world.most, 10**6, fair=fair)
        similarity = None if prior == "NoneType" else getattr(bmmx, prior)()
        lengths: dict[str, Any] = {"warmup": 300, "draws": 40, "thin": 2}
        options = {"clusters": world.clusters, "seed": 1, "threads": 1, **lengths}
        whole = bmmx.fit(people, similarity=similarity, chains=2, **options)
        # Two chains that differ leave the truth to a coin.
        if (whole.agreement()["same_consensus"] < 1).any():
            whole = bmmx.fit(people, similarity=similarity, chains=7, **options)
        whole.save(path)
    fitted: bmmx.Posterior = bmmx.load(path)
    return fitted


@cache
def true_means(whole: bmmx.Posterior) -> dict[str, Array]:
    """Each has a row for a cluster."""
    members, n = whole.findings.members, len(whole.items)
    means = item_profile(whole.record, members)
    sums = [totals(whole.data, partial(comes_before, item=item), members.T) for item in range(n)]
    before = np.stack([np.divide(*pair) for pair in sums], axis=1)[:, ~np.eye(n, dtype=bool)]
    names = ("mean_rank", "first_share")
    return {name: means[name].to_numpy().reshape(-1, n) for name in names} | {"before": before}


def covered_by(table: pl.DataFrame, prefix: str, truths: Array) -> tuple[int, int]:
    lower, upper = (table[prefix + end].to_numpy() for end in ("lower", "upper"))
    is_known = ~np.isnan(lower + truths.ravel())
    is_inside = (lower - 1e-9 <= truths.ravel()) & (truths.ravel() <= upper + 1e-9)
    return int(is_inside.sum()), int(is_known.sum())


def of_the_covariates(world: World, fit: bmmx.Posterior, people: bmmx.Preferences) -> Outcome:
    """The truth of a group by a covariate is the mean of the same group among far more `people`."""
    said, firsts = ranks_among_all(people), first_shares(people)
    counts, moved = np.zeros((2, 2), int), []
    for ours, theirs in zip(fit.data.covariates, people.covariates, strict=True):
        groups = groups_by(fit.data, ours)
        spans = np.array([ours.values[rows[[0, -1]]] for rows in groups.values()])
        cuts = (spans[:-1, 1] + spans[1:, 0]) / 2
        masks = [cuts.searchsorted(theirs.values) == place for place in range(len(groups))]
        masks = [mask & ~np.isnan(theirs.values) for mask in masks]
        if ours.kind == "categorical":
            masks = [theirs.values == theirs.categories.index(name) for name in groups]
        ranks, shares = (
            np.array([np.nanmean(values[m], 0) for m in masks]) for values in (said, firsts)
        )
        table = fit.item_profile(by=ours.name)
        counts += [
            covered_by(table, "mean_rank_", ranks),
            covered_by(table, "first_share_", shares),
        ]
        by_name = dict(zip(groups, ranks, strict=True))
        moved += [
            not (world.is_related(ours.name) and by_name[higher][item] < by_name[lower][item])
            for item, higher, lower in fit.findings.moves.get(ours.name, ())
        ]
    return {
        "a covariate matters": any_false(
            [not world.is_related(name) for name in fit.findings.supported]
        ),
        "a covariate moves an item": any_false(moved),
        "by a covariate, mean rank interval": counts[0].tolist(),
        "by a covariate, first share interval": counts[1].tolist(),
    }


def of_the_data(world: World, fit: bmmx.Posterior, people: bmmx.Preferences) -> Outcome:
    said = fit.structure()
    found: Outcome = {"said": said}
    for kind in ("uniform", "spectrum", "groups") if world.structure else ():
        found[f"structure is {kind}"] = said != world.structure if said == kind else None
    return found | of_the_covariates(world, fit, people)


def any_false(falsehoods: list[Any]) -> bool | None:
    return bool(any(falsehoods)) if falsehoods else None


def matched(fit: bmmx.Posterior, whole: bmmx.Posterior) -> tuple[Array, Array, Array]:
    """Each cluster's twin is the one of `whole` with which it shares most members. Also the
    memberships of those who answered, and their labels by the twins.
    """
    answered = ~is_silent(fit.data)
    ours, theirs = fit.record.memberships[answered], labels_of(whole, fit.data)[answered]
    _, twin = best_matching(ours.T @ theirs)
    return twin, ours, twin.argsort()[theirs.argmax(axis=1)]


def of_the_partition(
    world: World, fit: bmmx.Posterior, whole: bmmx.Posterior, as_drawn: bmmx.Posterior
) -> Outcome:
    """Clusters are said to come back in a sample that is drawn the same way."""
    _, ours, true_labels = matched(fit, as_drawn)
    labels, count = ours.argmax(axis=1), fit.n_clusters
    both = cross_counts(labels, true_labels, (count, count))
    jaccard = both.diagonal() / np.maximum(both.sum(0) + both.sum(1) - both.diagonal(), 1)
    is_solid = fit.stability()["stability"].to_numpy() >= CLEARLY_STABLE
    if world.structure == "uniform":
        is_a_part = both.sum(axis=1) < 0.9 * len(labels)
        return {"a cluster comes back": any_false(list(is_a_part[is_solid]))}
    is_clear, is_right = ours.max(axis=1) >= wording.SURE, labels == matched(fit, whole)[2]
    says_clear = is_clear.any() and "clearly" in str(wording.certainty(fit.findings))
    return {
        "a cluster comes back": any_false(list(jaccard[is_solid] < UNSTABLE)),
        "people are placed clearly": bool(is_right[is_clear].mean() < wording.SURE)
        if says_clear
        else None,
    }


def of_the_population(world: World, fit: bmmx.Posterior, whole: bmmx.Posterior) -> Outcome:
    count, findings, twin = fit.n_clusters, fit.findings, matched(fit, whole)[0]
    if world.structure == "uniform" and count > 1:
        return {}
    ranks = whole.consensus().sort("cluster", "item")["rank"].to_numpy().reshape(count, -1)[twin]
    ends = fit.rank_intervals().sort("cluster", "item")
    covered = (ends["lower"].to_numpy() <= ranks.ravel()) & (
        ranks.ravel() <= ends["upper"].to_numpy()
    )
    by_item, crossed = ranks[:, np.argsort(np.argsort(fit.items))], []
    for steps, true in zip(findings.steps, by_item, strict=True):
        cuts = np.cumsum([len(step) for step in steps[:-1]], dtype=int)
        crossed.append([true[np.concatenate(steps)[:cut]].max() > cut for cut in cuts])
    is_all_sure = all(len(cuts) == len(fit.items) - 1 for cuts in crossed)
    found: Outcome = {
        "an order is sure": any_false([one for cuts in crossed for one in cuts]),
        "every rank is sure": any(map(any, crossed)) if is_all_sure else None,
        "rank interval": (int(covered.sum()), covered.size),
        "width": float((ends["upper"] - ends["lower"]).to_numpy().mean()),
    }
    means = true_means(whole)
    for name in ("mean_rank", "first_share"):
        claim = f"{name.replace('_', ' ')} interval"
        found[claim] = covered_by(fit.item_profile(), f"{name}_", means[name][twin])
    found["pairwise interval"] = covered_by(fit.pairwise(), "", means["before"][twin])
    if count == 1:
        return found
    shares, table = whole.record.memberships[~is_silent(whole.data)].mean(0)[twin], findings.shares
    covered = (table["weight_lower"].to_numpy() <= shares) & (
        shares <= table["weight_upper"].to_numpy()
    )
    return found | {
        "share interval": (int(covered.sum()), count),
        "a cluster is empty or a twin": not redundancies(whole.record)
        if redundancies(fit.record)
        else None,
    }


def of_new_people(world: World, fit: bmmx.Posterior, people: bmmx.Preferences) -> Outcome:
    """A contrast is false if new people, placed by the same fit, do not show it."""
    people = people.take(~is_silent(people))
    memberships, findings = labels_of(fit, people), fit.findings
    profile = item_profile(replace(fit.record, data=people), memberships)
    leads = (
        (profile["others_mean_rank"] - profile["mean_rank"]).to_numpy().reshape(fit.n_clusters, -1)
    )
    contrasts, features = [], []
    for cluster, rows_of_cluster in enumerate(findings.item_profile.partition_by("cluster")):
        for sign, rows in zip((1, -1), wording.contrasts(rows_of_cluster), strict=True):
            contrasts += [
                sign * leads[cluster, fit.items.index(item)] <= 0 for item in rows["item"]
            ]
        for item in wording.favourite(rows_of_cluster)["item"]:
            later = profile.row(cluster * len(fit.items) + fit.items.index(item), named=True)
            contrasts.append(later["first_share"] <= later["others_first_share"])
    new = {covariate.name: covariate.values for covariate in people.covariates}
    for cluster, its_traits in enumerate(traits.traits(findings)):
        for covariate, category, size, *_ in its_traits:
            values = new[covariate.name]
            if category is not None:
                values = np.where(values < 0, np.nan, values == category)
            difference = np.nanmean(values[memberships.argmax(1) == cluster]) - np.nanmean(values)
            features.append(not (world.is_related(covariate.name) and difference * size > 0))
    return {
        "ranks an item higher or lower": any_false(contrasts),
        "differs in a covariate": any_false(features),
    }


def of_other_columns(world: World, fit: bmmx.Posterior, trait: Array) -> Outcome:
    """Spending and relapse follow the true group and are in no fit. Income is a covariate."""
    rng, size = np.random.default_rng([fit.seed, 9]), len(trait)
    frame = pl.DataFrame({"id": fit.data.assessors, "noise": rng.normal(size=size)})
    differing = fit.profile(frame, "noise", on="id")["differs_from"].list.len()
    found: Outcome = {"clusters differ in a profiled column": True if differing.sum() else None}
    values, labels = np.unique(trait, return_inverse=True)
    if world.structure != "groups" or len(values) != fit.n_clusters:
        return found
    frame = frame.with_columns(
        spending=np.exp(0.5 * trait + 0.5 * rng.normal(size=size)),
        relapse=1.0 * (rng.normal(size=size) < trait),
        income=fit.data.covariates[-1].values,
    )
    true = values[best_matching(fit.record.memberships.T @ np.eye(len(values))[labels])[1]]
    truths = [np.exp(0.5 * true + 0.125), list(map(NormalDist().cdf, true)), 0.6 * true]
    table = fit.profile(frame, ["spending", "relapse", "income"], on="id")
    return found | {"profile interval": covered_by(table, "", np.array(truths))}


def judged(name: str, number: int, is_quick: bool) -> Outcome:
    world = WORLDS[name]
    variant = 0 if isinstance(world.tastes, str) else number if is_quick else number % VARIANTS
    size = min(SIZES[number % len(SIZES)], world.most)
    (data, trait), found = world.with_traits(variant, size, number), {"size": size}
    options: dict[str, Any] = {"seed": number, "threads": 1}
    people = world.sample(variant, 6 * world.most, 2, fair=True)
    if is_quick:
        judge = of_the_covariates if number % 5 else of_the_data
        return found | judge(world, bmmx.fit(data, chains=1, warmup=0, draws=1, **options), people)
    options |= {"clusters": world.clusters, "similarity": world.similarity}
    fit = bmmx.fit(data, **options)
    prior = type(fit.settings.similarity).__name__
    whole = truth(name, variant, prior)
    outcome = found | of_the_data(world, fit, people) | of_the_population(world, fit, whole)
    if world.clusters > 1:
        as_drawn = truth(name, variant, prior, fair=not world.weighted)
        outcome |= of_the_partition(world, fit, whole, as_drawn)
        outcome |= of_other_columns(world, fit, trait)
        outcome |= of_new_people(world, fit, world.sample(variant, world.most // 3, 1, fair=True))
    if world.tastes != "star_wars":
        outcome["many gave the form's order"] = True if fit.findings.form_order else None
    if world.is_of_the_model:
        outcome["the model misfits"] = True if fit.check()["flagged"].any() else None
    if number % 4 == 0 and world.clusters > 1:
        options |= {"seed": number + 10**6, "similarity": fit.settings.similarity}
        is_settled = not fit.convergence_problems()
        again = bmmx.fit(data, **options) if is_settled else fit
        outcome["the calculation settled"] = gap(fit, again) > 0.1 if is_settled else None
    return outcome


def saved(task: tuple[str, int, bool]) -> Outcome:
    path = FOLDER / "{} {} {}.json".format(*task)
    if not path.exists():
        path.write_text(json.dumps(judged(*task)), "utf-8")
    return dict(json.loads(path.read_text("utf-8")))


def cell(outcomes: list[Outcome], claim: str) -> str:
    """For an interval, its coverage. Else the runs in which the claim was false, of all."""
    if not (values := [outcome[claim] for outcome in outcomes if claim in outcome]):
        return ""
    if claim.endswith("interval"):
        return f"{np.divide(*np.sum(values, axis=0)):.1%}"
    return f"{sum(map(bool, values))}/{len(values)}"


def main(runs: int, quick_runs: int, names: list[str]) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    tasks = [
        (name, FIRST_SEED + number, False)
        for number in range(3 * runs)
        for name in names
        if number < runs or name in HARDEST
    ]
    tasks += [(name, _FIRST_QUICK + number, True) for number in range(quick_runs) for name in names]
    with ProcessPoolExecutor(resolve_threads(None), get_context("spawn")) as pool:
        outcomes = list(pool.map(saved, tasks))
    by_world = [
        [outcome for outcome, task in zip(outcomes, tasks, strict=True) if task[0] == name]
        for name in names
    ]
    claims = dict.fromkeys(key for outcome in outcomes for key in outcome if " " in key)
    header("Claim", *names, "All", "Made in")
    for claim in claims:
        made = sum(outcome.get(claim) is not None for outcome in outcomes)
        row(claim, *(cell(group, claim) for group in (*by_world, outcomes)), made)
    said = [np.array([one["said"] for one in group if "said" in one]) for group in by_world]
    for kind in ("uniform", "spectrum", "groups", "unclear"):
        row(f"says {kind}", *(f"{np.mean(verdicts == kind):.0%}" for verdicts in said))
    header("Claim", *(f"{size:,} people" for size in sorted(set(SIZES))))
    by_size = [
        [outcome for outcome in outcomes if outcome["size"] == size] for size in sorted(set(SIZES))
    ]
    for claim in claims:
        row(claim, *(cell(group, claim) for group in by_size))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or list(WORLDS))
