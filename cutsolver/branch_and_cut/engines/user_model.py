"""`add_sinr_constraint`: the handler of `m2`, in a user's own PySCIPOpt model."""

import atexit
import weakref
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.cuts.rule_covers import rule_covers
from cutsolver.branch_and_cut.engines.user_handler import UserConstraint
from cutsolver.branch_and_cut.engines.user_rows import is_binary
from cutsolver.branch_and_cut.engines.user_slots import Slots
from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model import rules
from cutsolver.model.features import LOADED, RULES, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.rows import Rows, rows_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, quote, warn

DECLARED = Support("add_sinr_constraint", LOADED | RULES)
_MOST_BIG_M_LINKS = 1000
"""With no variable for a sender, a link's big-M row has a term for nearly every other link."""
_CONSTRAINT_NUMBERS = count()
"""Each call's handler and rows need names of their own."""
_IN_USE: "weakref.WeakSet[_SinrConstraint]" = weakref.WeakSet()


@public
def add_sinr_constraint(
    model: Any, instance: Instance, x: Iterable[Any] | Mapping[Any, Any], *, big_m: bool = True
) -> None:
    """Demand that the links with x = 1 can transmit at once.

    Each then meets its threshold, and each node is in one link at most. The instance's required
    links and constraints are added too; its weights are not used. SCIP's symmetry handling and
    its splitting into components are turned off, since they cannot see this constraint.

    Args:
        model: A `pyscipopt.Model` that has not been solved. Call this for each slot or channel.
        instance: The network, at fixed powers on one channel.
        x: A binary variable for each link: a list, or a dictionary by index or by `instance.links`.
        big_m: Put M1's rows beside the handler, on up to 1,000 links. SCIP's heuristics can see
            them, and a copy of the model keeps them. Without them a copy is refused.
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
    if network.loads.size:
        sinr = _SinrConstraint(model, network, variables)
        sinr.include(name)
        network.slots.add(sinr.binaries)
        _IN_USE.add(sinr)
    for rows in network.rows:
        network.slots.own_rows.update(_add_rows(model, variables, rows, name))


def _require_thresholds(instance: Instance) -> None:
    if list(details(instance).missing) == ["threshold"]:
        raise input_error(
            instance,
            "add_sinr_constraint needs the SINR threshold that a link must meet to be on, and "
            "takes none from a rate table; pass --threshold-db where the network is "
            "built or read",
        )


def _linear_rows(model: Model, usable: Ints) -> list[Rows]:
    """Over the instance's links: one link at a node, none that cannot work, and the rules."""
    instance = model.instance
    links = np.arange(instance.link_count)
    sending = (instance.senders, links, 1)
    receiving = (instance.receivers, links, 1)
    off = np.setdiff1d(links, usable)
    return [
        rows_of("degree", np.ones(instance.node_count), sending, receiving),
        rows_of("unusable", np.zeros(len(off)), (np.arange(len(off)), off, 1)),
        side_rows.rounded_down(model.rule_rows),
    ]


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


class _Network:
    """What the calls for one instance in one SCIP model share: its rows, separators and slots.

    The model gets no variable for a sender, so in a row its links stand for it.
    """

    def __init__(self, scip: Any, model: Model, big_m: bool) -> None:
        loads = usable_loads(model.instance)
        self.model = model
        self.loads = loads
        self.has_big_m = big_m
        self.oracle = CoverOracle(model, Settings(), loads)
        self.slots = Slots(scip, model, loads)
        self.rows = _linear_rows(model, loads.link)
        """Over the instance's links."""
        if loads.size:
            self.rows += [rows._replace(column=loads.link[rows.column]) for rows in self._opening()]
            self._load_kernels()

    def over_links(self, rows: Rows) -> Rows:
        """Rows over x and y as rows over x alone."""
        matrix = activation.over_links(rows, self.loads)
        row, column = np.nonzero(matrix)
        return rows_of(rows.family, rows.upper, (row, column, matrix[row, column]))

    def _opening(self) -> list[Rows]:
        """Cliques, and any big-M rows."""
        blocks = [CliqueSeparator(self.loads).opening()]
        if self.has_big_m:
            blocks.append(activation.big_m_rows(self.loads, np.arange(self.loads.size)))
        return [self.over_links(rows) for rows in blocks]

    def _load_kernels(self) -> None:
        """Run each kernel now, since SCIP's clock does not stop while a callback compiles one."""
        first_link = np.array([0])
        self.oracle.complete(Activation(self.loads.link[first_link]))
        self.oracle.separate(activation.point_of(self.loads, first_link))


def _network_in(scip: Any, model: Model, big_m: bool) -> _Network:
    """That of an earlier call with the same arguments, or else a new one."""
    links = usable_loads(model.instance).size
    if big_m and links > _MOST_BIG_M_LINKS:
        warn(
            f"the big-M rows are left out for {links:,} links, over the limit of "
            f"{_MOST_BIG_M_LINKS:,}, so the model cannot be copied or written; "
            "big_m=False says that this is meant"
        )
        big_m = False
    for network in (sinr.network for sinr in list(_IN_USE) if sinr.scip is scip):
        if network.model.instance is model.instance and network.has_big_m == big_m:
            return network
    return _Network(scip, model, big_m)


class _SinrConstraint(UserConstraint):
    """Feasibility as the verifier judges it, over the variables of the links that can work.

    The rows in the model are rounded so that they lose no set, and this has the last word.
    """

    def __init__(self, scip: Any, network: _Network, variables: list[Any]) -> None:
        super().__init__(scip, [variables[link] for link in network.loads.link])
        self.network = network
        self.loads = network.loads
        self.hereditary = network.model.hereditary
        self._model = network.model
        self._oracle = network.oracle

    def start_afresh(self) -> None:
        super().start_afresh()
        self.network.slots.is_presolved = False

    def presolve(self) -> None:
        self.network.slots.presolve()

    def accepts(self, point: Floats) -> bool:
        links = self.loads.link[point > 0.5]
        return self._all_work(links) and not set_verifier.broken_rules(self._model, links)

    def enforce(self, point: Floats) -> list[Rows] | None:
        links = self.loads.link[point > 0.5]
        if not self._all_work(links):
            covers = self._oracle.enforce(self._with_senders(point))
            return [self.network.over_links(rows) for rows in covers]
        if set_verifier.broken_rules(self._model, links):
            return [rules.over(rule_covers(self._model, links), self.loads.link)]
        return None

    def separate(self, point: Floats) -> list[Rows]:
        cuts = self._oracle.separate(self._with_senders(point))
        return [self.network.over_links(rows) for rows in cuts]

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

    def _all_work(self, links: Ints) -> bool:
        return self._oracle.complete(Activation(links)) is not None

    def _with_senders(self, point: Floats) -> Floats:
        """A point of x alone, followed by its y, as the oracle takes it."""
        return np.append(point, np.bincount(self.loads.sender, point, self.loads.node_count))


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
