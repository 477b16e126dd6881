"""The JSON part of a saved fit, and the arrays that it implies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, get_args

from bmmx import limits
from bmmx.checks import number, one_of, whole_number
from bmmx.data.covariates.covariate import Covariate, CovariateKind
from bmmx.data.kinds import PreferenceKind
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
from bmmx.record import Asked, Earlier, FitRecord, Plan
from bmmx.storage.archive import ArraySpec

NAME = "manifest.json"
FORMAT = "bmmx-fit"
VERSION = 6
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
class CovariateEntry:
    name: str
    kind: CovariateKind
    categories: tuple[str, ...]


@dataclass(frozen=True)
class Manifest:
    settings: Settings
    items: tuple[str, ...]
    n_assessors: int
    kind: PreferenceKind
    covariates: tuple[CovariateEntry, ...]
    moves: tuple[str, ...]
    has_log_posterior: bool
    n_groupings: int
    has_weights: bool
    has_tasks: bool
    notes: tuple[str, ...]
    dates: tuple[str, ...]
    reading: dict[str, tuple[str, ...]]
    names: tuple[str, ...]
    earlier: Earlier | None
    asked: Asked | None
    labels: CovariateEntry | None
    plan: Plan | None

    @staticmethod
    def of(record: FitRecord) -> "Manifest":
        data = record.data
        covariates = tuple(map(_entry, data.covariates))
        return Manifest(
            record.settings,
            data.items,
            data.n_assessors,
            data.kind,
            covariates,
            tuple(record.acceptance),
            record.draws.log_posterior is not None,
            0 if record.groupings is None else len(record.groupings.below),
            data.weights is not None,
            data.tasks is not None,
            data.notes,
            tuple(covariate.name for covariate in data.covariates if covariate.is_date),
            dict(data.reading),
            record.names,
            record.earlier,
            record.asked,
            _entry(data.labels) if data.labels else None,
            record.plan,
        )

    def to_json(self) -> dict[str, Any]:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        if self.settings.similarity is not None:
            document["settings"]["similarity"]["type"] = type(self.settings.similarity).__name__
        return document

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Manifest":
        """Raises `ValueError` or `TypeError` for whatever `to_json` could not have written."""
        body = {key: value for key, value in document.items() if key not in ("format", "version")}
        for version, added in _ADDED.items():
            body |= added if document["version"] < version else {}
        for (version, part), added in _ADDED_WITHIN.items():
            if document["version"] < version and isinstance(body.get(part), dict):
                body[part] = body[part] | added
        body = _fields_of(Manifest, body, "the manifest")
        items = _names(body["items"], "items")
        whole_number("the number of items", len(items), 2, limits.MAX_ITEMS)
        one_of("kind", body["kind"], get_args(PreferenceKind))
        if not isinstance(body["covariates"], list):
            raise TypeError("covariates must be a list")
        covariates = tuple(map(_covariate, body["covariates"]))
        _names([covariate.name for covariate in covariates], "the covariates' names")
        settings = _settings(body["settings"])
        if settings.similarity is not None and not covariates:
            raise ValueError("it has a similarity but no covariates")
        if settings.error_model is not None and body["kind"] != "pairs":
            raise ValueError("it has an error model but no pairs")
        whole_number("n_assessors", body["n_assessors"], 1, limits.MAX_ASSESSORS)
        whole_number("n_groupings", body["n_groupings"], 0, _MAX_GROUPINGS)
        for key in (key for key in body if key.startswith("has_")):
            if not isinstance(body[key], bool):
                raise TypeError(f"{key} must be true or false")
        body |= {key: _names(body[key], key) for key in ("moves", "notes", "dates", "names")}
        if len(body["names"]) not in (0, settings.clusters):
            raise ValueError("names must have one for each cluster, or none")
        if not isinstance(body["reading"], dict):
            raise TypeError("reading must be an object")
        body["reading"] = {key: _texts(own, "reading") for key, own in body["reading"].items()}
        if body["earlier"] is not None:
            body["earlier"] = _earlier(body["earlier"], settings.clusters, body["n_assessors"])
        if body["asked"] is not None:
            body["asked"] = _asked(body["asked"])
        if body["plan"] is not None:
            body["plan"] = _plan(body["plan"], settings.clusters)
        if body["labels"] is not None:
            body["labels"] = _covariate(body["labels"])
            _texts([body["labels"].name], "the labels' name")
            one_of("the labels' kind", body["labels"].kind, ("categorical",))
        body |= {"settings": settings, "items": items, "covariates": covariates}
        return Manifest(**body)

    def arrays(self) -> dict[str, ArraySpec]:
        """Every array of the file, by its member's name without ".npy"."""
        settings, n_items, n_assessors = self.settings, len(self.items), self.n_assessors
        chains, clusters = settings.chains, settings.clusters
        by_draw = (chains, settings.draws)
        real = ("<f8",)
        specs = {
            "data/assessors": ArraySpec(("<i8", "<U"), (n_assessors,)),
            "data/ranks": ArraySpec(
                ("<u2",), (n_assessors, 0 if self.kind == "pairs" else n_items)
            ),
            "data/pairs": ArraySpec(("<u4",), (None if self.kind == "pairs" else 0, 3)),
            "data/drawn": ArraySpec(("<u4",), (None if self.kind == "pairs" else 0, 3)),
            "draws/alpha": ArraySpec(real, (*by_draw, clusters)),
            "draws/tau": ArraySpec(real, (*by_draw, clusters)),
            "draws/rho": ArraySpec(("<i4",), (*by_draw, clusters, n_items)),
            "draws/within_distance": ArraySpec(real, by_draw),
            "draws/log_likelihood": ArraySpec(real, by_draw),
            "memberships": ArraySpec(real, (n_assessors, clusters)),
            "chain_labels": ArraySpec(("|u1",), (chains, n_assessors)),
            "chain_membership_gap": ArraySpec(real, (chains,)),
            "label_weights": ArraySpec(("<f4",), (*by_draw, clusters, None)),
            "acceptance": ArraySpec(real, (len(self.moves), chains)),
        }
        for index, covariate in enumerate(self.covariates):
            types = ("<i4",) if covariate.kind == "categorical" else real
            specs[f"data/covariates/{index}"] = ArraySpec(types, (n_assessors,))
        if self.labels is not None:
            specs["data/labels"] = ArraySpec(("<i4",), (n_assessors,))
        if self.has_weights:
            specs["data/weights"] = ArraySpec(real, (n_assessors,))
        if self.has_tasks:
            specs["data/tasks"] = ArraySpec(("<u4",), (None,))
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
        return specs


