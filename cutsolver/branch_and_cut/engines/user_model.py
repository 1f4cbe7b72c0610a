"""`add_sinr_constraint`: the handler of `m2`, in a user's own PySCIPOpt model."""

import atexit
import weakref
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from cutsolver.branch_and_cut.cuts.rule_covers import rule_covers
from cutsolver.branch_and_cut.engines.user_handler import UserConstraint
from cutsolver.branch_and_cut.engines.user_networks import CellNetwork, LinkNetwork, UserNetwork
from cutsolver.branch_and_cut.engines.user_rows import is_binary
from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.checking import set_verifier
from cutsolver.model import rules
from cutsolver.model.features import LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.rows import Rows
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, quote, warn

_CELLS = F.BROADCAST | F.COSTS | F.BUDGETS
DECLARED = Support("add_sinr_constraint", LOADED | RULES | _CELLS)
_MOST_BIG_M_LINKS = 1000
"""With no variable for a sender, a link's big-M row has a term for nearly every other link."""
_CONSTRAINT_NUMBERS = count()
"""Each call's handler and rows need names of their own."""
_IN_USE: "weakref.WeakSet[_SinrConstraint]" = weakref.WeakSet()


@public
def add_sinr_constraint(
    model: Any, instance: Instance, x: Iterable[Any] | Mapping[Any, Any], *, big_m: bool = True
) -> dict[str, Any]:
    """Demand that the links with x = 1 can transmit at once.

    Each then meets its threshold, and each node is in one link at most, unless it broadcasts. The
    instance's required links, constraints and power budgets are added too. Its weights and costs
    are not used, since the objective is yours. SCIP's symmetry handling and its splitting into
    components are turned off, since they cannot see this constraint.

    Args:
        model: A `pyscipopt.Model` that has not been solved. Call this for each slot or channel.
        instance: The network, at fixed powers on one channel.
        x: A binary variable for each link: a list, or a dictionary by index or by `instance.links`.
        big_m: Put M1's rows beside the handler, on up to 1,000 links. SCIP's heuristics can see
            them, and a copy of the model keeps them. Without them a copy is refused.

    Returns:
        With broadcasts, costs or power budgets, a new binary for each sender by its id, which is 1
        exactly if it sends. Any other network gets no variable, and the dictionary is empty.
    """
    if not isinstance(model, pyscipopt.Model):
        raise InputError(f"model must be a pyscipopt.Model, not {quote(model)}")
    if model.getStageName() != "PROBLEM":
        raise InputError("the model has been solved; call model.freeTransform() first")
    require_instance(instance, "add_sinr_constraint")
    big_m = validation.switch(big_m, "big_m")
    _require_thresholds(instance)
    problem = Model.of(instance)
    problem.require(DECLARED)
    variables = _variables(model, instance, x)
    name = f"sinr{next(_CONSTRAINT_NUMBERS)}"
    network = _network_in(model, problem, big_m)
    y = _sender_variables(model, network, name)
    variables += y.values()
    if network.loads.size:
        sinr = _SinrConstraint(model, network, variables)
        sinr.include(name)
        _IN_USE.add(sinr)
        if network.slots is not None:
            network.slots.add(sinr.binaries)
    for rows in network.rows:
        labels = _add_rows(model, variables, rows, name)
        if network.slots is not None:
            network.slots.own_rows.update(labels)
    return y


def _require_thresholds(instance: Instance) -> None:
    if list(details(instance).missing) == ["threshold"]:
        raise input_error(
            instance,
            "add_sinr_constraint needs the SINR threshold that a link must meet to be on, and "
            "takes none from a rate table; pass --threshold-db where the network is "
            "built or read",
        )


def _add_rows(model: Any, variables: list[Any], rows: Rows, name: str) -> list[str]:
    """Add those of the rows that some point can break, and return their names."""
    terms = [Term(variable) for variable in variables]
    # Big-M rows are dense and weak. They pay in propagation and heuristics, and slow the LP down.
    in_lp = rows.family != "big_m"
    highest = np.bincount(rows.row, np.maximum(rows.value, 0), rows.size)
    labels = []
    for row, (columns, values, upper) in enumerate(rows.each()):
        if highest[row] > upper:
            labels.append(f"{name}_{rows.family}_{row}")
            left = _sum_of([terms[column] for column in columns], values)
            model.addCons(ExprCons(left, rhs=upper), labels[-1], initial=in_lp, separate=in_lp)
    return labels


def _sum_of(terms: list[Any], values: list[float]) -> Any:
    coefficients = dict(zip(terms, values, strict=True))
    if len(coefficients) < len(terms):  # Two links share a variable.
        coefficients = dict.fromkeys(terms, 0.0)
        for term, value in zip(terms, values, strict=True):
            coefficients[term] += value
    return Expr(coefficients)


