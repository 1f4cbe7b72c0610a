"""`solve`, and the table of the problems that it serves."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cutsolver.network.instance import Instance, require_instance
from cutsolver.state.result import Result
from cutsolver.state.settings import Settings, settings_of
from cutsolver.state.tracker import Progress

if TYPE_CHECKING:
    from cutsolver.problems.problem import Problem


def problem_of(settings: Settings) -> "Problem":
    """Each problem loads when it is first asked for, so that no command pays for the others."""
    if settings.objective == "rate":
        from cutsolver.problems import sum_rate

        return sum_rate.PROBLEM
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
    **options: Any,
) -> Result:
    """The best set of links that `method` finds, verified, with a proved upper bound.

    The keywords are the flags of `cutsolver solve`: `time_limit`, `threads`, `seed`, `gap`,
    `engine`, `heuristics`, `lifting`, `fractional`, `cliques`, `rounding`, `zero_noise`,
    `power_control`, `channels`, `objective` and `bandwidth`. `progress` is called with each new
    point of the trace. Ctrl-C returns the best answer so far, with the status 'interrupted'.
    `weights` replace the instance's own, and the set-up of earlier solves is reused.
    """
    require_instance(instance, "solve")
    if weights is not None:
        instance = instance.with_weights(weights)
    settings = settings_of(method, options)
    return problem_of(settings).solve(instance, settings, progress)
