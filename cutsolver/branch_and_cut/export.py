"""`export`: an instance as an explicit model, for another solver."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.io import files
from cutsolver.model import rules
from cutsolver.model.features import LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error, origin
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import missing_radio
from cutsolver.model.options import ProblemOptions
from cutsolver.model.rows import Rows
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_PRECISION, ENGINE_TOLERANCE
from cutsolver.runtime.errors import InputError, located, warn

EXPLICIT_METHODS = ("m1", "linearized")
DECLARED = Support("export", LOADED | F.TABLE | RULES)
_SMALL_OBJECTIVE = 1e-4
"""Absolute. If no weight is larger, a solver's default absolute gap is a percent of one or more."""
_INFINITE_COST = 1e20
"""Absolute. Solvers read a weight from this size on as infinite."""


@public
def export(
    instance: Instance, output: files.Source, method: str = "m1", *, objective: str = "weight"
) -> None:
    """Write an explicit model as MPS or LP, by the suffix of `output`.

    Columns are named by the nodes' places in the instance, never by their ids: x_3_7 is the link
    from node 3 to node 7, y_3 says that node 3 sends, and z_3_7_5 is the product of x_3_7 and y_5.
    With the objective 'rate', x_3_7_s2 is that link at step 2 of the rate table.

    Side constraints are scaled by powers of two. A warning says where weights or constraints are
    finer than a solver's tolerance.
    """
    require_instance(instance, "export")
    output = validation.path(output, "output")
    if isinstance(method, str) and method.startswith(("m2", "m1-lazy")):
        raise InputError(f"{method} adds its rows while it solves; export m1 or linearized")
    choose("method", method, EXPLICIT_METHODS)
    if Path(output).suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{output}: the name must end in .mps or .lp")
    files.require_writable(output)
    model = _linear_model(instance, objective)
    step_suffixes = [""] * instance.link_count
    if model.rated:
        step_suffixes = [f"_s{step}" for step in modes_of(model.instance).step]
        model = model.over_modes()
    loads = model.loads
    rule_rows = side_rows.with_plain_sides(rules.over(model.rule_rows, loads.link))
    with located(origin(instance)):
        _check_weights(loads.weight, model.unit)
    _check_rules(rule_rows)
    with located(origin(instance)):
        program, column_names = _named_program(method, loads, step_suffixes)
    program.rows.append(rule_rows)
    _write(program, column_names, output)


def _linear_model(instance: Instance, objective: str) -> Model:
    """The instance's model, or an error that says why it cannot be written as rows."""
    missing = details(instance).missing
    if missing and objective == "weight" and instance.rate_table is None:
        # The general advice, to ask for rates instead, holds here only with a rate table.
        raise input_error(instance, missing_radio(missing))
    model = Model.of(instance, ProblemOptions(objective=objective))
    if F.SHANNON in model.features:
        raise input_error(instance, "Shannon rates have no linear model; give a --rate-table")
    model.require(DECLARED)
    return model


def _named_program(
    method: str, loads: Loads, step_suffixes: list[str]
) -> tuple[Program, list[str]]:
    """The method's program, and a name for each of its columns."""
    links = [
        f"{sender}_{receiver}{step_suffixes[link]}"
        for link, sender, receiver in zip(loads.link, loads.sender, loads.receiver, strict=True)
    ]
    names = [f"x_{link}" for link in links] + [f"y_{node}" for node in range(loads.node_count)]
    # No verifier stands behind the file, so its loads are not rounded.
    if method == "m1":
        return activation.big_m_program(loads, None, rounded=False), names
    program, factors = activation.linearized_program(loads, None, rounded=False)
    names += [f"z_{links[x]}_{y - loads.size}" for x, y in factors.T]
    return program, names


def _write(program: Program, column_names: list[str], output: files.Source) -> None:
    """Write the file by way of a draft, so that a failure leaves no half of one."""
    from cutsolver.branch_and_cut.engines import highs

    with files.writing(output), tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model{Path(output).suffix.lower()}")
        if not highs.write(program, column_names, written):
            raise InputError(
                f"{output}: cannot be written: its draft in {Path(folder).parent} was cut short; "
                "check the free space and the limit on file size"
            )
        with files.replacing(output) as draft:
            shutil.copyfile(written, draft)


def _check_weights(weights: Floats, unit: float | None) -> None:
    """Weights are written as given, so say where a solver cannot take them so."""
    sizes = np.abs(weights[weights != 0])
    if not len(sizes):
        return
    largest = sizes.max()
    step = unit or sizes.min()
    if largest >= _INFINITE_COST:
        raise InputError(
            f"solvers read a weight of {largest:g} as infinite; "
            f"scale the weights to under {_INFINITE_COST:g}"
        )
    if largest < _SMALL_OBJECTIVE:
        warn("the weights are so small that a solver's absolute gap may end its search at once")
    elif sizes.min() < ENGINE_TOLERANCE:
        warn("some weights are under a solver's tolerance; HiGHS may then report a wrong optimum")
    elif step < ENGINE_PRECISION * sizes.sum():
        warn(
            f"beside weights of {largest:g}, a solver may not see a difference of {step:g}, "
            "and then report a wrong optimum"
        )


def _check_rules(rows: Rows) -> None:
    """Warn of side constraints that a solver's tolerance may blur."""
    fine = np.flatnonzero(side_rows.finer_than_an_engine(rows))
    if len(fine):
        others = f" (and {len(fine) - 1:,} more)" if len(fine) > 1 else ""
        warn(
            f"the constraint in the row side_{fine[0]}{others} is finer than a solver's tolerance, "
            "so its optimum may be wrong; check it with `verify`"
        )