def _entry(covariate: Covariate) -> CovariateEntry:
    return CovariateEntry(covariate.name, covariate.kind, covariate.categories)


def _fields_of(kind: type[Any], value: object, what: str) -> dict[str, Any]:
    """`value`, if it has exactly the fields of the dataclass `kind`."""
    expected = [field.name for field in fields(kind)]
    if not isinstance(value, dict) or set(value) != set(expected):
        raise ValueError(f"{what} must be an object with the keys {expected}")
    return dict(value)


def _texts(value: Any, what: str) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise TypeError(f"{what} must be a list of text")
    "".join(value).encode()  # JSON can spell half a surrogate pair, which is not text.
    return tuple(value)


def _names(value: Any, what: str) -> tuple[str, ...]:
    if len(set(names := _texts(value, what))) < len(names):
        raise ValueError(f"{what} must not repeat")
    return names


def _earlier(value: object, clusters: int, n_assessors: int) -> Earlier:
    entry = _fields_of(Earlier, value, "earlier")
    weights = tuple(number("an earlier weight", own, 0, 1.001) for own in entry["weights"])
    whole_number("the number of earlier weights", len(weights), clusters, clusters)
    return Earlier(
        whole_number("the earlier n_assessors", entry["n_assessors"], 1, n_assessors),
        weights,
        number("moved", entry["moved"], 0, 1.001),
        tuple(whole_number("a reordered cluster", own, 1, clusters) for own in entry["reordered"]),
    )


