"""`solve`, and the table of the problems that it serves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cutsolver.formats import files
from cutsolver.network.instance import Instance, require_instance
from cutsolver.state.result import Result
from cutsolver.state.settings import Settings, settings_of
from cutsolver.state.tracker import Progress
from cutsolver.support import ctrl_c, validation
from cutsolver.support.ctrl_c import Interrupts
from cutsolver.support.errors import InputError

if TYPE_CHECKING:
    from cutsolver.problems.certified import Certified
    from cutsolver.problems.problem import Method, Problem


def problem_of(settings: Settings, instance: Instance | None = None) -> "Problem":
    """Each problem loads when it is first asked for, so that no command pays for the others."""
    if settings.objective != "rate":
        return _activation_problem(settings)
    if instance is not None and instance.rate_table is not None:
        return _table_problem(settings)
    from cutsolver.problems import sum_rate

    return sum_rate.ON_CHANNELS if settings.channels > 1 else sum_rate.PROBLEM


def certified_solve(settings: Settings) -> "Certified":
    """Refuses at once whatever the checker does not cover."""
    from cutsolver.problems.certified import Certified

    certified = Certified()
    certified.problem.method(settings)
    return certified


def method_on_some_network(settings: Settings) -> "Method":
    """Refuse before a file is read whatever cannot be served, with a rate table or without."""
    try:
        return problem_of(settings).method(settings)
    except InputError:
        if settings.objective != "rate" or settings.bandwidth is not None:
            raise
        return _table_problem(settings).method(settings)


def _table_problem(settings: Settings) -> "Problem":
    from cutsolver.problems import table_rates

    return table_rates.over(_activation_problem(settings))


def _activation_problem(settings: Settings) -> "Problem":
    if settings.power_control:
        from cutsolver.problems import power_control

        return power_control.PROBLEM
    if settings.channels > 1:
        from cutsolver.problems import channels

        return channels.PROBLEM
    from cutsolver.problems import activation

    return activation.PROBLEM


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    weights: ArrayLike | None = None,
    progress: Progress | None = None,
    certificate: files.Source | None = None,
    interrupts: Interrupts = "return",
    **options: Any,
) -> Result:
    """The best set of links that `method` finds, verified, with a proved upper bound.

    The keywords are the flags of `cutsolver solve`: `time_limit`, `threads`, `seed`, `gap`,
    `engine`, `heuristics`, `lifting`, `fractional`, `cliques`, `rounding`, `zero_noise`,
    `power_control`, `channels`, `objective` and `bandwidth`. `progress` is called with each new
    point of the trace. Ctrl-C returns the best answer so far, with the status 'interrupted'.
    `weights` replace the instance's own, and the set-up of earlier solves is reused.
    `certificate` is a file to which the proof of the upper bound is written, for `check`.
    """
    require_instance(instance, "solve")
    if weights is not None:
        instance = instance.with_weights(weights)
    settings = settings_of(method, options)
    with ctrl_c.policy(interrupts):
        if certificate is None:
            result = problem_of(settings, instance).solve(instance, settings, progress)
        else:
            files.require_writable(certificate := validation.path(certificate, "certificate"))
            certified = certified_solve(settings)
            result = certified.problem.solve(instance, settings, progress)
            certified.write(instance, result, certificate)
    if weights is None:
        return result
    return replace(result, weights=tuple(instance.weights.item(a.index) for a in result.links))
