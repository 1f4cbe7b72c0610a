"""The best set known in a space."""

import threading
from collections.abc import Callable
from typing import TypeAlias

from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.search.items import Items, Selection, without_outliers

Listener: TypeAlias = Callable[[Activation, str], object]


class Incumbent:
    def __init__(self, space: Items, listener: Listener | None = None) -> None:
        self.space = space
        self.best = Selection(no_links(), no_links(), Activation(no_links()))
        self.value = 0
        self._listener = listener
        self._lock = threading.Lock()

    @property
    def items(self) -> Ints:
        return self.best.items

    @property
    def typical(self) -> float:
        """About what one item of a good set is worth."""
        worths = self.best.values if self.best.values.any() else self.space.heaviest
        return float(without_outliers(worths).mean())

    def cut_off(self, worth: int) -> None:
        """Seek only sets that are worth more, as if one of this worth were known."""
        self.value = max(self.value, worth)

    def consider(self, items: Ints, source: str) -> int | None:
        """The exact worth of `items`, or None if they are infeasible. A better set is kept."""
        selection = self.space.settle(items)
        if selection is None:
            return None
        value = int(selection.values.sum())
        with self._lock:
            if value > self.value:
                self.best, self.value = selection, value
                if self._listener is not None:
                    self._listener(selection.activation, source)
        return value

    def consider_prefix(self, items: Ints, estimate: float, source: str) -> None:
        """Take a heuristic's set, less any last items that only rounding let in."""
        if estimate > self.value:
            while self.consider(items.copy(), source) is None:
                items = items[:-1]
