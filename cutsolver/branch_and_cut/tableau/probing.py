"""Probing (Savelsbergh, 1994): a link is switched off if the LP with it on cannot beat the cutoff.

Covers miss a link that suffers a little from each of many fractional senders. Once the link is
fixed on, its loads are a plain knapsack row with no big M, and that row counts them all.
"""

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.branch_and_cut.formulations.activation import KILLING_LOAD
from cutsolver.branch_and_cut.tableau.simplex import Simplex
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.runtime.stopping.clock import Clock

_MOST_FAILURES = 5
"""Probes that decide nothing, after which a pass ends. More find more, at a falling rate."""


class Probing:
    """What follows from fixing a variable of the LP: a link's x, or after those a node's y."""

    def __init__(self, loads: Loads, clock: Clock) -> None:
        self._clock = clock
        self._loads = loads
        conflict = conflict_graph(loads)
        load = loads.on(np.arange(loads.size), loads.sender)
        self.load = np.where(conflict, KILLING_LOAD, load)
        """At [victim, cause]. It is over 1 just for links that conflict."""
        self._bearable_load = np.where(conflict, 0, load)

    def child(self, lp: Simplex, variable: int, is_on: bool) -> Simplex:
        """A copy of the LP, in which a link or a sender is off, or is on and bears its loads."""
        loads = self._loads
        child = lp.copy()
        child.fix(variable, int(is_on))
        if not is_on:
            return child
        if variable < loads.size:
            least_load = self.load[variable]
        else:
            may_serve = (loads.sender == variable - loads.size) & lp.may_be_on
            least_load = self.load[may_serve].min(axis=0, initial=KILLING_LOAD)
        child.fix(np.flatnonzero((least_load > 1) & child.is_free[: loads.size]), 0)
        child.add_rows(least_load[None], np.ones(1))
        return child

    def switch_off_links(self, lp: Simplex, cutoff: float) -> float:
        """Probe the LP's fractional links, the most loaded first. Returns the x that went off."""
        x = lp.values[: self._loads.size]
        fractional = np.flatnonzero(np.minimum(x, 1 - x) > ENGINE_TOLERANCE)
        borne = self._bearable_load[fractional] @ x
        failures = 0
        switched_off = 0.0
        for link in fractional[np.argsort(-borne, kind="stable")].tolist():
            probe = self.child(lp, link, is_on=True)
            probe.solve(cutoff)
            if probe.bound <= cutoff:
                lp.fix(link, 0)
                switched_off += x[link]
            else:
                failures += 1
            if failures == _MOST_FAILURES or self._clock.expired:
                break
        return switched_off
