"""Writing a file so that readers see the old contents or the new, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, and move it there if the block succeeds."""
    target = Path(path).expanduser().resolve()  # Write through a link rather than replace it.
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        error = IsADirectoryError if target.is_dir() else OSError
        raise error(f"Cannot write {path}: it is not a regular file. Give a file name.")
    if target.exists() and is_read_only(target):
        raise PermissionError(f"Cannot write {path}: it is read-only. Choose another name.")
    temporary = temporary_in(target.parent)
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        if error.filename not in (None, str(temporary)):
            raise
        if error.errno is None:  # A library's own, such as Polars' for a full disk.
            raise OSError(f"Cannot write {path}: {error}") from error
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def is_read_only(file: Path) -> bool:
    """A rename would replace such a file, and the superuser may write to any."""
    return not (os.access(file, os.W_OK) and file.stat().st_mode & 0o222)


def temporary_in(folder: Path) -> Path:
    return folder / f".bmmx-{secrets.token_hex(8)}.tmp"
