"""A cached property without a lock.

That of Python 3.11 holds one lock for all objects of a class. Solves would wait for each other,
and a process that is forked at that moment would wait for ever.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class cached_property(Generic[_Value]):
    """A property that is computed at its first use. Racing threads may each compute it."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute

    def __get__(self, owner: object, _: type | None = None) -> _Value:
        if owner is None:
            raise AttributeError(self._compute.__name__)
        value = self._compute(owner)
        vars(owner)[self._compute.__name__] = value  # From now on, this hides the property.
        return value
