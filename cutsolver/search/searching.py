"""The search of a space: each independent component is a subproblem, and their results add up.

Small components share a subproblem, and all are joined if their sets fail together after all.

This is the entry point of the folder. It is also where the search's integer values and its sets of
items become the tracker's bounds and sets of links.
"""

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
"""Small components are searched together up to this size. More saves set-up, and costs nodes."""
_MOST_WORK_RATIO = 2
"""A subproblem sits out a step while it has had more than this multiple of another's work."""
_LARGEST_CUTOFF = 2**62
"""In units. It is beyond the value of any set, and fits in 64 bits."""


def run_search(tracker: Tracker, space: Space, work: float = math.inf) -> None:
    """Search a space until the tracker is finished, or for so much `work`."""
    with tracker.pool:
        finish(Search(tracker, space).steps(work))


class Search(Procedure):
    """The search of a whole space, which reports its sets and bounds to a tracker.

    A `certified` search uses only procedures that give a proof.
    """

    def __init__(self, tracker: Tracker, space: Space, certified: bool = False) -> None:
        self._tracker = tracker
        self._space = space
        self._certified = certified
        self._improved_by: list[str] = []
        """The name of what last improved a component's set, until their union is offered."""
        groups = _batches(space.components(), _BATCHED_ITEMS)
        spaces = [space] if len(groups) == 1 else map(space.restrict, groups)
        self._subproblems = self._new_subproblems(spaces)
        self._strongest = self._subproblems
        """Those that prove our bound. After components are joined, they may be the earlier ones."""
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("search", self._state, self._restore)

    @property
    def bound(self) -> float:
        return _sum_of_bounds(self._strongest) * self._space.unit

    @property
    def work(self) -> int:
        return sum(subproblem.work for subproblem in self._subproblems)

    @property
    def ended(self) -> bool:
        return self._tracker.finished

    @property
    def has_lists(self) -> bool:
        """Whether lists take part in some subproblem that is still open."""
        return any(subproblem.context.has_lists for subproblem in self._open_subproblems())

    def ranks(self) -> Iterator[Ranks]:
        """All ranks that the dolls have proved, each with the space whose items it numbers."""
        for subproblem in self._subproblems:
            yield from subproblem.ranks()

    def proof(self) -> Proof:
        """The proof of `bound`. It is complete only if the search is certified."""
        parts: Proof = []
        for subproblem in self._strongest:
            parts += subproblem.proof() or []
        return parts

    def steps(self, work: float = math.inf) -> Iterator[None]:
        """Take steps until the tracker is finished, or until the work so far reaches `work`."""
        while not self.ended and self.work < work:
            self.step()
            yield

    def step(self, owed: float = 0) -> None:
        """Give a turn to each open subproblem that is not far ahead of the others, and report."""
        tracker = self._tracker
        nodes_before = self._nodes
        open_subproblems = self._open_subproblems()
        if not open_subproblems:
            self._report()
            self._stop_or_join_components()
            return

        least_work = min(subproblem.work for subproblem in open_subproblems)
        for subproblem in open_subproblems:
            if subproblem.work <= _MOST_WORK_RATIO * least_work and not tracker.finished:
                with tracker.checkpoint.step() if tracker.checkpoint else nullcontext():
                    subproblem.step()
        self._report()
        tracker.count("search_nodes", self._nodes - nodes_before)
        if tracker.workers is not None:
            tracker.statistics["units"] = tracker.workers.units_done

    @property
    def _nodes(self) -> int:
        return sum(subproblem.nodes for subproblem in self._subproblems)

    def _open_subproblems(self) -> list[Subproblem]:
        return [subproblem for subproblem in self._subproblems if not subproblem.ended]

    def _stop_or_join_components(self) -> None:
        """Decide what follows when all subproblems have ended, but the solve may not have."""
        tracker = self._tracker
        space = self._space
        # Unless the space counts in the objective's own unit, its values were rounded up.
        rounding = 0 if tracker.unit == space.unit else 2 * space.size * space.unit
        if tracker.finished or self.bound < tracker.lower + rounding:
            tracker.stop()  # No search can close a gap that is due to that rounding.
        elif len(self._subproblems) > 1:
            # Their sets fail together, under loads too small for the table to show.
            self._subproblems = self._new_subproblems([space])
        else:
            raise SolverError("the search's proof does not match its verified solution")

    def _new_subproblems(self, spaces: Iterable[Space]) -> list[Subproblem]:
        """A subproblem for each of `spaces`, which are our whole space or its components."""
        tracker = self._tracker
        whole = self._space
        # The listener holds no reference to us, so the tables are freed as soon as we are.
        improved_by = self._improved_by

        def note_improvement(_: Activation, source: str) -> None:
            improved_by[:] = [source]

        subproblems = []
        for space in spaces:
            # A component's set is no answer alone, and the whole's cutoff says nothing about it.
            is_whole = space is whole
            incumbent = Incumbent(space, tracker.offer if is_whole else note_improvement)
            if tracker.start is not None:
                start_items = space.items_near(tracker.start)
                if len(start_items):
                    incumbent.consider(start_items, "start")
            if is_whole:
                incumbent.cut_off(int(min(tracker.cutoff / space.unit, _LARGEST_CUTOFF)))
            memory = tracker.settings.tuning.table_bytes * space.size // whole.size
            context = Context(incumbent, tracker, memory, self._certified)
            subproblems.append(Subproblem(space, context))
        return subproblems

    # Reports to the tracker.

    def _report(self) -> None:
        self._offer_union()
        self._strongest = min(self._subproblems, self._strongest, key=_sum_of_bounds)
        bound = _sum_of_bounds(self._subproblems)
        self._tracker.tighten_integer(bound, self._space.unit, "search")

    def _offer_union(self) -> None:
        """Offer the union of the components' best sets, if one of them has improved."""
        if self._improved_by:
            sets = [subproblem.incumbent.best.activation for subproblem in self._subproblems]
            self._tracker.offer(Activation.joined(sets), self._improved_by.pop())

    # Checkpoints.

    def _state(self) -> State:
        subproblems = [subproblem.state() for subproblem in self._subproblems]
        return {"space": self._fingerprint, "subproblems": subproblems}

    def _restore(self, state: State) -> None:
        """Go on from a saved search if it was of the same tables, and report what it had proved."""
        if state["space"] != self._fingerprint:
            warn(
                "the checkpoint's tables are from another version or processor, which rounds "
                "otherwise; only its best set and its bound are taken"
            )
            return
        had_joined_components = len(state["subproblems"]) == 1 and len(self._subproblems) > 1
        if had_joined_components:
            self._subproblems = self._new_subproblems([self._space])
            self._strongest = self._subproblems
        for subproblem, saved in zip(self._subproblems, state["subproblems"], strict=True):
            subproblem.restore(saved)
        self._offer_union()
        least_valid_bound = self._tracker.lower - self._tracker.room(self._tracker.lower)
        require(self.bound >= least_valid_bound, "its ranks are under a known value")
        self._report()

    @cached_property
    def _fingerprint(self) -> str:
        """A digest of the space, since saved ranks hold only for the very same tables."""
        digest = hashlib.sha256(repr(float(self._space.unit)).encode())
        for array in self._space.fingerprint():
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()


def _sum_of_bounds(subproblems: list[Subproblem]) -> int:
    return sum(subproblem.bound for subproblem in subproblems)


def _batches(components: list[Ints], most_items: int) -> list[Ints]:
    """The components, with the small ones joined into groups of up to `most_items`."""
    batches = [no_links()]
    for items in sorted(components, key=len):
        if len(batches[-1]) and len(batches[-1]) + len(items) > most_items:
            batches.append(items)
        else:
            batches[-1] = np.concatenate((batches[-1], items))
    return [np.sort(items) for items in batches]
