"""Pictures of schedules."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from cutsolver.checking import schedule_rule
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details
from cutsolver.reports.figures import COLOURS, line_style, literal, new_axes
from cutsolver.reports.network_plot import layout
from cutsolver.scheduling.schedule import POLICIES, schedule
from cutsolver.state.schedule_result import Schedule
from cutsolver.support.errors import InputError, warn

_MOST_LABELS = 60
_MOST_EXACT_STEP_LINKS = 50


def other_policies(
    instance: Instance, found: Schedule, shared: dict[str, Any], own: dict[str, Any]
) -> list[Schedule]:
    """The schedules of the other policies that can serve this network."""
    stepping, others = {key: value for key, value in own.items() if key != "policy"}, []
    for policy in POLICIES:
        slow = policy == "exact-step" and instance.link_count > _MOST_EXACT_STEP_LINKS
        if policy != found.policy and not slow:
            try:
                extra = {} if policy == "optimal" else stepping
                others.append(schedule(instance, policy=policy, **shared, **extra))
            except InputError as error:
                warn(f"{policy} is left out of the plot: {error}")
            if others and others[-1].status == "interrupted":
                return others[:-1]
    return others


def residuals(instance: Instance, schedules: Sequence[Schedule], ax: Any = None) -> Any:
    """The demand still to be served, over time."""
    ax = ax or new_axes()
    for found in (found for found in schedules if found.length is not None):
        left = schedule_rule.demands(instance).copy()
        times, totals = [0.0], [left.sum()]
        for slot in found.slots:
            for link in slot.links:
                left[link.index] = max(0, left[link.index] - slot.duration * (link.rate or 0))
            times.append(times[-1] + slot.duration)
            totals.append(left.sum())
        style = line_style(POLICIES.index(found.policy))
        ax.plot(times, totals, label=f"{found.policy}: {found.length:.4g}", **style)
        ax.plot(times[-1], 0, "o", color=style["color"], clip_on=False)
    _time_axis(ax, schedules[0])
    ax.set(ylim=(0, None), ylabel="demand left", title=literal(instance.name))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title="policy: length", frameon=False)
    return ax


def overview(instance: Instance, found: Schedule) -> Any:
    """The frame, and beside it the routes and the fair shares where there are any."""
    panels = [frame, *[routes] * bool(found.routes), *[shares] * bool(found.throughputs)]
    if len(panels) == 1:
        return frame(instance, found)
    axes = Figure((6.5 * len(panels), 7), layout="constrained").subplots(1, len(panels))
    return [draw(instance, found, ax) for draw, ax in zip(panels, axes, strict=True)][-1]


def routes(instance: Instance, found: Schedule, ax: Any = None) -> Any:
    """Each flow in a colour of its own, and each route as wide as its share of the flow."""
    ax, places, index = ax or new_axes(7, 7), layout(instance), details(instance).index
    ax.scatter(*places.T, s=9, color="0.6", linewidths=0)
    for series, flow in enumerate(instance.flows or ()):
        own = [route for route in found.routes if (route.source, route.destination) == flow[:2]]
        colour, total = COLOURS[series % len(COLOURS)], sum(route.amount for route in own)
        for route in own:
            arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0.4 + 2.6 * route.amount / total}
            for start, end in pairwise(places[[index[node] for node in route.path]]):
                ax.annotate(
                    "", end, start, arrowprops=arrow | {"shrinkA": 2, "shrinkB": 2, "alpha": 0.8}
                )
        for node, face in zip(flow[:2], (colour, "white"), strict=True):
            ax.scatter(*places[index[node]], s=60, color=face, edgecolors=colour, zorder=4)
            if len(instance.flows or ()) <= _MOST_LABELS // 2:
                ax.annotate(
                    literal(node, 12),
                    places[index[node]],
                    (6, 5),
                    textcoords="offset points",
                    size=8,
                )
    ax.set_aspect("equal", "datalim")
    ax.set_title("routes, from the filled node to the open one")
    return ax


def shares(instance: Instance, found: Schedule, ax: Any = None) -> Any:
    ax, given = ax or new_axes(7, 7), sorted(found.throughputs, key=lambda share: share.throughput)
    ax.barh(range(len(given)), [share.throughput for share in given], color=COLOURS[0])
    if len(given) <= _MOST_LABELS:
        names = [f"{literal(a.sender, 12)} → {literal(a.receiver, 12)}" for a in given]
        ax.set_yticks(range(len(given)), names, size=8)
    ax.set(xlabel="throughput", ylim=(-0.6, len(given) - 0.4))
    ax.set_title(f"{found.objective}: {found.value:.6g}, at most {found.upper_bound:.6g}")
    return ax


def frame(instance: Instance, found: Schedule, ax: Any = None) -> Any:
    """When each link transmits, and at Shannon rates how fast."""
    links = list({link.index: link for slot in found.slots for link in slot.links}.values())
    ax = ax or new_axes(8, min(12, 2.2 + 0.2 * len(links)))
    line = {link.index: place for place, link in enumerate(links)}
    boxes, rates, start = [], [], 0.0
    for slot in found.slots:
        end = start + slot.duration
        for link in slot.links:
            top, bottom = line[link.index] - 0.4, line[link.index] + 0.4
            boxes.append([(start, top), (end, top), (end, bottom), (start, bottom)])
            rates.append(link.rate)
        start = end
    bars = ax.add_collection(PolyCollection(boxes, facecolors=COLOURS[0], linewidths=0))
    if found.rates != "fixed" and rates:
        bars.set_array(np.array(rates))
        unit = "" if found.rates == "table" else " (bit/s)" if found.bandwidth else " (bit/s/Hz)"
        ax.figure.colorbar(bars, ax=ax, label=f"rate{unit}")
    if len(links) <= _MOST_LABELS:
        names = [f"{literal(a.sender, 12)} → {literal(a.receiver, 12)}" for a in links]
        ax.set_yticks(range(len(links)), names, size=8)
    ax.set(
        xlim=(0, start or 1), ylim=(max(1, len(links)) - 0.5, -0.5), ylabel="links, by first use"
    )
    _time_axis(ax, found)
    ax.set_title(f"{literal(instance.name)}: {found.status}, length {start:.6g}")
    return ax


def _time_axis(ax: Any, found: Schedule) -> None:
    if found.objective != "length":
        ax.set_xlabel("share of the time")
        return
    ax.set_xlabel("slot" if found.rates == "fixed" else "time (the demands are feasible up to 1)")
    if found.rates == "fixed":
        ax.xaxis.get_major_locator().set_params(integer=True)
    elif ax.get_xlim()[1] > 1:
        ax.axvline(1, color="0.4", linewidth=0.8)
