"""`export`: an instance as an explicit model, for another solver."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from cutsolver.arguments import validation
from cutsolver.arguments.public import public
from cutsolver.arguments.validation import choose
from cutsolver.errors import InputError, located, warn
from cutsolver.formats import files
from cutsolver.instance import Instance, require_instance
from cutsolver.model import rules
from cutsolver.model.features import LOADED, RULES, F, Support
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.options import ProblemOptions
from cutsolver.network.internal import input_error, origin

EXPLICIT_METHODS = ("m1", "linearized")
DECLARED = Support("export", LOADED | F.TABLE | RULES)


@public
def export(
    instance: Instance, output: files.Source, method: str = "m1", *, objective: str = "weight"
) -> None:
    """Write an explicit model as MPS or LP, by the suffix of `output`.

    Columns are named by the nodes' places in the instance, never by their ids: x_3_7 is the link
    from node 3 to node 7, y_3 says that node 3 sends, and z_3_7_5 is the product of x_3_7 and y_5.
    With the objective 'rate', x_3_7_s2 is that link at step 2 of the rate table.
    """
    from cutsolver.branch_and_cut.engines import highs
    from cutsolver.branch_and_cut.formulations import activation

    require_instance(instance, "export")
    output = validation.path(output, "output")
    if isinstance(method, str) and method.startswith(("m2", "m1-lazy")):
        raise InputError(f"{method} adds its rows while it solves; export m1 or linearized")
    choose("method", method, EXPLICIT_METHODS)
    suffix = Path(output).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(f"{output}: the name must end in .mps or .lp")
    files.require_writable(output)
    model = Model.of(instance, ProblemOptions(objective=objective))
    if F.SHANNON in model.features:
        raise input_error(instance, "Shannon rates have no linear model; give a --rate-table")
    model.require(DECLARED)
    steps = [""] * instance.link_count
    if model.rated:
        steps, model = [f"_s{step}" for step in modes_of(model.instance).step], model.over_modes()
    loads = model.loads
    sizes = np.abs(loads.weight[loads.weight != 0])
    if len(sizes) and sizes.max() < 1e-4:
        warn("the weights are so small that a solver's absolute gap may end its search at once")
    elif len(sizes) and sizes.min() < 1e-6:
        warn("some weights are under a solver's tolerance; HiGHS may then report a wrong optimum")
    links = [f"{i}_{j}{steps[link]}" for link, i, j in zip(*loads[:3], strict=True)]
    names = [f"x_{link}" for link in links] + [f"y_{node}" for node in range(loads.node_count)]
    # No verifier stands behind the file, so its loads are not rounded.
    with located(origin(instance)):
        if method == "m1":
            program = activation.big_m_program(loads, None, rounded=False)
        else:
            program, factors = activation.linearized_program(loads, None, rounded=False)
            names += [f"z_{links[x]}_{y - loads.size}" for x, y in factors.T]
    program.rows.append(
        rules.over(rules.rule_rows(model.instance.constraints, model.required), loads.link)
    )
    with files.writing(output), tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model{suffix}")
        if not highs.write(program, names, written):
            raise InputError(
                f"{output}: cannot be written: its draft in {Path(folder).parent} was cut short; "
                "check the free space and the limit on file size"
            )
        with files.replacing(output) as draft:
            shutil.copyfile(written, draft)
