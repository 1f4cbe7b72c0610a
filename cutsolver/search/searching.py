"""The search of a space: each independent component is a subproblem, and their results add up."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from contextlib import nullcontext

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.io.checkpoints import State, require
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.errors import SolverError, warn
from cutsolver.runtime.turns import Procedure, finish
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Proof
from cutsolver.search.procedure import Context, Ranks
from cutsolver.search.space import Space
from cutsolver.search.subproblem import Subproblem

_BATCHED_ITEMS = 24
"""Small components are searched together, up to this size, to share the set-up."""


class Search(Procedure):
    def __init__(self, tracker: Tracker, space: Space, certified: bool = False) -> None:
        self._certified = certified
        self._tracker = tracker
        self._space = space
        self._news: list[str] = []
        """What last improved a component, until the components' union is offered."""
        groups = _batches(space.components(), _BATCHED_ITEMS)
        self._subproblems = self._new_subproblems(
            [space] if len(groups) == 1 else map(space.restrict, groups)
        )
        self._strongest = self._subproblems
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("search", self._state, self._restore)

    @property
    def has_lists(self) -> bool:
        return any(
            subproblem.context.has_lists for subproblem in self._subproblems if not subproblem.ended
        )

    @property
    def bound(self) -> float:
        return _bound(self._strongest) * self._space.unit

    @property
    def work(self) -> int:
        return sum(subproblem.work for subproblem in self._subproblems)

    def ranks(self) -> Iterator[Ranks]:
        for subproblem in self._subproblems:
            yield from subproblem.ranks()

    def proof(self) -> Proof:
        """Of a certified search."""
        return [piece for subproblem in self._strongest for piece in subproblem.proof() or ()]

    @property
    def ended(self) -> bool:
        return self._tracker.finished

    def steps(self, work: float = math.inf) -> Iterator[None]:
        """Until the tracker is finished, or until the work done so far reaches `work`."""
        while not self.ended and self.work < work:
            self.step()
            yield

    def step(self, owed: float = 0) -> None:
        tracker, nodes = self._tracker, self._nodes
        waiting = [subproblem for subproblem in self._subproblems if not subproblem.ended]
        if not waiting:
            self._report()
            self._go_past_the_subproblems()
            return
        least = min(subproblem.work for subproblem in waiting)
        for subproblem in waiting:
            if subproblem.work <= 2 * least and not tracker.finished:
                with tracker.checkpoint.step() if tracker.checkpoint else nullcontext():
                    subproblem.step()
        self._report()
        tracker.count("search_nodes", self._nodes - nodes)
        if tracker.workers is not None:
            tracker.statistics["units"] = tracker.workers.units_done

    @property
    def _nodes(self) -> int:
        return sum(subproblem.nodes for subproblem in self._subproblems)

    def _go_past_the_subproblems(self) -> None:
        """All have ended, but the solve may not have."""
        tracker, space = self._tracker, self._space
        rounding = 0 if tracker.unit == space.unit else 2 * space.size * space.unit
        if tracker.finished or self.bound < tracker.lower + rounding:
            tracker.stop()  # Worths were rounded up, and that gap stays.
        elif len(self._subproblems) > 1:
            # Their sets fail together, under loads too small for the table to show.
            self._subproblems = self._new_subproblems([space])
        else:
            raise SolverError("the search's proof does not match its verified solution")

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
        reached = self._tracker.lower - self._tracker.room(self._tracker.lower)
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
            incumbent.cut_off(int(min(tracker.cutoff / space.unit, 2**62)) * (space is whole))
            memory = tracker.settings.tuning.table_bytes * space.size // whole.size
            return Subproblem(space, Context(incumbent, tracker, memory, self._certified))

        return list(map(subproblem_of, spaces))

    def _offer_union(self) -> None:
        if self._news:
            sets = [subproblem.incumbent.best.activation for subproblem in self._subproblems]
            self._tracker.offer(Activation.joined(sets), self._news.pop())


def run_search(tracker: Tracker, space: Space, work: float = math.inf) -> None:
    with tracker.pool:
        finish(Search(tracker, space).steps(work))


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
