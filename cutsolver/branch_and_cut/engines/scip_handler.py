"""SCIP's constraint handler for a constraint that the model leaves out: in `m2`, or in a user's."""

import functools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, TypeVar, cast

import numpy as np
from pyscipopt import SCIP_PRESOLTIMING, SCIP_RESULT, Conshdlr, Variable

from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats

_Callback = TypeVar("_Callback", bound=Callable[..., Any])
_BLIND = {
    # These reason from the rows alone, and cannot see a Python constraint.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class LazyConstraint(ABC):
    """A constraint over some binary variables of a SCIP model, which is enforced by cuts.

    A point holds the values of `binaries`, and a cut's columns are places in that list.
    """

    hereditary = True
    """Whether lowering a variable never violates it."""

    def __init__(self, scip: Any, binaries: list[Any]) -> None:
        self.scip = scip
        self.binaries = binaries

    @abstractmethod
    def accepts(self, point: Floats) -> bool:
        """Whether an integer point meets the constraint."""

    @abstractmethod
    def enforce(self, point: Floats) -> list[Rows] | None:
        """None if the integer point is accepted, and else rows of which it violates one."""

    @abstractmethod
    def separate(self, point: Floats) -> list[Rows]:
        """Valid rows that a fractional point violates."""

    @abstractmethod
    def answer(self, callback: Callable[[], Any], fallback: Any) -> Any:
        """The result of a callback, or the `fallback` if it has none. No exception gets out."""

    def handler(self) -> "Handler":
        return Handler(self)

    def include(self, name: str) -> None:
        """Put the handler in the model, with one constraint for it to enforce."""
        handler = self.handler()
        self.scip.includeConshdlr(
            handler,
            name,
            "a constraint that the model leaves out",
            sepapriority=100,
            enfopriority=-5_000_000,  # After integrality and after the model's own rows.
            chckpriority=-5_000_000,
            sepafreq=1,
            presoltiming=SCIP_PRESOLTIMING.FAST,
        )
        self.scip.addPyCons(self.scip.createCons(handler, name, propagate=False))
        self.scip.setParams(_BLIND)

    def lp_point(self) -> Floats:
        return np.fromiter(map(Variable.getLPSol, self.binaries), np.float64, len(self.binaries))

    def point(self, solution: Any) -> Floats:
        value = functools.partial(self.scip.getSolVal, solution)
        return np.fromiter(map(value, self.binaries), np.float64, len(self.binaries))

    def add(self, blocks: list[Rows], force: bool) -> Any:
        """Add cuts to the LP and the pool, and give SCIP's result. It may skip unforced ones."""
        result = SCIP_RESULT.DIDNOTFIND
        for rows in blocks:
            for columns, values, upper in rows.each():
                if not self._add_cut(rows.family, columns, values, upper, force):
                    return SCIP_RESULT.CUTOFF
                result = SCIP_RESULT.SEPARATED
        return result

    def _add_cut(
        self, family: str, columns: list[int], values: list[float], upper: float, force: bool
    ) -> bool:
        """Add one row, and say whether the node can still be feasible."""
        scip = self.scip
        variables = map(self.binaries.__getitem__, columns)
        row = scip.createEmptyRowUnspec(family, lhs=None, rhs=upper, local=False)
        try:
            scip.cacheRowExtensions(row)
            # One call per nonzero is all that PySCIPOpt offers; `map` keeps the loop in C.
            deque(map(scip.addVarToRow, repeat(row), variables, values), 0)
            scip.flushRowExtensions(row)
            infeasible = scip.addCut(row, forcecut=force)
            scip.addPoolCut(row)
        finally:
            scip.releaseRow(row)
        return not infeasible


def guarded(fallback: Any) -> Callable[[_Callback], _Callback]:
    """Run a plug-in's callback through its session, since no exception can pass through SCIP."""

    def decorate(callback: _Callback) -> _Callback:
        @functools.wraps(callback)
        def safe(plugin: Any, *args: Any) -> dict[str, Any]:
            call = functools.partial(callback, plugin, *args)
            return {"result": plugin.session.answer(call, fallback)}

        return cast(_Callback, safe)

    return decorate


class Handler(Conshdlr):
    """Enforces the constraint at integer points, and separates it at fractional ones."""

    def __init__(self, session: LazyConstraint) -> None:
        self.session = session

    def consinit(self, constraints: Any) -> None:
        """A user's `setPresolve` or `setEmphasis` may have turned them on again."""
        self.model.setParams(_BLIND)

    def constrans(self, source: Any) -> dict[str, Any]:
        """Without this copy, PySCIPOpt frees the original along with the transformed one."""
        return {"targetcons": self.model.createCons(self, source.name, propagate=False)}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        deque(self.locking(kind, positive, negative), 0)

    def locking(self, kind: Any, positive: int, negative: int) -> Iterator[None]:
        """Locks a variable at each step, or presolve would fix what nothing seems to hold back."""
        if self.session.hereditary:
            down = negative
            up = positive
        else:
            down = up = positive + negative
        lock = self.model.addVarLocksType
        return map(lock, self.session.binaries, repeat(kind), repeat(down), repeat(up))

    @guarded(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> Any:
        feasible = self.session.accepts(np.rint(self.session.point(solution)))
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    @guarded(SCIP_RESULT.INFEASIBLE)
    def consenfolp(self, *_: Any) -> Any:
        cuts = self.session.enforce(np.rint(self.session.lp_point()))
        if cuts is None:
            return SCIP_RESULT.FEASIBLE
        result = self.session.add(cuts, force=True)
        return SCIP_RESULT.INFEASIBLE if result == SCIP_RESULT.DIDNOTFIND else result

    @guarded(SCIP_RESULT.INFEASIBLE)
    def consenfops(self, *_: Any) -> Any:
        # No cut is allowed here. SCIP branches, or gives up the node once all is fixed.
        feasible = self.session.accepts(np.rint(self.session.point(None)))
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> Any:
        return self.session.add(self.session.separate(self.session.lp_point()), force=False)
