"""Links that an optimum under power control can do without.

Link b *dominates* link a if it is as heavy, and can stand in for it in every feasible set at some
multiple t <= 1 of its power share. That holds if, beside each link that can work with a, b harms no
more and needs no more. Every link that is dropped leaves fewer to be compared with.
"""

import numpy as np

from cutsolver.checking.least_powers import LENIENT, power_system
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE
from cutsolver.runtime.kernels.jit import kernel
from cutsolver.runtime.stopping.clock import Clock

_CAP_MARGIN = 1e-8
"""Relative. Two links that overshoot a cap by no more still count as possible partners."""
_SLICE_CELLS = 2_000_000
"""Links times links, between two looks at the clock."""
_ORDINARY = 1e60
"""Past this ratio from 1, a coupling may have been cut off, and proves nothing."""


def undominated(instance: Instance, loads: Loads, channels: int, clock: Clock) -> Loads:
    require_room(instance, loads.size, "power control")
    needs, noise = power_system(instance, loads.link, LENIENT)
    clash = loads.sharing_a_node() | np.eye(loads.size, dtype=bool)
    lowest = instance.min_power[loads.sender] / instance.power[loads.sender]
    solo = np.maximum(noise, lowest)
    with np.errstate(over="ignore", invalid="ignore"):
        fits = ~(noise[:, None] + needs * solo > 1 + _CAP_MARGIN)
        fits &= ~(noise[:, None] + needs * noise > 1 + _CAP_MARGIN - needs * needs.T)
    partners = fits & fits.T & ~clash
    blockers = ~clash if channels > 1 else partners  # Links on other channels take nodes too.
    tables = needs, np.ascontiguousarray(needs.T), noise, lowest, loads.weight, clash
    kept = np.ones(loads.size, bool)
    order = np.argsort(-solo, kind="stable")
    slices = np.array_split(order, 1 + loads.size**2 // _SLICE_CELLS)
    count = loads.size + 1
    while count > (count := int(kept.sum())):
        for links in slices:
            if not clock.expired:
                _drop(*tables, partners, blockers, links, kept, np.empty(loads.size, np.int64))
    return loads.subset(np.flatnonzero(kept))


@kernel
def _drop(
    needs: Floats,
    harms: Floats,
    noise: Floats,
    lowest: Floats,
    weight: Floats,
    clash: Bools,
    partners: Bools,
    blockers: Bools,
    links: Ints,
    kept: Bools,
    others: Ints,
) -> None:
    for a in links:
        count = 0
        for c in range(len(kept)):
            others[count] = c
            count += kept[a] and kept[c] and blockers[a, c]
        for b in range(len(kept) if kept[a] else 0):
            if b == a or not kept[b] or blockers[a, b] or weight[b] < weight[a]:
                continue
            least, most = noise[b] / noise[a] if noise[b] else 0.0, 1.0
            floor = (
                lowest[b] / max(noise[a] * (1 - SINR_TOLERANCE), lowest[a]) if lowest[b] else 0.0
            )
            for place in range(count):
                c = others[place]
                if clash[b, c] or not max(least * (1 + LENIENCY), floor, 1 / _ORDINARY) <= most:
                    most = -1.0
                    break
                if partners[a, c] and needs[b, c]:
                    least = max(least, needs[b, c] / min(needs[a, c], _ORDINARY))
                if partners[a, c] and harms[b, c]:
                    most = min(most, min(harms[a, c], _ORDINARY) / harms[b, c])
            if max(least * (1 + LENIENCY), floor, 1 / _ORDINARY) <= most:
                kept[a] = False
                break
