"""Saving a fit. docs/file-format.md describes the file."""

import json
import os
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy

from bmmx.record import FitRecord, Found, UtilityRecord
from bmmx.storage import manifest
from bmmx.storage.archive import MAX_MANIFEST_BYTES
from bmmx.storage.atomic import atomic_write
from bmmx.storage.data_manifest import arrays_of
from bmmx.storage.found_manifest import arrays_found
from bmmx.storage.utility_manifest import UtilityManifest


def save_record(
    record: FitRecord | UtilityRecord, path: str | os.PathLike[str], found: Found | None = None
) -> None:
    arrays = arrays_of(record.data) | {f"draws/{k}": v for k, v in vars(record.draws).items()}
    description: manifest.Manifest | UtilityManifest
    if isinstance(record, FitRecord):
        description = manifest.Manifest.of(record, found := found or Found())
        arrays |= _of_mixture(record) | arrays_found(found)
    else:
        description = UtilityManifest.of(record)
    text = json.dumps(description.to_json(), ensure_ascii=False, allow_nan=False).encode()
    if len(text) > MAX_MANIFEST_BYTES:
        raise ValueError(
            f"The names of the items and categories take {len(text):,} bytes, and a saved fit can "
            f"hold {MAX_MANIFEST_BYTES:,}. Shorten them."
        )
    with (
        atomic_write(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with archive.open(manifest.NAME, "w") as member:
            member.write(text)
        for name in description.arrays():
            array = arrays[name].astype(arrays[name].dtype.newbyteorder("<"), order="C", copy=False)
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def _of_mixture(record: FitRecord) -> dict[str, Any]:
    groupings = {} if record.groupings is None else vars(record.groupings)
    return {
        **{f"groupings/{name}": values for name, values in groupings.items()},
        "memberships": record.memberships,
        "chain_labels": record.chain_labels,
        "chain_membership_gap": record.chain_membership_gap,
        "label_weights": record.label_weights,
        "acceptance": np.reshape(list(record.acceptance.values()), (-1, record.settings.chains)),
    }
