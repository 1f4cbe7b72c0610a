"""Members: the requirements of a problem, of which a conflict consists."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name, node_name
from cutsolver.model.network.variants import sharing_set_up
from cutsolver.runtime.arrays import Bools
from cutsolver.runtime.errors import quote
from cutsolver.studies.explaining.wording import link_listing, listing


class Kind(StrEnum):
    LINK = "link"
    """A link must be on, and reach any minimum rate."""
    RECEIVER = "receiver"
    """A node must be served, under the objective min-power."""
    DEMAND = "demand"
    """A schedule must serve a link."""
    FLOW = "flow"
    CONSTRAINT = "constraint"
    BUDGET = "power_budget"


class Member(NamedTuple):
    """One requirement. `number` is its place among the instance's links, nodes, flows and so on."""

    kind: Kind
    number: int


def members_of(kind: Kind, numbers: Iterable[int]) -> list[Member]:
    return [Member(kind, int(number)) for number in numbers]


def numbers_of(members: Sequence[Member], *kinds: Kind) -> list[int]:
    """The numbers of the members of these kinds, each once and in rising order."""
    return sorted({member.number for member in members if member.kind in kinds})


def mask_of(members: Sequence[Member], kind: Kind, count: int) -> Bools:
    mask = np.zeros(count, bool)
    mask[numbers_of(members, kind)] = True
    return mask


def constraints_and_budgets(instance: Instance) -> list[Member]:
    constraints = members_of(Kind.CONSTRAINT, range(len(instance.constraints)))
    return constraints + members_of(Kind.BUDGET, range(len(instance.power_budgets)))


def with_only(instance: Instance, members: Sequence[Member]) -> Instance:
    """The network whose required links, constraints and budgets are those among the members."""
    required = mask_of(members, Kind.LINK, instance.link_count)
    constraints = [instance.constraints[each] for each in numbers_of(members, Kind.CONSTRAINT)]
    budgets = [instance.power_budgets[each] for each in numbers_of(members, Kind.BUDGET)]
    return sharing_set_up(
        instance,
        required=required if required.any() else None,
        constraints=tuple(constraints),
        power_budgets=tuple(budgets),
    )


def requirement(model: Model, member: Member) -> str:
    """What a member asks for, as a clause."""
    instance = model.instance
    number = member.number
    match member.kind:
        case Kind.LINK:
            return _link_requirement(model, number)
        case Kind.RECEIVER:
            return f"{node_name(instance, number)} is served"
        case Kind.CONSTRAINT:
            return _constraint_requirement(instance, number)
        case Kind.BUDGET:
            return _budget_requirement(instance, number)
    customer = schedule_verifier.customer_name(instance, number)
    if model.objective.fair:
        return f"{customer} gets a share of the time"
    return f"{customer} carries its demand of {schedule_verifier.demands(instance)[number]:.6g}"


def _link_requirement(model: Model, link: int) -> str:
    name = link_name(model.instance, link)
    min_rates = model.instance.min_rates
    if model.is_schedule:
        return f"{name} is on in every slot"
    if model.rated and min_rates is not None and min_rates[link] > 0:
        return f"{name} reaches its minimum rate of {min_rates[link]:.6g}"
    return f"{name} is on"


def _constraint_requirement(instance: Instance, number: int) -> str:
    constraint = instance.constraints[number]
    sides = []
    if constraint.lower is not None:
        sides.append(f"at least {constraint.lower:.10g}")
    if constraint.upper is not None:
        sides.append(f"at most {constraint.upper:.10g}")
    links = link_listing(instance, constraint.links) or "no link"
    return f"constraint {number}, over {links}, sums to {listing(sides)}"


def _budget_requirement(instance: Instance, number: int) -> str:
    budget = instance.power_budgets[number]
    nodes = listing([quote(node) for node in budget.nodes])
    channel = "" if budget.channel is None else f" on channel {quote(budget.channel)}"
    return f"power budget {number}, over {nodes}{channel}, sums to at most {budget.upper:.6g}"


def waiver(instance: Instance, member: Member) -> str:
    """That a member is dropped, as a clause."""
    number = member.number
    match member.kind:
        case Kind.LINK:
            return f"{link_name(instance, number)} may be off"
        case Kind.RECEIVER:
            return f"{node_name(instance, number)} need not be served"
        case Kind.CONSTRAINT:
            return f"constraint {number} is dropped"
        case Kind.BUDGET:
            return f"power budget {number} is dropped"
    return f"{schedule_verifier.customer_name(instance, number)} need not be served"