def _sender_variables(scip: Any, network: UserNetwork, name: str) -> dict[str, Any]:
    """A new binary for each sender that needs one, by its id."""
    ids = network.model.instance.ids
    return {ids[node]: scip.addVar(f"{name}_y_{node}", "B") for node in network.senders}


def _network_in(scip: Any, model: Model, big_m: bool) -> UserNetwork:
    """That of an earlier call with the same arguments, or else a new one."""
    links = usable_loads(model.instance).size
    has_cells = bool(model.features & _CELLS)
    if big_m and links > _MOST_BIG_M_LINKS and not has_cells:
        warn(
            f"the big-M rows are left out for {links:,} links, over the limit of "
            f"{_MOST_BIG_M_LINKS:,}, so the model cannot be copied or written; "
            "big_m=False says that this is meant"
        )
        big_m = False
    for network in (sinr.network for sinr in list(_IN_USE) if sinr.scip is scip):
        if network.model.instance is model.instance and network.has_big_m == big_m:
            return network
    return CellNetwork(model, big_m) if has_cells else LinkNetwork(scip, model, big_m)


class _SinrConstraint(UserConstraint):
    """Feasibility as the verifier judges it, over the variables of the links that can work.

    The rows in the model are rounded so that they lose no set, and this has the last word.
    """

    def __init__(self, scip: Any, network: UserNetwork, variables: list[Any]) -> None:
        super().__init__(scip, [variables[column] for column in network.watched])
        self.network = network
        self.hereditary = network.model.hereditary
        self._model = network.model

    def start_afresh(self) -> None:
        super().start_afresh()
        if self.network.slots is not None:
            self.network.slots.is_presolved = False

    def presolve(self) -> None:
        if self.network.slots is not None:
            self.network.slots.presolve()

    def accepts(self, point: Floats) -> bool:
        links = self.network.links_on(point)
        return self.network.accepts(point) and not set_verifier.broken_rules(self._model, links)

    def enforce(self, point: Floats) -> list[Rows] | None:
        if not self.network.accepts(point):
            return self.network.enforce(point)
        links = self.network.links_on(point)
        if set_verifier.broken_rules(self._model, links):
            return [rules.over(rule_covers(self._model, links), self.network.loads.link)]
        return None

    def separate(self, point: Floats) -> list[Rows]:
        return self.network.separate(point)

    def flaw(self) -> str | None:
        for variable in self.binaries:
            if not is_binary(variable):
                return (
                    f"the variable {variable.name} is no longer binary, as after model.relax(), "
                    "and only a link that is on or off has an SINR; for a bound, keep it binary "
                    "and set limits/nodes to 1"
                )
        return None

    def copied(self, may_refuse: bool) -> None:
        """Warn that a copy has only the rows, and refuse it where those would let in wrong sets."""
        loss = "a copy of the model, as solveConcurrent makes too, loses the SINR handler"
        if not self.network.has_big_m:
            cause = "there are no big-M rows in its place"
        elif side_rows.has_a_term_under(self._model.rule_rows, activation.GRID).any():
            cause = "a constraint's coefficients lie too far apart for its row to hold it"
        else:
            warn(f"{loss}; its rows may pass a near tie, so check its answer with `verify`")
            return
        message = (
            f"{loss}, and {cause}; call add_sinr_constraint on each model after it is copied, "
            "and solve with optimize()"
        )
        if may_refuse:
            raise InputError(message)
        warn(message)


def _variables(model: Any, instance: Instance, x: Any) -> list[Any]:
    """The user's `x` as a list of this model's binary variables, by link; or an error."""
    if isinstance(x, Mapping):
        keys = range(instance.link_count) if 0 in x else instance.links
        x = [x[key] for key in keys if key in x]
    variables = list(validation.iterable(x, "x"))
    if len(variables) != instance.link_count:
        raise InputError(
            f"x needs a variable for each of the {instance.link_count:,} links, "
            f"but has {len(variables):,}"
        )
    in_model = {variable.ptr() for variable in model.getVars()}
    for place, variable in enumerate(variables):
        if not isinstance(variable, pyscipopt.Variable) or variable.ptr() not in in_model:
            raise InputError(f"x[{place}] must be a variable of this model, not {quote(variable)}")
        if not is_binary(variable):
            raise InputError(f"x[{place}] must be binary; give it vtype='B'")
    return variables


@atexit.register
def _free_the_models() -> None:
    """Left to the interpreter's exit, a model with a Python handler prints a chain of errors."""
    for sinr in list(_IN_USE):
        sinr.scip.free()
