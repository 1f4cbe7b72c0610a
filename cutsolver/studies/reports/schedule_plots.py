"""Pictures of schedules: the frame with its routes and fair shares, and the demand over time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cutsolver.checking import schedule_verifier
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.results.schedule import Route, Schedule
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, warn
from cutsolver.scheduling.schedule import POLICIES
from cutsolver.scheduling.schedule import schedule as find_schedule
from cutsolver.studies.reports.figures import (
    colour_of,
    line_style,
    link_label,
    literal,
    name_point,
    new_axes,
)
from cutsolver.studies.reports.frame_plot import (
    MOST_NAMED_LINKS,
    frame,
    label_time_axis,
    scheduled_links,
)
from cutsolver.studies.reports.network_plot import node_places

_MOST_NAMED_FLOWS = 30
"""The ends of so many flows are named. More would make the names overlap."""
_MOST_EXACT_STEP_LINKS = 50
"""On more links, the policy 'exact-step' would take too long for the sake of a picture."""


def overview(instance: Instance, schedule: Schedule, *, shown: bool = False) -> Any:
    """Draw the frame, and beside it the routes and the fair shares where there are any."""
    panels = [frame]
    if schedule.routes:
        panels.append(_draw_routes)
    if schedule.throughputs:
        panels.append(_draw_shares)
    if len(panels) == 1:
        lines = len(scheduled_links(schedule))
        height = 2.4 + 0.2 * lines if lines <= MOST_NAMED_LINKS else 4.5
        return frame(instance, schedule, new_axes(9, height, shown=shown))
    axes = new_axes(7 * len(panels), 7, len(panels), shown=shown)
    for draw, ax in zip(panels, axes, strict=True):
        draw(instance, schedule, ax)
    return axes[0]


def _draw_routes(instance: Instance, schedule: Schedule, ax: Any) -> Any:
    """Each flow in a colour of its own, as wide on each hop as its share there."""
    places = node_places(instance)
    place_of = {node: places[index] for node, index in details(instance).index.items()}
    ax.scatter(*places.T, s=9, color="0.6", linewidths=0)
    routes_by_flow: dict[tuple[str, str], list[Route]] = {}
    for route in schedule.routes:
        routes_by_flow.setdefault((route.source, route.destination), []).append(route)

    flows_on_hop: Counter[tuple[str, str]] = Counter()
    for series, ((source, destination), routes) in enumerate(routes_by_flow.items()):
        colour = colour_of(series)
        for (sender, receiver), share in _share_by_hop(routes).items():
            flows_on_hop[sender, receiver] += 1
            arrow = _arrow_style(colour, share, flows_on_hop[sender, receiver])
            ax.annotate("", place_of[receiver], place_of[sender], arrowprops=arrow)
        ax.scatter(*place_of[source], s=60, color=colour, edgecolors=colour, zorder=4)
        ax.scatter(*place_of[destination], s=60, color="white", edgecolors=colour, zorder=4)

    if len(routes_by_flow) <= _MOST_NAMED_FLOWS:
        for node in {node for ends in routes_by_flow for node in ends}:
            name_point(ax, literal(node), place_of[node], places)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.set_title("routes, from the filled node to the open one")
    return ax


def _share_by_hop(routes: list[Route]) -> dict[tuple[str, str], float]:
    """The share of one flow that passes over each (sender, receiver)."""
    total = sum(route.amount for route in routes)
    shares: defaultdict[tuple[str, str], float] = defaultdict(float)
    for route in routes:
        for hop in pairwise(route.path):
            shares[hop] += route.amount / (total or 1)
    return shares


def _arrow_style(colour: str, share: float, flows_so_far: int) -> dict[str, Any]:
    """Each further flow on a hop bends further, and the way back bends to the other side."""
    bend = min(1, 0.16 * flows_so_far - 0.08)
    return {
        "arrowstyle": "-|>",
        "color": colour,
        "lw": 0.4 + 2 * share,
        "alpha": 0.85,
        "connectionstyle": f"arc3,rad={bend:.2f}",
        "shrinkA": 3,
        "shrinkB": 3,
    }


def _draw_shares(instance: Instance, schedule: Schedule, ax: Any) -> Any:
    """A bar for each throughput of a fair schedule, the least at the bottom."""
    shares = sorted(schedule.throughputs, key=lambda share: share.throughput)
    lines = range(len(shares))
    ax.barh(lines, [share.throughput for share in shares], color=colour_of(0))
    if len(shares) <= MOST_NAMED_LINKS:
        ax.set_yticks(lines, [link_label(share.sender, share.receiver) for share in shares], size=8)
    ax.set(xlabel="throughput", ylim=(-0.6, len(shares) - 0.4))
    ax.set_title(f"{schedule.objective}: {schedule.value:.6g}, at most {schedule.upper_bound:.6g}")
    return ax


def other_policies(
    instance: Instance,
    schedule: Schedule,
    keywords: dict[str, Any],
    policy_keywords: dict[str, Any],
) -> list[Schedule]:
    """The schedules of the other policies that can serve this network, to draw beside `schedule`.

    All get the `keywords`. The `policy_keywords` are for those that are not 'optimal'.
    """
    schedules = []
    for policy in POLICIES:
        is_too_slow = policy == "exact-step" and instance.link_count > _MOST_EXACT_STEP_LINKS
        if policy == schedule.policy or is_too_slow:
            continue
        options = dict(keywords) if policy == "optimal" else keywords | policy_keywords
        options["policy"] = policy
        try:
            other = find_schedule(instance, **options)
        except InputError as error:
            warn(f"{policy} is left out of the plot: {error}")
            continue
        if other.status == "interrupted":
            break
        schedules.append(other)
    return schedules


def residuals(instance: Instance, schedules: Sequence[Schedule], ax: Any = None) -> Any:
    """Draw the demand that is still to be served over time, as a curve for each schedule."""
    ax = ax or new_axes()
    for schedule in schedules:
        if schedule.length is None:
            continue
        times, totals = _demand_left(schedule_verifier.demands(instance), schedule)
        style = line_style(POLICIES.index(schedule.policy))
        ax.plot(times, totals, label=f"{schedule.policy}: {schedule.length:.4g}", **style)
        ax.plot(times[-1], 0, "o", color=style["color"], clip_on=False)
    label_time_axis(ax, schedules[0])
    ax.set(ylim=(0, None), ylabel="demand left", title=literal(instance.name))
    curves, _ = ax.get_legend_handles_labels()
    if curves:
        ax.legend(title="policy: length", frameon=False)
    return ax


def _demand_left(demands: Floats, schedule: Schedule) -> tuple[list[float], list[float]]:
    """The time at the start and after each slot, and the total demand that is left then."""
    left = demands.copy()
    times = [0.0]
    totals = [left.sum()]
    for slot in schedule.slots:
        for link in slot.links:
            served = slot.duration * (link.rate or 0)
            left[link.index] = max(0, left[link.index] - served)
        times.append(times[-1] + slot.duration)
        totals.append(left.sum())
    return times, totals