def _asked(value: object) -> Asked:
    entry = _fields_of(Asked, value, "asked")
    whole_number("the warm-up asked for", entry["warmup"], 0, limits.MAX_SWEEPS)
    if entry["thin"] is not None:
        whole_number("the thinning asked for", entry["thin"], 1, limits.MAX_THIN)
    return Asked(**entry)


def _plan(value: object, clusters: int) -> Plan:
    plan = Plan(**_fields_of(Plan, value, "plan"))
    if [type(own) for own in asdict(plan).values()][:4] != [str, str, str, bool]:
        raise TypeError("the plan must have three texts, and exact must be true or false")
    errors = [] if plan.error is None else [number("the plan's error", plan.error, 0, 1e300)]
    shifts = tuple(number("a scale's shift", own, -1e300, 1e300) for own in plan.scale_shifts)
    if len(shifts) != clusters * len(errors):
        raise ValueError("a plan with an error must have a shift for each cluster, and others none")
    return replace(plan, scale_shifts=shifts)


def _cluster_choice(value: object, clusters: int) -> ClusterChoice:
    entry = _fields_of(ClusterChoice, value, "cluster_choice")
    whole_number("the number of clusters chosen", entry["clusters"], clusters, clusters)
    if not all(isinstance(entry[key], bool) for key in ("is_noise", "is_cut_short")):
        raise TypeError("is_noise and is_cut_short must be true or false")
    trials = tuple(Trial(**_fields_of(Trial, own, "a trial")) for own in entry["trials"])
    for trial in trials:
        whole_number("a trial's clusters", trial.clusters, 2, limits.MAX_CLUSTERS)
        whole_number("a trial's splits", trial.splits, 1, _MAX_SPLITS)
        number("a trial's gain", trial.gain, -1e12, 1e12)
        number("a trial's gain_se", trial.gain_se, 0, 1e12)
        number("a trial's stability", trial.stability, 0, 1)
    return replace(ClusterChoice(**entry), trials=trials)


def _covariate(value: object) -> CovariateEntry:
    entry = _fields_of(CovariateEntry, value, "a covariate")
    one_of("a covariate's kind", entry["kind"], get_args(CovariateKind))
    categories = _names(entry["categories"], "categories")
    most = limits.MAX_CATEGORIES if entry["kind"] == "categorical" else 0
    whole_number("the number of categories", len(categories), 0, most)
    return CovariateEntry(entry["name"], entry["kind"], categories)


def _settings(value: object) -> Settings:
    options = _fields_of(Settings, value, "settings")
    one_of("distance", options["distance"], DISTANCES)
    one_of("likelihood", options["likelihood"], LIKELIHOODS)
    one_of("error_model", options["error_model"], (None, "bernoulli"))
    whole_number("clusters", options["clusters"], 1, limits.MAX_CLUSTERS)
    for name, least in (("chains", 1), ("draws", 1), ("thin", 1), ("warmup", 0), ("seed", 0)):
        whole_number(name, options[name], least, 2**64 - 1)
    whole_number("chains * draws", options["chains"] * options["draws"], 1, limits.MAX_STORED_DRAWS)
    options["priors"] = Priors(**_fields_of(Priors, options["priors"], "priors"))
    if options["kernel"] is not None:
        options["kernel"] = PaperKernel(**_fields_of(PaperKernel, options["kernel"], "kernel"))
    if options["prior_choice"] is not None:
        figures = _fields_of(PriorChoice, options["prior_choice"], "prior_choice")
        for name, value in figures.items():
            number(name, value, -1e12, 1e12)
        options["prior_choice"] = PriorChoice(**figures)
    if options["cluster_choice"] is not None:
        options["cluster_choice"] = _cluster_choice(options["cluster_choice"], options["clusters"])
    if (similarity := options["similarity"]) is not None:
        prior = similarity.pop("type", None) if isinstance(similarity, dict) else None
        one_of("the similarity's type", prior, _SIMILARITIES)
        kind = _SIMILARITIES[str(prior)]
        options["similarity"] = kind(**_fields_of(kind, similarity, "similarity"))
    return Settings(**options)
