"""Values that are each worked out once, however many threads ask for them."""

import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def once_for_each(work_out: Callable[[_Key], _Value]) -> Callable[[_Key], _Value]:
    """For a function of an immutable object. The result is kept for as long as the object lives."""
    known: WeakKeyDictionary[Any, _Value] = WeakKeyDictionary()

    @wraps(work_out)
    def get(key: _Key) -> _Value:
        return known[key] if key in known else known.setdefault(key, work_out(key))

    return get


class Memo:
    """Work that fails leaves nothing behind, and whoever asks next tries again."""

    def __init__(self, known: Mapping[Any, Any] | None = None) -> None:
        self.known: dict[Any, Any] = dict(known or {})
        self._claimed: set[Hashable] = set()
        self._released = threading.Condition()

    def __reduce__(self) -> tuple[type["Memo"], tuple[dict[Any, Any]]]:
        return Memo, (dict(self.known),)

    def get(self, key: Hashable, work_out: Callable[[], _Value]) -> _Value:
        return self.get_all([key], lambda _: [work_out()])[0]

    def get_all(
        self, keys: Sequence[_Key], work_out: Callable[[list[_Key]], Iterable[_Value]]
    ) -> list[_Value]:
        """`work_out` is given the keys that are unknown, and that no other thread is at work on."""
        while claimed := self._claim(keys):
            try:
                self.known.update(zip(claimed, work_out(claimed), strict=True))
            finally:
                with self._released:
                    self._claimed.difference_update(claimed)
                    self._released.notify_all()
        return [self.known[key] for key in keys]

    def _claim(self, keys: Sequence[_Key]) -> list[_Key]:
        """None once all are known."""
        with self._released:
            while unknown := [key for key in dict.fromkeys(keys) if key not in self.known]:
                if free := [key for key in unknown if key not in self._claimed]:
                    self._claimed.update(free)
                    return free
                self._released.wait(0.1)  # On Windows an endless wait would not hear Ctrl-C.
            return []
