"""Importing the packages of an optional extra."""

import re
from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an `ImportError` that says how to install `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which could not be imported ({error}). It comes with bmmx's "
            f"{extra} extra. To add that, run: pip install {_packages_of(extra) or module}",
            name=module,
        ) from error


def _packages_of(extra: str) -> str:
    """By their own names, which work however bmmx was installed."""
    from importlib.metadata import PackageNotFoundError, requires  # It is slow to import.

    try:
        lines = requires("bmmx") or []
    except PackageNotFoundError:
        return ""
    wanted = (line for line in lines if re.search(rf"extra == .{extra}.", line))
    return " ".join(f'"{line.partition(";")[0].replace(" ", "")}"' for line in wanted)
