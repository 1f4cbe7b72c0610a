"""`export`: an instance as an explicit model, for another solver."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from cutsolver.branch_and_cut.cells import programs
from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.branch_and_cut.cells.naming import column_names
from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.io import files
from cutsolver.model import rules
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.network.naming import input_error, origin
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import missing_radio
from cutsolver.model.options import ProblemOptions
from cutsolver.model.rows import Rows
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import ENGINE_PRECISION, ENGINE_TOLERANCE
from cutsolver.runtime.errors import InputError, located, warn

EXPLICIT_METHODS = ("m1", "linearized")
_OVER_LINKS = LOADED | F.TABLE | RULES
"""The models with a column for each link and node. Any other has the columns of cells."""
DECLARED = Support(
    "export", _OVER_LINKS | ANY_CHANNELS | F.BROADCAST | F.COSTS | F.RADIOS | F.BUDGETS
)
_SMALL_OBJECTIVE = 1e-4
"""Absolute. If no weight is larger, a solver's default absolute gap is a percent of one or more."""
_INFINITE_COST = 1e20
"""Absolute. Solvers read a weight from this size on as infinite."""


@public
def export(
    instance: Instance,
    output: files.Source,
    method: str = "m1",
    *,
    objective: str = "weight",
    channels: int = 1,
) -> None:
    """Write an explicit model as MPS or LP, by the suffix of `output`.

    Columns are named by the nodes' places in the instance, never by their ids: x_3_7 is the link
    from node 3 to node 7, y_3 says that node 3 sends, and z_3_7_5 is the product of x_3_7 and y_5.
    With the objective 'rate', x_3_7_s2 is that link at step 2 of the rate table. On several
    `channels`, x_3_7_c1 and y_3_c1 are on channel 1, from 0. With several radios, v_3_7 and u_3 say
    that the link and the sender are on at all.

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
    model = linear_model(instance, objective, channels)
    formulation = _over_links if model.features in _OVER_LINKS else _over_signals
    with located(origin(instance)):
        program, names = formulation(method, model)
        _check_weights(program.weight, model.unit)
    for rows in program.rows:
        if rows.family in ("side", "budget", "min_rate"):
            _check_rules(rows)
    _write(program, names, output)


def linear_model(instance: Instance, objective: str = "weight", channels: int = 1) -> Model:
    """The instance's model, or an error that says why it cannot be written as rows."""
    missing = details(instance).missing
    if missing and objective == "weight" and instance.rate_table is None:
        # The general advice, to ask for rates instead, holds here only with a rate table.
        raise input_error(instance, missing_radio(missing))
    model = Model.of(instance, ProblemOptions(objective=objective, channels=channels))
    if F.SHANNON in model.features:
        raise input_error(instance, "Shannon rates have no linear model; give a --rate-table")
    model.require(DECLARED)
    return model


def _over_links(method: str, model: Model) -> tuple[Program, list[str]]:
    """The method's program for plain link activation, and a name for each of its columns."""
    step_suffixes = [""] * model.instance.link_count
    if model.rated:
        step_suffixes = [f"_s{step}" for step in modes_of(model.instance).step]
        model = model.over_modes()
    loads = model.loads
    names = [
        f"x_{sender}_{receiver}{step_suffixes[link]}"
        for link, sender, receiver in zip(loads.link, loads.sender, loads.receiver, strict=True)
    ]
    names += [f"y_{node}" for node in range(loads.node_count)]
    # No verifier stands behind the file, so its loads are not rounded.
    if method == "m1":
        program = activation.big_m_program(loads, None, rounded=False)
    else:
        program, factors = activation.linearized_program(loads, None, rounded=False)
        names += _product_names(names, factors)
    program.rows.append(_rule_rows(model, loads.link))
    return program, names


def _over_signals(method: str, model: Model) -> tuple[Program, list[str]]:
    """The same for cells and for several channels."""
    columns = Columns.of(model, model.loads.link, method)
    if not columns.items:
        raise InputError("no link both works and can add to the objective, so the model is empty")
    names = column_names(columns)
    if method == "m1":
        program = programs.big_m_program(columns, None, rounded=False)
    else:
        program, factors = programs.linearized_program(columns, None, rounded=False)
        names += _product_names(names, factors)
    program.rows.append(_rule_rows(model, columns.link_of))
    return program, names


def _product_names(names: list[str], factors: Ints) -> list[str]:
    """Each z is called after its x, and the node of its y."""
    return [f"z{names[x].removeprefix('x')}_{names[y].split('_')[1]}" for x, y in factors.T]


def _rule_rows(model: Model, link_of: Ints) -> Rows:
    return side_rows.with_plain_sides(rules.over(model.rule_rows, link_of))


def _write(program: Program, names: list[str], output: files.Source) -> None:
    """Write the file by way of a draft, so that a failure leaves no half of one."""
    from cutsolver.branch_and_cut.engines import highs

    with files.writing(output), tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model{Path(output).suffix.lower()}")
        if not highs.write(program, names, written):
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
    """Warn of side constraints, budgets or minimum rates that a solver's tolerance may blur."""
    fine = np.flatnonzero(side_rows.finer_than_an_engine(rows))
    if len(fine):
        others = f" (and {len(fine) - 1:,} more)" if len(fine) > 1 else ""
        warn(
            f"the constraint in the row {rows.family}_{fine[0]}{others} is finer than a solver's "
            "tolerance, so its optimum may be wrong; check it with `verify`"
        )
