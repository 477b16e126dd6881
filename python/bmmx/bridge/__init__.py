"""The way into the Rust core, and the plain objects that it reads."""

from bmmx import _core as core

__all__ = ["core"]
