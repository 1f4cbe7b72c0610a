"""The method `search`: the dolls on each independent part, reported as one."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.methods.channel_cover import useful_channels
from cutsolver.methods.part import Part
from cutsolver.methods.primal import Primal, open_quickly
from cutsolver.network.internal import input_error
from cutsolver.network.loads import Loads
from cutsolver.search import kernel_samples
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Searchable
from cutsolver.search.lane_space import Space, build_space
from cutsolver.search.sweep import Sweep
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints, no_links
from cutsolver.support.constants import MAX_SEARCH_CELLS
from cutsolver.support.errors import SolverError

_TABLE_BYTES = 150_000_000
"""For the sweeps of the whole space. Where they are large, fewer directions race."""
_BATCH = 24
"""Small components are searched together, up to this many items, to share the set-up."""


class Search:
    def __init__(self, tracker: Tracker, space: Searchable, crew: Crew, lists: bool = True) -> None:
        self._lists = lists
        self._tracker = tracker
        self._space = space
        self._crew = crew
        self._news: list[str] = []
        """What last improved a part, until the parts' union is offered."""
        groups = _batches(space.components())
        self._parts = self._new_parts([space] if len(groups) == 1 else map(space.restrict, groups))
        self._strongest = self._parts

    @property
    def has_lists(self) -> bool:
        return any(part.has_lists for part in self._parts if not part.closed)

    def sweeps(self) -> Iterator[Sweep]:
        for part in self._parts:
            yield from part.sweeps()

    def proof(self) -> list[Sweep | Searchable]:
        return [piece for part in self._strongest for piece in part.proof()]

    def run(self, work: float = math.inf) -> None:
        """Search until the tracker is finished, or until the work done so far reaches `work`."""
        tracker, nodes = self._tracker, sum(part.nodes for part in self._parts)
        while not tracker.finished and sum(part.work for part in self._parts) < work:
            waiting = [part for part in self._parts if not part.closed]
            if not waiting and len(self._parts) == 1:
                if tracker.unit in (None, self._space.unit):
                    raise SolverError("the search's proof does not match its verified solution")
                tracker.stop()  # Weights too large to add up were rounded, and that gap stays.
                break
            if not waiting:
                # The parts' sets fail together, under loads too small for the table to show.
                nodes -= sum(part.nodes for part in self._parts)
                self._parts = waiting = self._new_parts([self._space])
            least = min(part.work for part in waiting)
            for part in waiting:
                if part.work <= 2 * least and not tracker.finished:
                    part.step()
            self._offer_union()
            self._strongest = min(self._parts, self._strongest, key=_bound)
            tracker.tighten_whole(_bound(self._parts), self._space.unit, "search")
        tracker.count("search_nodes", sum(part.nodes for part in self._parts) - nodes)

    def _new_parts(self, spaces: Iterable[Searchable]) -> list[Part]:
        # The listener holds no reference to us, so the tables are freed as soon as we are.
        news, tracker, whole = self._news, self._tracker, self._space

        def take_news(_: Activation, source: str) -> None:
            news[:] = [source]

        return [
            Part(
                space,
                tracker,
                self._crew,
                _TABLE_BYTES * space.size // whole.size,
                tracker.offer if space is whole else take_news,
                self._lists,
            )
            for space in spaces
        ]

    def _offer_union(self) -> None:
        if self._news:
            links = [part.incumbent.best.activation.links for part in self._parts]
            self._tracker.offer(np.concatenate(links), self._news.pop())


def run(tracker: Tracker, loads: Loads) -> None:
    open_greedily(tracker, loads)
    if (space := require_space(tracker, loads)) is not None:
        run_search(tracker, space)


def run_search(tracker: Tracker, space: Searchable, work: float = math.inf) -> None:
    with Crew(tracker.settings.threads, lambda: tracker.finished) as crew:
        Search(tracker, space, crew).run(work)


def open_greedily(tracker: Tracker, loads: Loads) -> None:
    """A first answer, for even the shortest limit."""
    kernel_samples.expect_dolls()
    open_quickly(tracker, loads)
    if tracker.settings.uses("greedy"):
        Primal(tracker, loads).greedy()


def lane_space(tracker: Tracker, loads: Loads) -> Space | None:
    return build_space(
        tracker.instance, loads, tracker.unit, tracker.clock, useful_channels(tracker)
    )


def require_space(tracker: Tracker, loads: Loads, channels: int = 1) -> Space | None:
    """The space, unless the tracker is finished before it is built."""
    if tracker.finished:
        return None
    space = build_space(tracker.instance, loads, tracker.unit, tracker.clock, channels)
    if space is None and not tracker.finished:
        raise input_error(
            tracker.instance,
            f"the search's table for {loads.size:,} links is too large to build: over the limit "
            f"of {MAX_SEARCH_CELLS:,} senders times links; the method auto can do without it",
        )
    return space


def _bound(parts: list[Part]) -> int:
    return sum(part.bound for part in parts)


def _batches(components: list[Ints]) -> list[Ints]:
    batches = [no_links()]
    for items in sorted(components, key=len):
        if len(batches[-1]) and len(batches[-1]) + len(items) > _BATCH:
            batches.append(items)
        else:
            batches[-1] = np.concatenate((batches[-1], items))
    return [np.sort(items) for items in batches]
