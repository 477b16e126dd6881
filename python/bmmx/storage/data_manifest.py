"""The part of a saved file that describes the fitted data, whichever model was fitted."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

from numpy.typing import NDArray

from bmmx import limits
from bmmx.checks import number, one_of, whole_number
from bmmx.data.covariates.covariate import Covariate, CovariateKind
from bmmx.data.kinds import PreferenceKind
from bmmx.data.preferences import Preferences, is_withheld
from bmmx.data.withheld import withheld
from bmmx.storage.archive import ArraySpec

_LARGEST = sys.float_info.max


@dataclass(frozen=True)
class CovariateEntry:
    name: str
    kind: CovariateKind
    categories: tuple[str, ...]


@dataclass(frozen=True)
class DataManifest:
    items: tuple[str, ...]
    n_assessors: int
    kind: PreferenceKind
    covariates: tuple[CovariateEntry, ...]
    has_weights: bool
    has_tasks: bool
    notes: tuple[str, ...]
    dates: tuple[str, ...]
    reading: dict[str, tuple[str, ...]]
    labels: CovariateEntry | None
    scales: tuple[tuple[float, ...], ...] | None
    """Of each covariate, if the people are withheld."""

    def arrays(self) -> dict[str, ArraySpec]:
        """Every array of the file, by its member's name without ".npy"."""
        if self.scales is not None:
            return {}
        count, is_paired, real = self.n_assessors, self.kind == "pairs", ("<f8",)
        specs = {
            "data/assessors": ArraySpec(("<i8", "<U"), (count,)),
            "data/ranks": ArraySpec(("<u2",), (count, 0 if is_paired else len(self.items))),
            "data/pairs": ArraySpec(("<u4",), (None if is_paired else 0, 3)),
            "data/drawn": ArraySpec(("<u4",), (None if is_paired else 0, 3)),
        }
        for index, covariate in enumerate(self.covariates):
            types = ("<i4",) if covariate.kind == "categorical" else real
            specs[f"data/covariates/{index}"] = ArraySpec(types, (count,))
        if self.labels is not None:
            specs["data/labels"] = ArraySpec(("<i4",), (count,))
        if self.has_weights:
            specs["data/weights"] = ArraySpec(real, (count,))
        if self.has_tasks:
            specs["data/tasks"] = ArraySpec(("<u4",), (None,))
        return specs

    def data(self, arrays: Mapping[str, NDArray[Any]]) -> Preferences:
        def array(name: str, count: int | None = None) -> Any:
            return arrays[f"data/{name}"] if self.scales is None else withheld(count)

        def covariate(entry: CovariateEntry, member: str) -> Covariate:
            return Covariate(entry.name, entry.kind, array(member), entry.categories)

        return Preferences(
            items=self.items,
            assessors=array("assessors", self.n_assessors),
            kind=self.kind,
            ranks=array("ranks"),
            pairs=array("pairs"),
            drawn=array("drawn"),
            covariates=tuple(
                replace(
                    covariate(entry, f"covariates/{index}"),
                    is_date=entry.name in self.dates,
                    scale=self.scales[index] if self.scales else None,
                )
                for index, entry in enumerate(self.covariates)
            ),
            weights=array("weights") if self.has_weights else None,
            tasks=array("tasks") if self.has_tasks else None,
            notes=self.notes,
            reading=self.reading,
            labels=covariate(self.labels, "labels") if self.labels else None,
        )


def described(data: Preferences) -> dict[str, Any]:
    """The fields of the data's manifest."""
    return {
        "items": data.items,
        "n_assessors": data.n_assessors,
        "kind": data.kind,
        "covariates": tuple(map(_entry, data.covariates)),
        "has_weights": data.weights is not None,
        "has_tasks": data.tasks is not None,
        "notes": data.notes,
        "dates": tuple(covariate.name for covariate in data.covariates if covariate.is_date),
        "reading": dict(data.reading),
        "labels": _entry(data.labels) if data.labels else None,
        "scales": tuple(each.scale for each in data.covariates) if is_withheld(data) else None,
    }


