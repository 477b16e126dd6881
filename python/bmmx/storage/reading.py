"""Loading a saved fit. Nothing in the file is run, and nothing in it is trusted."""

import os
import struct
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

from bmmx.checks import whole_number
from bmmx.errors import DataError
from bmmx.memory import require_memory
from bmmx.record import FitRecord, Found, UtilityRecord
from bmmx.storage import manifest, utility_manifest
from bmmx.storage.archive import (
    Damaged,
    check_array,
    check_directory,
    in_folder,
    read_array,
    read_json,
)
from bmmx.storage.consistency import check_found, check_record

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


def load_record(path: str | os.PathLike[str]) -> tuple[FitRecord | UtilityRecord, Found]:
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


def _read_record(file: BinaryIO, path: str) -> tuple[FitRecord | UtilityRecord, Found]:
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
        members = set(archive.namelist()) - {manifest.NAME}
        if absent := set(specs) - members:
            raise Damaged(f"{min(absent)} is missing")
        if extra := members - set(specs):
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
    record = description.record(arrays)
    check_record(record)
    if not (isinstance(description, manifest.Manifest) and isinstance(record, FitRecord)):
        return record, Found()
    check_found(found := description.findings.found(in_folder(arrays, "findings/")), record)
    return record, found


def _not_a_fit(path: str) -> DataError:
    return DataError(
        f"{path} is not a saved bmmx fit, or is damaged. Give a file that save() or --save wrote."
    )


def _read_manifest(
    archive: zipfile.ZipFile, path: str
) -> manifest.Manifest | utility_manifest.UtilityManifest:
    document = read_json(archive, manifest.NAME)
    formats = (manifest.FORMAT, utility_manifest.FORMAT)
    if not isinstance(document, dict) or document.get("format") not in formats:
        raise _not_a_fit(path)
    is_mixture = document["format"] == manifest.FORMAT
    kind = manifest.Manifest if is_mixture else utility_manifest.UtilityManifest
    newest = manifest.VERSION if is_mixture else utility_manifest.VERSION
    try:
        version = whole_number("version", document.get("version"), 1)
        if version <= newest:
            return kind.from_json(document)
    except (TypeError, ValueError, OverflowError) as error:
        raise Damaged(f"in {manifest.NAME}, {error}") from error
    raise DataError(
        f"{path} was saved by a newer bmmx, in format version {version}; this one reads up to "
        f"version {newest}. Upgrade bmmx to load it."
    )
