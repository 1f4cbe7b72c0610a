"""The algorithms for senders that broadcast, on one channel, by weights or by table rates."""

from collections.abc import Iterator
from functools import partial

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import constrained
from cutsolver.methods.method import search_steps
from cutsolver.model.network.loads import Loads
from cutsolver.search.coverage import search as coverage


def exact(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The search over territories. Any rules are priced into its weights."""
    if not tracker.model.has_rules:
        return coverage.search(tracker, loads)
    return constrained.by_prices(partial(search_steps, coverage.search), tracker, loads)