def arrays_of(data: Preferences) -> dict[str, Any]:
    names = ("assessors", "ranks", "pairs", "drawn", "weights", "tasks")
    return {
        **{f"data/{name}": getattr(data, name) for name in names},
        **{f"data/covariates/{index}": each.values for index, each in enumerate(data.covariates)},
        "data/labels": data.labels and data.labels.values,
    }


def with_checked_data(kind: type[DataManifest], document: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a manifest of this `kind`, of which those of the data are checked and typed.

    Raises `ValueError` or `TypeError` for whatever could not have been written.
    """
    body = {key: value for key, value in document.items() if key not in ("format", "version")}
    body = fields_of(kind, body, "the manifest")
    body |= {key: distinct_names(body[key], key) for key in ("items", "notes", "dates")}
    whole_number("the number of items", len(body["items"]), 2, limits.MAX_ITEMS)
    whole_number("n_assessors", body["n_assessors"], 1, limits.MAX_ASSESSORS)
    one_of("kind", body["kind"], get_args(PreferenceKind))
    if not isinstance(body["covariates"], list):
        raise TypeError("covariates must be a list")
    body["covariates"] = tuple(map(_covariate, body["covariates"]))
    distinct_names([covariate.name for covariate in body["covariates"]], "the covariates' names")
    for key in (key for key in body if key.startswith("has_")):
        if not isinstance(body[key], bool):
            raise TypeError(f"{key} must be true or false")
    if not isinstance(body["reading"], dict):
        raise TypeError("reading must be an object")
    body["reading"] = {key: texts(words, "reading") for key, words in body["reading"].items()}
    if body["labels"] is not None:
        body["labels"] = _covariate(body["labels"])
        texts([body["labels"].name], "the labels' name")
        one_of("the labels' kind", body["labels"].kind, ("categorical",))
    if body["scales"] is not None:
        pairs = zip(body["scales"], body["covariates"], strict=True)
        body["scales"] = tuple(_scale(*pair) for pair in pairs)
    return body


def _scale(values: Any, covariate: CovariateEntry) -> tuple[float, ...]:
    scale = tuple(number("a covariate's scale", value, -_LARGEST, _LARGEST) for value in values)
    if covariate.kind == "categorical":
        is_valid = len(scale) == len(covariate.categories) and all(0 < each < 1 for each in scale)
    else:
        is_valid = not scale or (len(scale) == 2 and scale[1] > 0)
    if not is_valid:
        raise ValueError(f"the scale of {covariate.name!r} does not fit its kind")
    return scale


def _entry(covariate: Covariate) -> CovariateEntry:
    return CovariateEntry(covariate.name, covariate.kind, covariate.categories)


def fields_of(kind: type[Any], value: object, what: str) -> dict[str, Any]:
    """`value`, if it has exactly the fields of the dataclass `kind`."""
    expected = [field.name for field in fields(kind)]
    if not isinstance(value, dict) or set(value) != set(expected):
        raise ValueError(f"{what} must be an object with the keys {expected}")
    return dict(value)


def texts(value: Any, what: str) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise TypeError(f"{what} must be a list of text")
    "".join(value).encode()  # JSON can spell half a surrogate pair, which is not text.
    return tuple(value)


def distinct_names(value: Any, what: str) -> tuple[str, ...]:
    if len(set(names := texts(value, what))) < len(names):
        raise ValueError(f"{what} must not repeat")
    return names


def _covariate(value: object) -> CovariateEntry:
    entry = fields_of(CovariateEntry, value, "a covariate")
    one_of("a covariate's kind", entry["kind"], get_args(CovariateKind))
    categories = distinct_names(entry["categories"], "categories")
    most = limits.MAX_CATEGORIES if entry["kind"] == "categorical" else 0
    whole_number("the number of categories", len(categories), 0, most)
    return CovariateEntry(entry["name"], entry["kind"], categories)
