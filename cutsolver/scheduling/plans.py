"""A plan is a list of slots over the numbered links. This says what it serves, and completes it."""

from typing import TypeAlias

import numpy as np

from cutsolver.checking import frame_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.runtime.arrays import Floats
from cutsolver.scheduling.numbering import LinkNumbering

Plan: TypeAlias = list[tuple[float, Activation]]
"""Durations, each with a feasible set."""

_SHORTFALL = 1e-10
"""Relative. An amount that is missed by no more counts as served. The verifier allows more."""
_SHORTFALL_IN_SLOTS = 0.1
"""Absolute. In a frame it caps that shortfall, so that a huge demand loses no whole slot."""


def length_of(plan: Plan) -> float:
    return float(sum(duration for duration, _ in plan))


def sets_of(plan: Plan) -> list[Activation]:
    return [chosen for _, chosen in plan]


def for_verifier(numbering: LinkNumbering, plan: Plan) -> Frame:
    """The plan in the verifier's flat arrays, by the instance's numbers."""
    frame = Frame.of(plan)
    return frame._replace(entries=numbering.to_instance(frame.entries))


def served(numbering: LinkNumbering, plan: Plan) -> Floats:
    """The amount that each link sends during the plan."""
    amounts = frame_verifier.served(numbering.slot, for_verifier(numbering, plan))
    return amounts[numbering.loads.link]


def forgiven(model: Model, amount: Floats) -> Floats:
    """How much of each amount may stay unserved, since it may be only rounding."""
    most = _SHORTFALL_IN_SLOTS if model.integer_slots else np.inf
    return np.minimum(_SHORTFALL * amount, most)


def completed(numbering: LinkNumbering, plan: Plan, amount: Floats) -> Plan:
    """`plan`, and after it a slot for each link that it leaves short of `amount`."""
    missing = amount - served(numbering, plan)
    if numbering.model.integer_slots:
        durations = np.ceil(missing)
    else:
        durations = missing / numbering.first_rates
    unserved = np.flatnonzero(missing > forgiven(numbering.model, amount))
    extra_slots = zip(durations[unserved].tolist(), numbering.first_slots(unserved), strict=True)
    return plan + list(extra_slots)
