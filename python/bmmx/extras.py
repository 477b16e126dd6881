"""Importing the packages of an optional extra."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an `ImportError` that says how to install `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which could not be imported ({error}). It comes with the "
            f'{extra} extra: run pip install ".[{extra}]" in your clone of bmmx.',
            name=module,
        ) from error
