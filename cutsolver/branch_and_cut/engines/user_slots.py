"""The slots of a user's model taken together: a first solution, and a bound on the slots in use.

One slot's cuts cannot count slots. SCIP, which must do without symmetry handling, would prove that
count by trying each frame in every order. Where the user's rows demand that links be served,
`slot_counts` finds it at once. Its cut holds for every feasible set, and SCIP checks its frame.
"""

from typing import Any

import numpy as np
from pyscipopt import quicksum

from cutsolver.branch_and_cut import slot_counts
from cutsolver.branch_and_cut.engines.user_rows import UserRows
from cutsolver.branch_and_cut.slot_counts import SlotCut
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.stopping.clock import Clock

_MOST_LINKS = 1000
"""The frame and its prices need matrices over all pairs of links."""


class Slots:
    """All calls of `add_sinr_constraint` for one network in one SCIP model."""

    def __init__(self, scip: Any, model: Model, loads: Loads) -> None:
        self._scip = scip
        self._model = model
        self._loads = loads
        self._slots: list[list[Any]] = []
        """For each call, the variables of the links in `loads`."""
        self.own_rows: set[str] = set()
        """The names of the rows that those calls have added."""
        self.is_presolved = False

    def add(self, binaries: list[Any]) -> None:
        self._slots.append(binaries)
        if len(self._slots) == 2 and self._loads.size <= _MOST_LINKS:
            slot_counts.load_kernels(self._model, self._loads)

    def presolve(self) -> None:
        """Offer a frame and add its cut, once in a solve."""
        if self.is_presolved or len(self._slots) < 2 or self._loads.size > _MOST_LINKS:
            return
        self.is_presolved = True
        scip = self._scip
        rows = UserRows(scip, self.own_rows)
        demands = rows.demands(self._slots)
        if not demands.any():
            return
        clock = Clock(max(0.0, scip.getParam("limits/time") - scip.getSolvingTime()))
        frame, cut = slot_counts.frame_and_cut(self._model, self._loads, demands, clock)
        if len(frame) <= len(self._slots):
            self._offer(frame)
        self._add_cut(cut, demands, rows)

    def _add_cut(self, cut: SlotCut, demands: Ints, rows: UserRows) -> None:
        """Each slot's price is at most the rank times its switch, and enough switches are on."""
        transformed = self._scip.getTransformedVar
        links = np.flatnonzero(cut.prices).tolist()
        prices = cut.prices[links].tolist()
        priced_slots = [[x[link] for link in links] for x in self._slots]
        # A slot without a switch counts as always in use.
        in_use = [1 if u is None else transformed(u) for u in rows.switches(priced_slots)]
        for x, switch in zip(priced_slots, in_use, strict=True):
            price = quicksum(p * transformed(each) for p, each in zip(prices, x, strict=True))
            self._scip.addCons(price <= cut.rank * switch, "sinr_rank")
        self._scip.addCons(quicksum(in_use) >= cut.least_slots(demands), "sinr_slots")

    def _offer(self, frame: list[Ints]) -> None:
        """Put the frame in the first slots, and let SCIP judge what that makes of the model."""
        scip = self._scip
        is_on = np.zeros((len(self._slots), self._loads.size))
        # Rows against symmetry mostly want the first links in the first slots.
        for slot, links in enumerate(sorted(frame, key=min)):
            is_on[slot, links] = 1
        variables = scip.getVars(transformed=True)
        scip.startProbing()
        try:
            values = self._completed(is_on.tolist(), variables)
        finally:
            scip.endProbing()
        if values is None:
            return
        solution = scip.createSol()
        for variable, value in zip(variables, values, strict=True):
            scip.setSolVal(solution, variable, value)
        scip.trySol(solution, printreason=False)

    def _completed(self, is_on: list[list[float]], variables: list[Any]) -> list[float] | None:
        """Fix the links, and then each other variable as cheaply as propagation allows."""
        scip = self._scip
        for x, values in zip(self._slots, is_on, strict=True):
            for variable, value in zip(map(scip.getTransformedVar, x), values, strict=True):
                if variable.isActive() and _is_free(variable):
                    scip.fixVarProbing(variable, value)
        is_infeasible, _ = scip.propagateProbing(-1)
        for variable in variables:
            if not is_infeasible and _is_free(variable):
                scip.fixVarProbing(variable, _cheapest_value(scip, variable))
                is_infeasible, _ = scip.propagateProbing(-1)
        return None if is_infeasible else [variable.getLbLocal() for variable in variables]


def _is_free(variable: Any) -> bool:
    return bool(variable.getLbLocal() < variable.getUbLocal())


def _cheapest_value(scip: Any, variable: Any) -> float:
    """The finite bound that the objective prefers, or 0. A transformed model is minimised."""
    bounds = [variable.getLbLocal(), variable.getUbLocal()]
    finite = [bound for bound in bounds if not scip.isInfinity(abs(bound))]
    return float(min(finite, key=lambda bound: bound * variable.getObj(), default=0.0))
