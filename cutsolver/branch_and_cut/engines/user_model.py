"""`add_sinr_constraint`: the handler of `m2`, in a user's own PySCIPOpt model."""

import atexit
import logging
import weakref
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import pyscipopt

from cutsolver.arguments import validation
from cutsolver.arguments.public import public
from cutsolver.arrays import Floats
from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.engines.scip_handler import LazyConstraint
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.checking.set_rule import Activation
from cutsolver.errors import InputError, quote
from cutsolver.instance import Instance, require_instance
from cutsolver.model import rules
from cutsolver.model.features import LOADED, RULES, Support
from cutsolver.model.model import Model
from cutsolver.model.rows import Rows, rows_of
from cutsolver.network.loads import usable_loads
from cutsolver.settings import Settings

DECLARED = Support("add_sinr_constraint", LOADED | RULES)
_NUMBERS = count()
_IN_USE: "weakref.WeakSet[_Sinr]" = weakref.WeakSet()


@public
def add_sinr_constraint(
    model: Any, instance: Instance, x: Iterable[Any] | Mapping[Any, Any]
) -> None:
    """Demand that the links with x = 1 can transmit at once.

    Each then meets its threshold, and each node is in one link at most. The instance's required
    links and constraints are added too; its weights are not used. SCIP's symmetry handling and
    its splitting into components are turned off, since they cannot see this constraint.

    Args:
        model: A `pyscipopt.Model` that has not been solved. Call this for each slot or channel.
        instance: The network, at fixed powers on one channel.
        x: A binary variable for each link: a list, or a dictionary by index or by `instance.links`.
    """
    if not isinstance(model, pyscipopt.Model):
        raise InputError(f"model must be a pyscipopt.Model, not {quote(model)}")
    if model.getStageName() != "PROBLEM":
        raise InputError("the model has been solved; call model.freeTransform() first")
    require_instance(instance, "add_sinr_constraint")
    (posed := Model.of(instance)).require(DECLARED)
    variables = _variables(model, instance, x)
    sinr, name = _Sinr(model, posed, variables), f"sinr{next(_NUMBERS)}"
    links, usable = np.arange(instance.link_count), sinr.loads.link
    ends = (instance.senders, links, 1), (instance.receivers, links, 1)
    off = np.setdiff1d(links, usable)
    blocks = [
        rows_of("degree", np.ones(instance.node_count), *ends),
        rows_of("unusable", np.zeros(len(off)), (np.arange(len(off)), off, 1)),
        rules.rule_rows(instance.constraints, instance.required),
    ]
    if len(usable):
        cliques = sinr.over_links(CliqueSeparator(sinr.loads).opening())
        blocks.append(cliques._replace(column=usable[cliques.column]))
        sinr.include(name)
        _IN_USE.add(sinr)
    for rows in blocks:
        for row, (columns, values, upper) in enumerate(rows.each()):
            if sum(value for value in values if value > 0) > upper:
                terms = (value * variables[k] for k, value in zip(columns, values, strict=True))
                model.addCons(pyscipopt.quicksum(terms) <= upper, f"{name}_{rows.family}_{row}")


class _Sinr(LazyConstraint):
    """The model gets no variable for a sender, so in a cut its links stand for it."""

    def __init__(self, scip: Any, model: Model, variables: list[Any]) -> None:
        self.loads = loads = usable_loads(model.instance)
        super().__init__(scip, [variables[link] for link in loads.link])
        self._oracle = CoverOracle(model, Settings(), loads)

    def accepts(self, point: Floats) -> bool:
        return self._oracle.complete(Activation(self.loads.link[point > 0.5])) is not None

    def enforce(self, point: Floats) -> list[Rows] | None:
        if self.accepts(point):
            return None
        return list(map(self.over_links, self._oracle.enforce(self._with_senders(point))))

    def separate(self, point: Floats) -> list[Rows]:
        return list(map(self.over_links, self._oracle.separate(self._with_senders(point))))

    def after_callback(self, start: float) -> None:
        if self.error is not None:  # No code of ours runs after the solve, to raise it.
            logging.getLogger("cutsolver").error(
                "the SINR handler stopped the solve: %r", self.error
            )

    def over_links(self, rows: Rows) -> Rows:
        size = self.loads.size
        matrix = rules.dense(rows, size + self.loads.node_count)
        matrix = (matrix[:size] + matrix[size + self.loads.sender]).T
        row, column = np.nonzero(matrix)
        return rows_of(rows.family, rows.upper, (row, column, matrix[row, column]))

    def _with_senders(self, point: Floats) -> Floats:
        return np.append(point, np.bincount(self.loads.sender, point, self.loads.node_count))


def _variables(model: Any, instance: Instance, x: Any) -> list[Any]:
    if isinstance(x, Mapping):
        keys = range(instance.link_count) if 0 in x else instance.links
        x = [x[key] for key in keys if key in x]
    variables = list(validation.iterable(x, "x"))
    if len(variables) != instance.link_count:
        raise InputError(
            f"x needs a variable for each of the {instance.link_count:,} links, "
            f"but has {len(variables):,}"
        )
    own = {variable.ptr() for variable in model.getVars()}
    for place, variable in enumerate(variables):
        if not isinstance(variable, pyscipopt.Variable) or variable.ptr() not in own:
            raise InputError(f"x[{place}] must be a variable of this model, not {quote(variable)}")
        within = variable.getLbOriginal() >= 0 and variable.getUbOriginal() <= 1
        if variable.vtype() not in ("BINARY", "INTEGER") or not within:
            raise InputError(f"x[{place}] must be binary; give it vtype='B'")
    return variables


@atexit.register
def _free_the_models() -> None:
    """Left to the interpreter's exit, a model with a Python handler prints a chain of errors."""
    for sinr in list(_IN_USE):
        sinr.scip.free()
