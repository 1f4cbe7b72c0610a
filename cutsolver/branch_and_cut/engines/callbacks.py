"""What an engine asks of a problem, and what it reports back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, no_links
from cutsolver.runtime.bounds import Precision


class SolverCallbacks(ABC):
    """A program, with the constraint that it leaves out and the heuristics that go with it.

    This is all that an engine knows of a problem. A point holds the program's binary columns.
    """

    def __init__(self, program: Program, tracker: Tracker) -> None:
        self.program = program
        self.tracker = tracker
        self.separates = False
        """Whether `separate` gives the tree its strength."""
        self.hereditary = True
        """Whether lowering a variable never violates the left-out constraint."""
        self.links_in_model = 0
        """How many links have columns, for the statistics."""
        self.link_of = no_links()
        """The instance's link for each of the first columns, or -1."""
        self.senders: Sequence[int] = ()
        """The columns y."""
        self.senders_first = False
        """Whether the tree branches on those first, unless the settings say."""

    @abstractmethod
    def accepts(self, point: Floats) -> bool:
        """Whether the verifier accepts an integer point."""

    @abstractmethod
    def enforce(self, point: Floats) -> list[Rows]:
        """Valid rows, of which an integer point that is not accepted violates at least one."""

    @abstractmethod
    def harvest(self, point: Floats, source: str) -> None:
        """Offer an integer point to the tracker, repaired if need be."""

    @abstractmethod
    def incumbent(self) -> Floats:
        """The tracker's best solution, over all columns."""

    def separate(self, point: Floats) -> list[Rows]:
        """Valid rows that a fractional point violates. Only a run with lazy rows asks."""
        return []

    def separate_for_the_user(self, point: Floats) -> list[Rows]:
        """The rows of the settings' separators."""
        return []

    def check_incumbent(self) -> None:  # noqa: B027
        """Raise an error if one of those rows cuts off the tracker's best solution."""

    @abstractmethod
    def improve(self, point: Floats) -> None:
        """Run the primal heuristics from an LP solution."""


@dataclass(frozen=True)
class Run:
    """How to run an engine once."""

    lazy: bool = False
    """Enforce the left-out constraint inside the tree. Only SCIP can."""
    target: float | None = None
    """Stop at the first point of this weight, and look at no lighter one."""
    iterations: int | None = None
    """A limit on simplex iterations, which unlike time is the same in every run."""
    sparse: bool = False
    """Whether the model is a sparse conflict graph, and comes with a good solution."""
    excludes_solutions: bool = False
    """Whether rows cut off some solutions, each of which the tracker has been offered."""


@dataclass(frozen=True)
class Outcome:
    """How one run of an engine ended, and its best point if it ran to an end and has one."""

    status: Literal["optimal", "infeasible", "target", "stopped", "timed out"]
    """An engine times out by a clock of its own, which also counts the time to compile."""
    point: Floats | None = None


def report_bound(callbacks: SolverCallbacks, run: Run, engine_bound: float, source: str) -> None:
    """Give the tracker what an engine's bound, which is in costs, proves about the weights."""
    bound = callbacks.program.proved_bound(engine_bound)
    if run.target is not None:  # The engine says nothing of the points under the target.
        bound = max(bound, run.target - callbacks.program.scale, callbacks.tracker.lower)
    if run.excludes_solutions and not callbacks.tracker.can_beat(bound):
        callbacks.tracker.prove_exhausted(source)
    else:
        callbacks.tracker.tighten(bound, source)


def report_setup(callbacks: SolverCallbacks, engine: str, cuts: bool, presolve: bool) -> None:
    """Note what the engine got, so that a comparison can say what it compared."""
    callbacks.tracker.statistics.update(
        engine=engine,
        model_links=callbacks.links_in_model,
        engine_cuts=cuts,
        engine_presolve=presolve,
    )


def report_root(
    callbacks: SolverCallbacks, last_lp: float, bound: float, ended: bool, pruned: bool
) -> None:
    """Note the root's bound, which is the value of its last LP.

    Where presolve has left no LP, or the root was `pruned` by something that came after its last
    LP, such as propagation, the `bound` that the engine proved stands for it.
    """
    program = callbacks.program
    value = last_lp
    if ended and math.isinf(last_lp):
        value = bound
    elif pruned:
        precision = Precision(unit=1.0 if program.integral else None)
        if precision.can_beat(last_lp, precision.score(bound)):
            value = bound
    callbacks.tracker.note_root(value * program.scale, ended)
