"""A method: an algorithm with the features and options that it serves, and the frame it runs in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import options
from cutsolver.methods.first_bound import SOURCE, degree_bound
from cutsolver.methods.restating import restated
from cutsolver.model.features import F, Feature, Support
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.results.result import Result
from cutsolver.runtime.errors import ModelTooLarge

Run: TypeAlias = Callable[[Tracker, Loads], Iterator[None] | None]
"""An algorithm. Its `Loads`, of `model/network/loads.py`, hold the links that it may use, and the
interference that each bears and causes. It talks only to the tracker:

- `tracker.offer(links, source)` takes the instance's link numbers, or an `Activation` with channels
  and powers. The set is verified, and kept if it is the best so far.
- `tracker.tighten(bound, source)` takes a proved upper bound.
- `tracker.heuristic(name)` is a context that books a heuristic's time in the statistics.
- `tracker.proved` says that the bounds meet. `tracker.finished` also covers every limit.
- `tracker.cutoff`, if it is positive, says that the caller, such as a master, needs no
  bound under that value.

An algorithm that is a generator can be paused at each `yield`, which pricing needs. The
model's relaxations get their turns there, or wherever it calls `tracker.make_way()`.
"""

_SEARCHING = ("auto", "search")
"""The methods that promise the best that we have, and not one certain algorithm."""
_CLOSING_ITEMS = 200
"""Links times channels times levels. On more, that search would rarely finish."""
_CLOSING_WORK = 1_000_000_000
"""For that search. More would prove a few more near ties, and delay every answer that it cannot."""


@dataclass(frozen=True)
class Method(Support):
    """An algorithm under its public name. It serves a model whose features lie within `allows`."""

    run: Run
    takes: options.Takes = options.NOTHING
    reads_tables: bool = False
    """Whether it handles a rate table itself. Otherwise it gets link activation over modes."""
    restates: Feature | None = None
    """The features that it gets in another form, by `restating.py`."""
    first_bound: Callable[[Tracker, Loads], float] = degree_bound
    certificate: Callable[[Tracker, Result], dict[str, Any]] | None = None

    @property
    def blocks(self) -> bool:
        """Whether it hands a whole model to a library, which may not look at the clock for long."""
        is_a_formulation = len(self.takes.engines) > 1
        return is_a_formulation or self.takes is options.SDP

    @property
    def takes_any_bound(self) -> bool:
        """Whether other algorithms may help its proof. No baseline's or certificate's is helped.

        Nor is one for the least power, since they all bound sums over links.
        """
        is_a_search = self.name in _SEARCHING and self.certificate is None
        return is_a_search and F.MIN_POWER not in self.allows

    def steps(self, tracker: Tracker) -> Iterator[None]:
        """Prove the first bound at once, so that there is always one, and return the other work."""
        if self.restates is not None:
            tracker.restate(restated(tracker.model, self.restates))
        loads = tracker.model.loads
        tracker.tighten(self.first_bound(tracker, loads), SOURCE)
        return self._steps(tracker, loads)

    def _steps(self, tracker: Tracker, loads: Loads) -> Iterator[None]:
        if not loads.size or tracker.infeasible:
            return
        try:
            with tracker.pool:
                yield from self.run(tracker, loads) or ()
            if self.takes_any_bound and not tracker.finished:
                yield from _close_the_gap(tracker, loads)
        except ModelTooLarge as error:
            raise input_error(tracker.instance, str(error)) from None


def search_steps(run: Run, tracker: Tracker) -> Iterator[None]:
    """The steps of an exact algorithm on a subproblem, in the frame of the method `search`."""
    return Method("search", tracker.model.features, run).steps(tracker)


def _close_the_gap(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Where an LP's bound was too coarse, the search over links still proves a small network."""
    from cutsolver.search.sets import set_search

    model = tracker.model
    levels = 1 if model.levels is None else model.levels.shape[1]
    is_small = loads.size * model.channels * levels <= _CLOSING_ITEMS
    if is_small and set_search.serves(model.features):
        yield from set_search.SetSearch(tracker, loads.link).steps(_CLOSING_WORK)
