"""Facts that a method serves in another form, which it knows already.

Both forms hold on one channel, and for senders that do not broadcast, since such a sender has one
link on at most. The tracker still judges each answer by the user's own model.
"""

import math
from dataclasses import replace

import numpy as np

from cutsolver.model.features import F, Feature
from cutsolver.model.link_budgets import can_bind, usage_at_caps
from cutsolver.model.model import Model
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.variants import sharing_set_up, variant
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import BUDGET_TOLERANCE, ROW_TOLERANCE

_TOO_MUCH = 2.0
"""Relative to a budget. A higher usage says no more than this one, and spoils the row's scale."""


def restated(model: Model, features: Feature) -> Model:
    """The same problem, in which those of the `features` that it has take their other form."""
    if F.BUDGETS in features & model.features:
        model = _budgets_as_constraints(model)
    if F.COSTS in features & model.features:
        model = _costs_as_charges(model)
    return model


def _budgets_as_constraints(model: Model) -> Model:
    """At fixed powers, a link takes a known part of a budget, which is thus a side constraint."""
    instance = model.instance
    usage = np.minimum(usage_at_caps(instance, instance.senders), _TOO_MUCH)
    rows = map(_constraint, usage[can_bind(usage, instance.senders)])
    constraints = (*instance.constraints, *rows)
    network = sharing_set_up(instance, constraints=constraints, power_budgets=())
    return replace(model, instance=network)


def _constraint(usage: Floats) -> Constraint:
    """One budget's row. Among equal links it is a count, whose whole side gives a closer bound."""
    links = np.flatnonzero(usage)
    upper = 1 + BUDGET_TOLERANCE
    if usage[links].min() < usage.max():
        return Constraint(links, usage[links], upper=upper)
    return Constraint(links, upper=math.floor(upper * (1 + ROW_TOLERANCE) / usage.max()))


def _costs_as_charges(model: Model) -> Model:
    """Where rates count, a sender's cost is a charge on each of its links."""
    instance = model.instance
    assert instance.cost is not None
    network = variant(instance, cost=None)
    return replace(model, instance=network, charges=instance.cost[instance.senders])
