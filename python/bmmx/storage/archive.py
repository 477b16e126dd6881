"""Reading the members of a zip file without trusting the sizes that it states."""

import json
import math
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

MAX_MANIFEST_BYTES = 2**25
_BEST_DEFLATE_RATIO = 1032
_CHUNK_BYTES = 2**22


class Damaged(Exception):
    """What is wrong with a file, as a clause that `load` completes."""


@dataclass(frozen=True)
class ArraySpec:
    """The types (as NumPy's little-endian codes) and shape of a member. None is any length."""

    types: Collection[str]
    shape: tuple[int | None, ...]


def in_folder(arrays: Mapping[str, NDArray[Any]], folder: str) -> dict[str, NDArray[Any]]:
    return {name.removeprefix(folder): arrays[name] for name in arrays if name.startswith(folder)}


def check_directory(archive: zipfile.ZipFile, file_size: int) -> None:
    """Refuse members that cannot hold what the zip directory says they do."""
    members = archive.infolist()
    if len({member.filename for member in members}) < len(members):
        raise Damaged("it has two members of the same name")
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Damaged(f"{member.filename} uses a compression other than deflate")
        if member.flag_bits & 1:
            raise Damaged(f"{member.filename} is encrypted")
        if member.file_size > _BEST_DEFLATE_RATIO * member.compress_size:
            raise Damaged(f"{member.filename} claims more bytes than the file can hold")
    if sum(member.compress_size for member in members) > file_size:
        raise Damaged("its members claim more bytes than the file can hold")


def read_json(archive: zipfile.ZipFile, name: str) -> object:
    if (size := archive.getinfo(name).file_size) > MAX_MANIFEST_BYTES:
        raise Damaged(f"{name} has {size:,} bytes, and the limit is {MAX_MANIFEST_BYTES:,}")
    with archive.open(name) as member:
        text = member.read(size)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Damaged(f"{name} is not valid JSON ({error})") from error


def check_array(archive: zipfile.ZipFile, name: str, spec: ArraySpec) -> None:
    """Check a member's header, allocating nothing."""
    with archive.open(name) as member:
        _read_header(member, archive.getinfo(name), spec)


def read_array(archive: zipfile.ZipFile, name: str, spec: ArraySpec) -> NDArray[Any]:
    with archive.open(name) as member:
        shape, dtype = _read_header(member, archive.getinfo(name), spec)
        raw = np.empty(math.prod(shape) * dtype.itemsize, dtype=np.uint8)
        for start in range(0, len(raw), _CHUNK_BYTES):
            part = raw[start : start + _CHUNK_BYTES]
            chunk = member.read(len(part))  # Reading the last byte checks the member's CRC.
            if len(chunk) < len(part):
                raise Damaged(f"{name} ends early")
            part[:] = np.frombuffer(chunk, dtype=np.uint8)
    return raw.view(dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)


def _read_header(
    member: IO[bytes], info: zipfile.ZipInfo, spec: ArraySpec
) -> tuple[tuple[int, ...], np.dtype[Any]]:
    name = info.filename
    try:
        if npy.read_magic(member) != (1, 0):
            raise ValueError("its version is not 1.0")
        shape, fortran_order, dtype = npy.read_array_header_1_0(member)
    except Exception as error:  # NumPy's parser lets several kinds through.
        raise Damaged(f"{name} has no valid .npy header ({error})") from error
    code = dtype.str[:2] if dtype.kind == "U" and dtype.itemsize else dtype.str
    if code not in spec.types or fortran_order:
        raise Damaged(f"{name} must hold {' or '.join(spec.types)} in C order, not {dtype.str}")
    if len(shape) != len(spec.shape) or any(
        not 0 <= found < 2**40 or expected not in (None, found)
        for found, expected in zip(shape, spec.shape, strict=True)
    ):
        raise Damaged(f"{name} has the shape {shape}, but the manifest implies {spec.shape}")
    if member.tell() + math.prod(shape) * dtype.itemsize != info.file_size:
        raise Damaged(f"the size of {name} does not fit its shape {shape}")
    return shape, dtype
