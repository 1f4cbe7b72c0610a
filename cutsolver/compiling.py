"""`compile`: fill the cache of kernels now, so that no later call waits for the compiler.

Numba compiles a kernel when it is first called. So this solves small problems, which between them
call every kernel. A new kernel that none of them reaches needs a further one here.
"""

import logging
import os
import tempfile
import warnings
from collections.abc import Callable

import numpy as np

from cutsolver.branch_and_price import soft_annealing
from cutsolver.checking.check import check
from cutsolver.methods.listing.best_sets import best_sets
from cutsolver.methods.packing import pack
from cutsolver.methods.solving import solve
from cutsolver.model import families
from cutsolver.model.model import Model
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.errors import InputWarning
from cutsolver.runtime.kernels import jit
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.schedule import schedule
from cutsolver.studies.many import solve_many


@public
def compile(*, progress: Callable[[str], None] | None = None) -> None:
    """Compile every kernel for this processor, by solving small problems of each kind.

    `progress` is called with the name of each kind before it starts.
    """
    progress = validation.callback(progress)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        for name, solve_examples in _KINDS.items():
            if progress is not None:
                progress(name)
            with ctrl_c.policy("raise"):
                solve_examples()
    if not jit.cache_is_writable():
        logging.getLogger("cutsolver").warning(
            "the kernels cannot be saved; set NUMBA_CACHE_DIR to a folder that can be written"
        )


def _link_sets() -> None:
    """The search with its certificate, branch-and-cut, channels, constraints and listing."""
    with tempfile.TemporaryDirectory() as folder:
        mesh = families.mesh(60)
        proof = os.path.join(folder, "proof.json")
        solve(mesh, certificate=proof)
        check(mesh, proof)
        solve(families.sites(4, 12), certificate=proof)
    solve(families.spread(30))
    solve(families.mesh(50), "m2")
    solve(families.mesh(12, side=4000), "m1")
    solve(families.mesh(40), "m2-iterative")
    solve(families.mesh(16, side=4000), channels=2)
    soft_annealing.compile_kernel(families.mesh(16, side=4000))
    constraints = [Constraint([0, 1], upper=1), Constraint([2], lower=1)]
    solve(families.pairs(6).replace(constraints=constraints))
    weighted = families.weighted(40)
    solve(weighted.replace(constraints=[Constraint(range(99), range(1, 100), upper=77.5)]))
    solve(families.sites(6, 20))
    best_sets(families.pairs(4), 3)


def _rates() -> None:
    """Sum-rates: of pairs, of links that share nodes, of a stack, and over channels."""
    solve(families.d2d(40), objective="rate")
    solve(families.mesh(12, side=4000), objective="rate")
    solve_many(np.ones((1, 2, 2)), rows="sender", power=1, noise=1, objective="rate")
    solve(families.d2d(12), objective="rate", power_levels=[10, 1, 0.1])
    solve(families.subbands(8, channels=2), objective="rate")
    solve(families.carriers(2, channels=4), objective="rate")


def _powers() -> None:
    """Power control for link sets and for rates, and node packing."""
    solve(families.mesh(40), power_control=True)
    solve(families.pairs(3).replace(noise=1e-9), objective="min-power")
    pack(families.pairs(10), budget=0.001)
    solve(families.d2d(10), objective="rate", power_control=True)
    solve(families.gaussian(4).replace(total_power=1), objective="rate", power_control=True)
    shared_nodes = families.sites(3, 4).replace(broadcast=None, cost=None)
    solve(shared_nodes, objective="rate", power_control=True)
    for method in ("auto", "mixed-monotonic"):
        solve(families.gaussian(8, noise=0.3), method, objective="rate", power_control=True)


def _schedules() -> None:
    """A frame, a schedule at Shannon rates, and the first-order master of a large one."""
    schedule(families.mesh(30), rates="fixed")
    schedule(families.demands(8))
    network = families.mesh(30)
    model = Model.of_schedule(network, ProblemOptions(), OF_SCHEDULES["length"], "fixed")
    numbering = LinkNumbering(model, np.ones(network.link_count, bool))
    master = FirstOrderMaster(numbering, np.ones(numbering.size), width=4, seed=0)
    master.run(1, Clock(None))


_KINDS = {"link sets": _link_sets, "powers": _powers, "rates": _rates, "schedules": _schedules}
