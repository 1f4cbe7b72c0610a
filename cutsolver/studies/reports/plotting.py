"""`plot`: a picture of any answer."""

from typing import Any

from matplotlib.axes import Axes

from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.results.explanation import Explanation
from cutsolver.model.results.result import Result
from cutsolver.model.results.schedule import Schedule
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.errors import InputError, quote
from cutsolver.studies.reports import conflict_plot, frame_plot, network_plot, schedule_plots


@public
def plot(instance: Instance, result: Result | Schedule | Explanation, ax: Any = None) -> Any:
    """Draw a result's links, a schedule's frame or an explanation's conflict; return the axes.

    Without Matplotlib axes in `ax`, it makes a figure, which a notebook shows. Beside a frame,
    that figure has the routes and the fair shares, if there are any.
    """
    require_instance(instance, "plot")
    if not isinstance(result, Result | Schedule | Explanation):
        raise InputError(
            f"plot takes the Result of solve, a Schedule or an Explanation, not {quote(result)}"
        )
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {quote(ax)}")
    if isinstance(result, Explanation):
        return conflict_plot.draw(instance, result, ax, shown=True)
    sets = [result] if isinstance(result, Result) else result.slots
    if any(link.index >= instance.link_count for link_set in sets for link in link_set.links):
        raise InputError(f"the result is not one of {instance.name}")
    if isinstance(result, Result):
        return network_plot.draw(instance, result, ax, shown=True)
    if ax is not None:
        return frame_plot.frame(instance, result, ax)
    return schedule_plots.overview(instance, result, shown=True)
