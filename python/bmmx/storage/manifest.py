"""The JSON part of a saved fit, and the arrays that it implies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from numpy.typing import NDArray

from bmmx import limits
from bmmx.checks import number, one_of, whole_number
from bmmx.data.withheld import withheld
from bmmx.options import (
    DISTANCES,
    LIKELIHOODS,
    Augmented,
    ClusterChoice,
    GoodnessOfFit,
    Logistic,
    PaperKernel,
    PriorChoice,
    Priors,
    Settings,
    Trial,
)
from bmmx.record import Asked, Draws, Earlier, FitRecord, Found, Groupings, Plan
from bmmx.storage.archive import ArraySpec, in_folder
from bmmx.storage.data_manifest import (
    DataManifest,
    described,
    distinct_names,
    fields_of,
    texts,
    with_checked_data,
)
from bmmx.storage.found_manifest import FoundManifest

NAME = "manifest.json"
FORMAT = "bmmx-fit"
VERSION = 8
# By the version that added them, keys with the values that an older file implies.
_ADDED: dict[int, dict[str, Any]] = {
    2: {"has_log_posterior": False, "n_groupings": 0},
    3: {
        "has_weights": False,
        "has_tasks": False,
        "notes": [],
        "dates": [],
        "reading": {},
        "names": [],
        "earlier": None,
    },
    4: {"asked": None, "labels": None},
    5: {"plan": None},
    7: {"findings": asdict(FoundManifest())},
    8: {"scales": None, "problems": None},
}
# The same within the manifest's parts.
_ADDED_WITHIN: dict[tuple[int, str], dict[str, Any]] = {
    (3, "settings"): {"prior_choice": None},
    (4, "settings"): {"cluster_choice": None},
    (6, "settings"): {"likelihood": "auto"},
    (6, "plan"): {"error": None, "scale_shifts": []},
}
_MAX_GROUPINGS = 1000
_MAX_SPLITS = 100

_SIMILARITIES = {"GoodnessOfFit": GoodnessOfFit, "Augmented": Augmented, "Logistic": Logistic}


@dataclass(frozen=True)
class Manifest(DataManifest):
    settings: Settings
    moves: tuple[str, ...]
    has_log_posterior: bool
    n_groupings: int
    names: tuple[str, ...]
    earlier: Earlier | None
    asked: Asked | None
    plan: Plan | None
    findings: FoundManifest
    problems: tuple[str, ...] | None

    @staticmethod
    def of(record: FitRecord, found: Found) -> "Manifest":
        return Manifest(
            **described(record.data),
            settings=record.settings,
            moves=tuple(record.acceptance),
            has_log_posterior=record.draws.log_posterior is not None,
            n_groupings=0 if record.groupings is None else len(record.groupings.below),
            names=record.names,
            earlier=record.earlier,
            asked=record.asked,
            plan=record.plan,
            findings=FoundManifest.of(found),
            problems=record.problems,
        )

    def to_json(self) -> dict[str, Any]:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        if self.settings.similarity is not None:
            document["settings"]["similarity"]["type"] = type(self.settings.similarity).__name__
        return document

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Manifest":
        """Raises `ValueError` or `TypeError` for whatever `to_json` could not have written."""
        body = dict(document)
        for version, added in _ADDED.items():
            body |= added if document["version"] < version else {}
        for (version, part), added in _ADDED_WITHIN.items():
            if document["version"] < version and isinstance(body.get(part), dict):
                body[part] = body[part] | added
        body = with_checked_data(Manifest, body)
        settings = body["settings"] = _settings(body["settings"])
        if settings.similarity is not None and not body["covariates"]:
            raise ValueError("it has a similarity but no covariates")
        if settings.error_model is not None and body["kind"] != "pairs":
            raise ValueError("it has an error model but no pairs")
        whole_number("n_groupings", body["n_groupings"], 0, _MAX_GROUPINGS)
        body |= {key: distinct_names(body[key], key) for key in ("moves", "names")}
        if len(body["names"]) not in (0, settings.clusters):
            raise ValueError("names must have one for each cluster, or none")
        if body["earlier"] is not None:
            body["earlier"] = _earlier(body["earlier"], settings.clusters, body["n_assessors"])
        if body["asked"] is not None:
            body["asked"] = _asked(body["asked"])
        if body["plan"] is not None:
            body["plan"] = _plan(body["plan"], settings.clusters)
        body["findings"] = FoundManifest.from_json(body["findings"], body["n_assessors"])
        if (body["problems"] is None) != (body["scales"] is None):
            raise ValueError("it must have both scales and problems, or neither")
        if body["problems"] is not None:
            body["problems"] = texts(body["problems"], "problems")
        return Manifest(**body)

    def arrays(self) -> dict[str, ArraySpec]:
        settings, n_items, n_assessors = self.settings, len(self.items), self.n_assessors
        chains, clusters = settings.chains, settings.clusters
        by_draw = (chains, settings.draws)
        real = ("<f8",)
        specs = super().arrays() | {
            "draws/alpha": ArraySpec(real, (*by_draw, clusters)),
            "draws/tau": ArraySpec(real, (*by_draw, clusters)),
            "draws/rho": ArraySpec(("<i4",), (*by_draw, clusters, n_items)),
            "draws/within_distance": ArraySpec(real, by_draw),
            "draws/log_likelihood": ArraySpec(real, by_draw),
            "chain_membership_gap": ArraySpec(real, (chains,)),
            "label_weights": ArraySpec(("<f4",), (*by_draw, clusters, None)),
            "acceptance": ArraySpec(real, (len(self.moves), chains)),
        }
        if self.scales is None:
            specs["memberships"] = ArraySpec(real, (n_assessors, clusters))
            specs["chain_labels"] = ArraySpec(("|u1",), (chains, n_assessors))
        if settings.error_model is not None:
            specs["draws/error_rate"] = ArraySpec(real, by_draw)
        if isinstance(settings.similarity, Logistic):
            specs["draws/shrinkage"] = ArraySpec(real, (*by_draw, len(self.covariates)))
        if self.has_log_posterior:
            specs["draws/log_posterior"] = ArraySpec(real, by_draw)
        if count := self.n_groupings:
            for name in ("below", "share", "moved", "adjusted_rand"):
                specs[f"groupings/{name}"] = ArraySpec(real, (count,))
            specs["groupings/weights"] = ArraySpec(real, (count, clusters))
            specs["groupings/rho"] = ArraySpec(("<i4",), (count, clusters, n_items))
        return specs | self.findings.arrays(clusters, n_items)

    def record(self, arrays: Mapping[str, NDArray[Any]]) -> FitRecord:
        groupings = in_folder(arrays, "groupings/")
        return FitRecord(
            data=self.data(arrays),
            settings=self.settings,
            draws=Draws(**in_folder(arrays, "draws/")),
            memberships=arrays.get("memberships", withheld()),
            chain_labels=arrays.get("chain_labels", withheld()),
            chain_membership_gap=arrays["chain_membership_gap"],
            label_weights=arrays["label_weights"],
            acceptance=dict(zip(self.moves, arrays["acceptance"], strict=True)),
            groupings=Groupings(**groupings) if groupings else None,
            names=self.names,
            earlier=self.earlier,
            asked=self.asked,
            plan=self.plan,
            problems=self.problems,
        )


def _earlier(value: object, clusters: int, n_assessors: int) -> Earlier:
    entry = fields_of(Earlier, value, "earlier")
    weights = tuple(number("an earlier weight", weight, 0, 1.001) for weight in entry["weights"])
    whole_number("the number of earlier weights", len(weights), clusters, clusters)
    return Earlier(
        whole_number("the earlier n_assessors", entry["n_assessors"], 1, n_assessors),
        weights,
        number("moved", entry["moved"], 0, 1.001),
        tuple(
            whole_number("a reordered cluster", cluster, 1, clusters)
            for cluster in entry["reordered"]
        ),
    )


def _asked(value: object) -> Asked:
    entry = fields_of(Asked, value, "asked")
    whole_number("the warm-up asked for", entry["warmup"], 0, limits.MAX_SWEEPS)
    if entry["thin"] is not None:
        whole_number("the thinning asked for", entry["thin"], 1, limits.MAX_THIN)
    return Asked(**entry)


def _plan(value: object, clusters: int) -> Plan:
    plan = Plan(**fields_of(Plan, value, "plan"))
    if [type(value) for value in asdict(plan).values()][:4] != [str, str, str, bool]:
        raise TypeError("the plan must have three texts, and exact must be true or false")
    errors = [] if plan.error is None else [number("the plan's error", plan.error, 0, 1e300)]
    shifts = tuple(number("a scale's shift", shift, -1e300, 1e300) for shift in plan.scale_shifts)
    if len(shifts) != clusters * len(errors):
        raise ValueError("a plan with an error must have a shift for each cluster, and others none")
    return replace(plan, scale_shifts=shifts)


def _cluster_choice(value: object, clusters: int) -> ClusterChoice:
    entry = fields_of(ClusterChoice, value, "cluster_choice")
    whole_number("the number of clusters chosen", entry["clusters"], clusters, clusters)
    if not all(isinstance(entry[key], bool) for key in ("is_noise", "is_cut_short")):
        raise TypeError("is_noise and is_cut_short must be true or false")
    trials = tuple(Trial(**fields_of(Trial, trial, "a trial")) for trial in entry["trials"])
    for trial in trials:
        whole_number("a trial's clusters", trial.clusters, 2, limits.MAX_CLUSTERS)
        whole_number("a trial's splits", trial.splits, 1, _MAX_SPLITS)
        number("a trial's gain", trial.gain, -1e12, 1e12)
        number("a trial's gain_se", trial.gain_se, 0, 1e12)
        number("a trial's stability", trial.stability, 0, 1)
    return replace(ClusterChoice(**entry), trials=trials)


def _settings(value: object) -> Settings:
    options = fields_of(Settings, value, "settings")
    one_of("distance", options["distance"], DISTANCES)
    one_of("likelihood", options["likelihood"], LIKELIHOODS)
    one_of("error_model", options["error_model"], (None, "bernoulli"))
    whole_number("clusters", options["clusters"], 1, limits.MAX_CLUSTERS)
    for name, least in (("chains", 1), ("draws", 1), ("thin", 1), ("warmup", 0), ("seed", 0)):
        whole_number(name, options[name], least, 2**64 - 1)
    whole_number("chains * draws", options["chains"] * options["draws"], 1, limits.MAX_STORED_DRAWS)
    options["priors"] = Priors(**fields_of(Priors, options["priors"], "priors"))
    if options["kernel"] is not None:
        options["kernel"] = PaperKernel(**fields_of(PaperKernel, options["kernel"], "kernel"))
    if options["prior_choice"] is not None:
        figures = fields_of(PriorChoice, options["prior_choice"], "prior_choice")
        for name, value in figures.items():
            number(name, value, -1e12, 1e12)
        options["prior_choice"] = PriorChoice(**figures)
    if options["cluster_choice"] is not None:
        options["cluster_choice"] = _cluster_choice(options["cluster_choice"], options["clusters"])
    if (similarity := options["similarity"]) is not None:
        prior = similarity.pop("type", None) if isinstance(similarity, dict) else None
        one_of("the similarity's type", prior, _SIMILARITIES)
        kind = _SIMILARITIES[str(prior)]
        options["similarity"] = kind(**fields_of(kind, similarity, "similarity"))
    return Settings(**options)
