"""Checks of the options that users pass."""

import math
import secrets
from collections.abc import Collection
from numbers import Integral, Real


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int, or an error that names the option and its range."""
    span = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    message = f"{name} must be a whole number {span}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if int(value) < low or (high is not None and int(value) > high):
        raise ValueError(message)
    return int(value)


def number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value` as a finite float, or an error that names the option and its range."""
    span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    message = f"{name} must be a finite number {span}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not (math.isfinite(value) and low <= float(value) <= high):
        raise ValueError(message)
    return float(value)


def one_of(name: str, value: object, choices: Collection[str | None]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def resolve_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
