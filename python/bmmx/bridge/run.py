"""The settings that the core reads to run a chain."""

from typing import Protocol

from bmmx.options import PaperKernel


class Run(Protocol):
    """The part of `Settings` that is not already in the `Problem`."""

    @property
    def chains(self) -> int: ...
    @property
    def warmup(self) -> int: ...
    @property
    def draws(self) -> int: ...
    @property
    def thin(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def kernel(self) -> PaperKernel | None: ...
