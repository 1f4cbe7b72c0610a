"""Power budgets: limits on a weighted sum of the senders' powers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.model.network.channels import Label, checked_label
from cutsolver.model.network.entries import require_known_keys
from cutsolver.model.network.identity import known_id
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stored_names import exported

_KEYS = ("nodes", "upper", "coefficients", "channel")
SHORTHANDS = {"total_power": "total_power_dbm", "node_power": "node_power_dbm"}
"""The keywords that stand for budgets over all senders, each with its twin in dBm."""
SHORTHAND_KEYWORDS = (*SHORTHANDS, *SHORTHANDS.values())


@exported
@dataclass(frozen=True, init=False)
class PowerBudget:
    """The powers of some senders, each times its coefficient, add up to at most `upper`.

    Attributes:
        nodes: Their ids.
        upper: In watts, times the unit of the coefficients.
        coefficients: One number, or one for each of `nodes`. None may be negative. The gains to a
            protected receiver make the budget a cap on the interference there.
        channel: The one channel whose powers count, or None for the sum over all.
    """

    nodes: tuple[str, ...]
    upper: float
    coefficients: tuple[float, ...]
    channel: Label | None

    def __init__(
        self,
        nodes: Iterable[Any],
        upper: float,
        coefficients: ArrayLike = 1,
        channel: Label | None = None,
    ) -> None:
        if isinstance(nodes, str | Mapping):
            raise InputError(f"nodes must be a list of ids, not {quote(nodes)}")
        listed = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
        ids = tuple(map(validation.identifier, validation.iterable(listed, "nodes")))
        values = validation.one_each(coefficients, len(ids), "coefficients", "nodes[{}]".format)
        vars(self).update(
            nodes=ids,
            upper=validation.number(upper, "upper"),
            coefficients=tuple(values.tolist()),
            channel=None if channel is None else checked_label(channel),
        )


def checked_budgets(given: Any, index: Mapping[str, int]) -> tuple[PowerBudget, ...]:
    """The budgets, with each node spelt as in `index`, which holds the network's ids."""
    checked = []
    for place, budget in enumerate(budgets_of(given)):
        with located(f"power_budgets[{place}]"):
            nodes = [known_id(node, index) for node in budget.nodes]
            if len(set(nodes)) < len(nodes):
                twice = next(node for node in nodes if nodes.count(node) > 1)
                raise InputError(f"the node {quote(twice)} is named twice")
            checked.append(PowerBudget(nodes, budget.upper, budget.coefficients, budget.channel))
    return tuple(checked)


def budgets_of(given: Any) -> list[PowerBudget]:
    """The budgets from None, one or several. Their nodes are not yet looked up."""
    if given is None or isinstance(given, PowerBudget | Mapping):
        given = [] if given is None else [given]
    budgets = []
    for place, each in enumerate(validation.iterable(given, "power_budgets")):
        with located(f"power_budgets[{place}]"):
            budgets.append(budget_of(each))
    return budgets


def budget_entry(budget: PowerBudget) -> dict[str, Any]:
    """A budget as a JSON object, without the keys that have their defaults."""
    entry: dict[str, Any] = {"nodes": list(budget.nodes), "upper": budget.upper}
    if any(coefficient != 1 for coefficient in budget.coefficients):
        entry["coefficients"] = list(budget.coefficients)
    if budget.channel is not None:
        entry["channel"] = budget.channel
    return entry


def budget_of(given: Any) -> PowerBudget:
    """A budget, from one or from a mapping with its keywords."""
    if isinstance(given, PowerBudget):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"expected a PowerBudget, or its nodes and upper, not {quote(given)}")
    require_known_keys(given, _KEYS)
    for key in ("nodes", "upper"):
        if key not in given:
            raise InputError(f"the key {key!r} is missing")
    return PowerBudget(**given)


def with_shorthands(
    budgets: tuple[PowerBudget, ...], senders: list[str], given: Mapping[str, Any]
) -> tuple[PowerBudget, ...]:
    """The budgets, with those for which `given` has one of the `SHORTHANDS`.

    Such a budget replaces an earlier one that is alike but for its limit, so a sweep can loosen it.
    """
    added = []
    if given.get("total_power") is not None:
        added.append(PowerBudget(senders, validation.number(given["total_power"], "total_power")))
    if given.get("node_power") is not None:
        limit = validation.number(given["node_power"], "node_power")
        added += [PowerBudget([sender], limit) for sender in senders]
    if len(senders) == 1 and added:  # Then the two shorthands say the same.
        added = [min(added, key=lambda budget: budget.upper)]
    replaced = {_shape(budget) for budget in added}
    return (*(budget for budget in budgets if _shape(budget) not in replaced), *added)


def _shape(budget: PowerBudget) -> object:
    return budget.nodes, budget.coefficients, budget.channel
