"""What a user's linear rows say about the links' variables. Only what they imply is reported."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.constants import ENGINE_TOLERANCE


class _Row(NamedTuple):
    """The sum of value times variable is at most `upper`."""

    variables: list[Any]
    values: list[float]
    upper: float


class UserRows:
    """The linear rows of a model as its user stated them, but for those named in `ours`."""

    def __init__(self, scip: Any, ours: set[str]) -> None:
        self._rows = list(_stated_rows(scip, ours))

    def demands(self, slots: list[list[Any]]) -> Ints:
        """For each link, in how many of the slots a row wants it on, as in sum of x >= 1."""
        link_of = {variable.ptr(): link for x in slots for link, variable in enumerate(x)}
        demands = np.zeros(len(slots[0]), np.int64)
        for variables, values, upper in self._rows:
            if upper >= 0 or max(values) >= 0:
                continue
            keys = {variable.ptr() for variable in variables}
            link, *other_links = {link_of.get(key) for key in keys}
            if link is None or other_links or len(keys) < len(variables):
                continue
            wanted = math.ceil(min(upper / min(values), len(slots)) - ENGINE_TOLERANCE)
            demands[link] = max(demands[link], wanted)
        return demands

    def switches(self, slots: list[list[Any]]) -> list[Any | None]:
        """For each slot, a binary u that is 1 whenever one of its variables is, as in x <= u."""
        by_key = {}
        switches_of: defaultdict[int, set[int]] = defaultdict(set)
        for variables, values, upper in self._rows:
            negative = [place for place, value in enumerate(values) if value < 0]
            if upper > 0 or len(negative) != 1:
                continue
            switch = variables[negative[0]]
            if not is_binary(switch) or any(each.getLbOriginal() < 0 for each in variables):
                continue
            by_key[switch.getIndex()] = switch
            for variable, value in zip(variables, values, strict=True):
                if value > 0:
                    switches_of[variable.ptr()].add(switch.getIndex())
        common = [set.intersection(*(switches_of[each.ptr()] for each in x)) for x in slots]
        return [by_key[min(keys)] if keys else None for keys in common]


def is_binary(variable: Any) -> bool:
    within = variable.getLbOriginal() >= 0 and variable.getUbOriginal() <= 1
    return within and variable.vtype() in ("BINARY", "INTEGER")


def _stated_rows(scip: Any, ours: set[str]) -> Iterator[_Row]:
    """Each side of each row that every solution must meet as it stands."""
    for constraint in scip.getConss(transformed=False):
        if constraint.name in ours or not constraint.isLinear():
            continue
        if not constraint.isChecked() or constraint.isModifiable():
            continue
        variables = scip.getConsVars(constraint)
        if not variables:
            continue
        values = scip.getConsVals(constraint)
        upper = scip.getRhs(constraint)
        lower = scip.getLhs(constraint)
        if not scip.isInfinity(upper):
            yield _Row(variables, values, upper)
        if not scip.isInfinity(-lower):
            yield _Row(variables, [-value for value in values], -lower)
