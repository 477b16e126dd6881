"""What stands in for the people's own arrays in a fit that was saved without them."""

from typing import Any, NoReturn

from bmmx.errors import DataError

WITHOUT_PEOPLE = (
    "This needs the fitted people, and the fit was saved without them (people=False). Load a file "
    "that has them. This one reads, places and scores new people."
)


class Withheld:
    """Any use of it is refused, so that no result can be worked out from people who are not there.

    `count` is the number of people, if that may be known.
    """

    def __init__(self, count: int | None = None) -> None:
        self._count = count

    def __len__(self) -> int:
        return self._refuse() if self._count is None else self._count

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):  # Asked by pickle, copy and NumPy, which then do without.
            raise AttributeError(name)
        self._refuse()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise DataError(WITHOUT_PEOPLE)

    __array__ = __array_ufunc__ = __array_function__ = __getitem__ = __iter__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = __neg__ = _refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __matmul__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rmatmul__ = _refuse


def withheld(count: int | None = None) -> Any:
    """Typed so that it can take the place of an array."""
    return Withheld(count)
