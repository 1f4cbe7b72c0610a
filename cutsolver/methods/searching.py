"""The method `search`: each independent component is a subproblem, and their results add up."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.formats.checkpoints import State
from cutsolver.methods.channel_cover import useful_channels
from cutsolver.methods.primal import Primal, open_quickly
from cutsolver.network.internal import input_error
from cutsolver.network.loads import Loads
from cutsolver.search import kernel_samples
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context, Proof
from cutsolver.search.space import Space
from cutsolver.search.spaces.lane_space import LaneSpace, build_space
from cutsolver.search.subproblem import Subproblem
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.checkpoint import require
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints, no_links
from cutsolver.support.caching import cached_property
from cutsolver.support.constants import GAP_TOLERANCE, MAX_SEARCH_CELLS
from cutsolver.support.errors import SolverError, warn


class Search:
    def __init__(
        self, tracker: Tracker, space: Space, pool: ThreadPool, certified: bool = False
    ) -> None:
        self._certified = certified
        self._tracker = tracker
        self._space = space
        self._pool = pool
        self._news: list[str] = []
        """What last improved a component, until the components' union is offered."""
        groups = _batches(space.components(), tracker.settings.tuning.batched_items)
        self._subproblems = self._new_subproblems(
            [space] if len(groups) == 1 else map(space.restrict, groups)
        )
        self._strongest = self._subproblems
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("search", self._state, self._restore)

    @property
    def has_lists(self) -> bool:
        return any(
            subproblem.context.has_lists
            for subproblem in self._subproblems
            if not subproblem.closed
        )

    @property
    def bound(self) -> float:
        return _bound(self._strongest) * self._space.unit

    @property
    def work(self) -> int:
        return sum(subproblem.work for subproblem in self._subproblems)

    def sweeps(self) -> Iterator[Sweep]:
        for subproblem in self._subproblems:
            yield from subproblem.sweeps()

    def proof(self) -> Proof:
        """Of a certified search."""
        return [piece for subproblem in self._strongest for piece in subproblem.proof() or ()]

    def run(self, work: float = math.inf) -> None:
        """Search until the tracker is finished, or until the work done so far reaches `work`."""
        tracker, nodes = self._tracker, sum(subproblem.nodes for subproblem in self._subproblems)
        if all(subproblem.closed for subproblem in self._subproblems):  # As by a start.
            self._report()
        while not tracker.finished and self.work < work:
            waiting = [subproblem for subproblem in self._subproblems if not subproblem.closed]
            if not waiting and len(self._subproblems) == 1:
                if tracker.unit in (None, self._space.unit):
                    raise SolverError("the search's proof does not match its verified solution")
                tracker.stop()  # Weights too large to add up were rounded, and that gap stays.
                break
            if not waiting:
                # The subproblems' sets fail together, under loads too small for the table to show.
                nodes -= sum(subproblem.nodes for subproblem in self._subproblems)
                self._subproblems = waiting = self._new_subproblems([self._space])
            least = min(subproblem.work for subproblem in waiting)
            for subproblem in waiting:
                if subproblem.work <= 2 * least and not tracker.finished:
                    with tracker.checkpoint.step() if tracker.checkpoint else nullcontext():
                        subproblem.step()
            self._report()
        tracker.count(
            "search_nodes", sum(subproblem.nodes for subproblem in self._subproblems) - nodes
        )
        if tracker.workers is not None:
            tracker.statistics["units"] = tracker.workers.units_done

    def _report(self) -> None:
        self._offer_union()
        self._strongest = min(self._subproblems, self._strongest, key=_bound)
        self._tracker.tighten_integer(_bound(self._subproblems), self._space.unit, "search")

    def _state(self) -> State:
        return {"space": self._fingerprint, "subproblems": [s.state() for s in self._subproblems]}

    def _restore(self, state: State) -> None:
        if state["space"] != self._fingerprint:
            warn(
                "the checkpoint's tables are from another version or processor, which rounds "
                "otherwise; only its best set and its bound are taken"
            )
            return
        if len(state["subproblems"]) == 1 < len(self._subproblems):
            self._subproblems = self._strongest = self._new_subproblems([self._space])
        for subproblem, own in zip(self._subproblems, state["subproblems"], strict=True):
            subproblem.restore(own)
        self._offer_union()
        reached = self._tracker.lower * (1 - GAP_TOLERANCE)
        require(self.bound >= reached, "its ranks are under a known value")
        self._report()

    @cached_property
    def _fingerprint(self) -> str:
        digest = hashlib.sha256(repr(float(self._space.unit)).encode())
        for array in self._space.fingerprint():
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _new_subproblems(self, spaces: Iterable[Space]) -> list[Subproblem]:
        # The listener holds no reference to us, so the tables are freed as soon as we are.
        news, tracker, whole = self._news, self._tracker, self._space

        def take_news(_: Activation, source: str) -> None:
            news[:] = [source]

        def subproblem_of(space: Space) -> Subproblem:
            incumbent = Incumbent(space, tracker.offer if space is whole else take_news)
            if tracker.start is not None and len(items := space.items_near(tracker.start)):
                incumbent.consider(items, "start")
            memory = tracker.settings.tuning.table_bytes * space.size // whole.size
            return Subproblem(Context(incumbent, tracker, self._pool, memory, self._certified))

        return list(map(subproblem_of, spaces))

    def _offer_union(self) -> None:
        if self._news:
            links = [subproblem.incumbent.best.activation.links for subproblem in self._subproblems]
            self._tracker.offer(np.concatenate(links), self._news.pop())


def run(tracker: Tracker, loads: Loads) -> None:
    open_greedily(tracker, loads)
    if (space := require_space(tracker, loads)) is not None:
        run_search(tracker, space)


def run_search(tracker: Tracker, space: Space, work: float = math.inf) -> None:
    with ThreadPool(tracker.settings.threads, lambda: tracker.finished) as pool:
        Search(tracker, space, pool).run(work)


def open_greedily(tracker: Tracker, loads: Loads) -> None:
    """A first answer, for even the shortest limit."""
    kernel_samples.expect_dolls()
    open_quickly(tracker, loads)
    if tracker.settings.uses("greedy"):
        Primal(tracker, loads).greedy()


def lane_space(tracker: Tracker, loads: Loads) -> LaneSpace | None:
    return build_space(
        tracker.instance, loads, tracker.unit, tracker.clock, useful_channels(tracker)
    )


def require_space(tracker: Tracker, loads: Loads, channels: int = 1) -> LaneSpace | None:
    """The space, unless the tracker is finished before it is built."""
    if tracker.finished:
        return None
    space = build_space(
        tracker.instance, loads, tracker.unit, tracker.clock, channels, tracker.settings.dominance
    )
    if space is None and not tracker.finished:
        raise input_error(
            tracker.instance,
            f"the search's table for {loads.size:,} links is too large to build: over the limit "
            f"of {MAX_SEARCH_CELLS:,} senders times links; the method auto can do without it",
        )
    return space


def _bound(subproblems: list[Subproblem]) -> int:
    return sum(subproblem.bound for subproblem in subproblems)


def _batches(components: list[Ints], most_items: int) -> list[Ints]:
    batches = [no_links()]
    for items in sorted(components, key=len):
        if len(batches[-1]) and len(batches[-1]) + len(items) > most_items:
            batches.append(items)
        else:
            batches[-1] = np.concatenate((batches[-1], items))
    return [np.sort(items) for items in batches]
