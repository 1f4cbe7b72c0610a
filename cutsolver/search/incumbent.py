"""The best set known in a space."""

import threading
from collections.abc import Callable
from typing import TypeAlias

from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.search.items import Items, Selection, without_outliers

Listener: TypeAlias = Callable[[Activation, str], object]
"""Is told each better set, and the name of what found it."""


class Incumbent:
    """The best verified set of a space, to which any thread may offer others."""

    def __init__(self, space: Items, listener: Listener | None = None) -> None:
        self.space = space
        self.best = Selection(no_links(), no_links(), Activation(no_links()))
        self.value = 0
        """The value to beat: that of `best`, or a higher cutoff."""
        self._listener = listener
        self._lock = threading.Lock()

    @property
    def items(self) -> Ints:
        return self.best.items

    @property
    def typical(self) -> float:
        """About the value of one item in a good set. It is the scale for temperatures and gaps."""
        values = self.best.values if self.best.values.any() else self.space.heaviest
        return float(without_outliers(values).mean())

    def cut_off(self, value: int) -> None:
        """Seek only sets of a higher value, as if one of this value were known."""
        self.value = max(self.value, value)

    def consider(self, items: Ints, source: str) -> int | None:
        """Verify a set, and keep it if it is better. Returns its value, or None if infeasible."""
        selection = self.space.settle(items)
        if selection is None:
            return None
        value = int(selection.values.sum())
        with self._lock:
            if value > self.value:
                self.best = selection
                self.value = value
                if self._listener is not None:
                    self._listener(selection.activation, source)
        return value

    def consider_prefix(self, items: Ints, estimate: float, source: str) -> None:
        """Consider a heuristic's set if its estimated value is better.

        Rounding may have let in too many items, so the last are dropped until it is feasible.
        """
        if estimate > self.value:
            while self.consider(items.copy(), source) is None:
                items = items[:-1]
