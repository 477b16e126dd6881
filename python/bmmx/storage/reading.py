"""Loading a saved fit. Nothing in the file is run, and nothing in it is trusted."""

import os
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from bmmx.checks import whole_number
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences
from bmmx.errors import DataError
from bmmx.memory import require_memory
from bmmx.record import Draws, FitRecord, Groupings
from bmmx.storage import manifest
from bmmx.storage.archive import Damaged, check_array, check_directory, read_array, read_json
from bmmx.storage.consistency import check_record

# What zipfile raises for a directory or a stream that makes no sense.
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    ValueError,
)


def load_record(path: str | os.PathLike[str]) -> FitRecord:
    with Path(path).expanduser().open("rb") as file:
        try:
            return _read_record(file, os.fspath(path))
        except DataError:
            raise
        except (Damaged, *_ZIP_ERRORS) as error:
            problem = str(error).rstrip(".") or "it ends early"
            raise DataError(
                f"{path} is damaged: {problem}. Copy it again, or save the fit anew."
            ) from error


def _read_record(file: BinaryIO, path: str) -> FitRecord:
    if file.read(2) != b"PK":
        raise _not_a_fit(path)
    if not zipfile.is_zipfile(file):
        raise Damaged("its end is missing")
    with zipfile.ZipFile(file) as archive:
        if manifest.NAME not in archive.namelist():
            raise _not_a_fit(path)
        check_directory(archive, os.fstat(file.fileno()).st_size)
        description = _read_manifest(archive, path)
        specs = {f"{name}.npy": spec for name, spec in description.arrays().items()}
        found = set(archive.namelist()) - {manifest.NAME}
        if absent := set(specs) - found:
            raise Damaged(f"{min(absent)} is missing")
        if extra := found - set(specs):
            raise Damaged(f"the manifest does not account for {min(extra)!r}")
        for name, spec in specs.items():
            check_array(archive, name, spec)
        # Half as much again, for the checks of the values.
        needed = 1.5 * sum(member.file_size for member in archive.infolist())
        require_memory(needed, f"Loading {path}", "Load it on a machine with more memory.")
        arrays = {
            name.removesuffix(".npy"): read_array(archive, name, spec)
            for name, spec in specs.items()
        }
    record = _assemble(description, arrays)
    check_record(record)
    return record


def _not_a_fit(path: str) -> DataError:
    return DataError(
        f"{path} is not a saved bmmx fit, or is damaged. Give a file that Posterior.save wrote."
    )


def _read_manifest(archive: zipfile.ZipFile, path: str) -> manifest.Manifest:
    document = read_json(archive, manifest.NAME)
    if not isinstance(document, dict) or document.get("format") != manifest.FORMAT:
        raise _not_a_fit(path)
    try:
        version = whole_number("version", document.get("version"), 1)
        if version <= manifest.VERSION:
            return manifest.Manifest.from_json(document)
    except (TypeError, ValueError, OverflowError) as error:
        raise Damaged(f"in {manifest.NAME}, {error}") from error
    raise DataError(
        f"{path} was saved by a newer bmmx, in format version {version}; this one reads up to "
        f"version {manifest.VERSION}. Upgrade bmmx to load it."
    )


def _assemble(description: manifest.Manifest, arrays: dict[str, NDArray[Any]]) -> FitRecord:
    labels = None
    if entry := description.labels:
        labels = Covariate(entry.name, entry.kind, arrays["data/labels"], entry.categories)
    data = Preferences(
        items=description.items,
        assessors=arrays["data/assessors"],
        kind=description.kind,
        ranks=arrays["data/ranks"],
        pairs=arrays["data/pairs"],
        drawn=arrays["data/drawn"],
        covariates=tuple(
            Covariate(
                entry.name,
                entry.kind,
                arrays[f"data/covariates/{index}"],
                entry.categories,
                entry.name in description.dates,
            )
            for index, entry in enumerate(description.covariates)
        ),
        weights=arrays.get("data/weights"),
        tasks=arrays.get("data/tasks"),
        notes=description.notes,
        reading=description.reading,
        labels=labels,
    )
    draws, groupings = (
        {
            name.removeprefix(folder): values
            for name, values in arrays.items()
            if name.startswith(folder)
        }
        for folder in ("draws/", "groupings/")
    )
    return FitRecord(
        data=data,
        settings=description.settings,
        draws=Draws(**draws),
        memberships=arrays["memberships"],
        chain_labels=arrays["chain_labels"],
        chain_membership_gap=arrays["chain_membership_gap"],
        label_weights=arrays["label_weights"],
        acceptance=dict(zip(description.moves, arrays["acceptance"], strict=True)),
        groupings=Groupings(**groupings) if groupings else None,
        names=description.names,
        earlier=description.earlier,
        asked=description.asked,
        plan=description.plan,
    )
