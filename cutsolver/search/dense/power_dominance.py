"""Links that an optimum under power control can do without.

Link b *dominates* link a if it is as heavy, and can stand in for a in every feasible set at some
multiple t <= 1 of a's power, both taken as shares of their caps. With the system q >= F q + u of
least powers, that holds if t also lifts b to its minimum power, and for each link c that can work
beside a,

    u[b] <= t u[a]  and  F[b, c] <= t F[a, c]    (b needs no more than it gets),
    t F[c, b] <= F[c, a]                         (b harms no more than a did).

Nor may b then take more of any power budget than a did.

Every link that is dropped leaves fewer such c, so the test is repeated until it drops nothing.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.checking.least_powers import LENIENT, power_system
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import usage_at_caps
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.stopping.clock import Clock

_CAP_MARGIN = 1e-8
"""Relative. Two links that overshoot a cap by no more still count as possible partners."""
_SLICE_CELLS = 2_000_000
"""Links times links, between two looks at the clock."""
_ORDINARY = 1e60
"""Past this ratio from 1, a coupling may have been cut off, and proves nothing."""


class _PowerSystem(NamedTuple):
    """The links' couplings. All powers are shares of the caps."""

    needs: Floats
    """At [a, c]: F[a, c], the power that a needs per unit that c sends."""
    harms: Floats
    """At [a, c]: F[c, a]."""
    noise: Floats
    """At [a]: u[a], the power that a needs alone."""
    min_power: Floats
    usage: Floats
    """At [budget, a]: the part of a power budget that a takes at its cap."""
    weight: Floats
    clash: Bools
    """At [a, c]: whether the two share a node, or are the same link."""
    partners: Bools
    """At [a, c]: whether the two can work together on one channel."""
    companions: Bools
    """At [a, c]: whether the two can be in one solution, on any channels."""


def undominated(instance: Instance, loads: Loads, channels: int, clock: Clock) -> Loads:
    """Some of the links, among which there is still an optimum. It drops fewer if time runs out."""
    require_room(instance, loads.size, "power control")
    system = _system_of(instance, loads, channels)
    neediest_first = np.argsort(-np.maximum(system.noise, system.min_power), kind="stable")
    slices = np.array_split(neediest_first, 1 + loads.size**2 // _SLICE_CELLS)
    kept = np.ones(loads.size, bool)
    companions = np.empty(loads.size, np.int64)
    while True:
        count_before = kept.sum()
        for links in slices:
            if not clock.expired:
                _drop_dominated(system, links, kept, companions)
        if kept.sum() == count_before:
            return loads.subset(np.flatnonzero(kept))


def _system_of(instance: Instance, loads: Loads, channels: int) -> _PowerSystem:
    """The couplings of the links of `loads`. In doubt, two links count as partners."""
    needs, noise = power_system(instance, loads.link, LENIENT)
    clash = loads.sharing_a_node() | np.eye(loads.size, dtype=bool)
    min_power = instance.min_power[loads.sender] / instance.power[loads.sender]
    power_alone = np.maximum(noise, min_power)
    with np.errstate(over="ignore", invalid="ignore"):
        # At [a, c]: a passes its cap if c sends as it would alone, or if both answer each other.
        fails = noise[:, None] + needs * power_alone > 1 + _CAP_MARGIN
        fails |= noise[:, None] + needs * noise > 1 + _CAP_MARGIN - needs * needs.T
    partners = ~(fails | fails.T | clash)
    return _PowerSystem(
        needs=needs,
        harms=np.ascontiguousarray(needs.T),
        noise=noise,
        min_power=min_power,
        usage=np.vstack([usage_at_caps(instance, loads.sender, each) for each in range(channels)]),
        weight=loads.weight,
        clash=clash,
        partners=partners,
        companions=~clash if channels > 1 else partners,
    )


@kernel
def _drop_dominated(system: _PowerSystem, links: Ints, kept: Bools, companions: Ints) -> None:
    """Clear kept[a] for each a of `links` that a kept link dominates. `companions` is scratch."""
    for a in links:
        if not kept[a]:
            continue
        count = 0
        for c in range(len(kept)):
            # Without a branch, which could not be predicted: the next c overwrites a wrong one.
            companions[count] = c
            count += kept[c] and system.companions[a, c]
        for b in range(len(kept)):
            # A companion cannot stand in for a, since it may be in the set already.
            if b == a or not kept[b] or system.companions[a, b]:
                continue
            if system.weight[b] >= system.weight[a] and _stands_in(system, b, a, companions, count):
                kept[a] = False
                break


@step
def _stands_in(system: _PowerSystem, b: int, a: int, companions: Ints, count: int) -> bool:
    """Whether some multiple t of a's power serves b beside all of a's companions[:count].

    Each inequality narrows the range of t, from `least` to `most`.
    """
    least = system.noise[b] / system.noise[a] if system.noise[b] else 0.0
    most = 1.0
    for_min_power = 0.0
    if system.min_power[b]:
        least_power_of_a = max(system.noise[a] * (1 - SINR_TOLERANCE), system.min_power[a])
        for_min_power = system.min_power[b] / least_power_of_a
    for place in range(count):
        c = companions[place]
        if system.clash[b, c] or not _range_is_open(least, for_min_power, most):
            return False
        if system.partners[a, c] and system.needs[b, c]:
            least = max(least, system.needs[b, c] / min(system.needs[a, c], _ORDINARY))
        if system.partners[a, c] and system.harms[b, c]:
            most = min(most, min(system.harms[a, c], _ORDINARY) / system.harms[b, c])
    for usage in system.usage:
        if usage[b]:
            most = min(most, usage[a] / usage[b])
    return _range_is_open(least, for_min_power, most)


@step
def _range_is_open(least: float, for_min_power: float, most: float) -> bool:
    """Whether some t is over both lower ends, with room for rounding, and at most `most`."""
    return max(least * (1 + LENIENCY), for_min_power, 1 / _ORDINARY) <= most
