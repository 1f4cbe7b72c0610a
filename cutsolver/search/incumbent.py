"""What a sweep needs of a space, and the best set known in one."""

import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from cutsolver.checking.set_rule import Activation
from cutsolver.support.arrays import Floats, Ints, no_links

Listener: TypeAlias = Callable[[Activation, str], object]


class Selection(NamedTuple):
    """A feasible set of items, with each one's worth in it."""

    items: Ints
    worths: Ints
    activation: Activation


class Searchable(Protocol):
    """Items of which every subset of a feasible set is feasible. Worths are whole numbers."""

    @property
    def size(self) -> int: ...

    @property
    def unit(self) -> float:
        """The weight that a worth of 1 stands for."""

    @property
    def heaviest(self) -> Ints:
        """The most that each item can be worth."""

    @property
    def item_channel(self) -> Ints: ...

    @property
    def node_work(self) -> int:
        """About the nanoseconds that a node of the search takes."""

    @property
    def sweep_bytes(self) -> int: ...

    @property
    def strong_loads(self) -> int:
        """How many loads are over 3% of a budget: a measure of how dense the tree's cuts are."""

    def coordinates(self, senders: bool = False) -> Floats:
        """Where each item is: by default, where its link is heard."""

    def settle(self, items: Ints) -> Selection | None:
        """The best that `items` give by the verifier's rule, or None if they are infeasible."""

    def items_near(self, chosen: Activation) -> Ints:
        """The items that stand for a set of links, as far as there are any."""

    def restrict(self, items: Ints) -> "Searchable": ...

    def components(self) -> list[Ints]: ...


class Incumbent:
    def __init__(self, space: Searchable, listener: Listener | None = None) -> None:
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
        return self.value / len(self.items) if self.value else float(self.space.heaviest.mean())

    def consider(self, items: Ints, source: str) -> int | None:
        """The exact worth of `items`, or None if they are infeasible. A better set is kept."""
        selection = self.space.settle(items)
        if selection is None:
            return None
        value = int(selection.worths.sum())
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
