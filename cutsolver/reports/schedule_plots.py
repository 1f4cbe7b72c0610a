"""Pictures of schedules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from cutsolver.checking import frame_rule
from cutsolver.network.instance import Instance
from cutsolver.reports.figures import COLOURS, line_style, literal, new_axes
from cutsolver.scheduling.schedule import POLICIES, Schedule, schedule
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
        left = frame_rule.demands(instance).copy()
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
    if found.rates == "shannon" and rates:
        bars.set_array(np.array(rates))
        ax.figure.colorbar(
            bars, ax=ax, label=f"rate ({'bit/s' if found.bandwidth else 'bit/s/Hz'})"
        )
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
    ax.set_xlabel("slot" if found.rates == "fixed" else "time (the demands are feasible up to 1)")
    if found.rates == "fixed":
        ax.xaxis.get_major_locator().set_params(integer=True)
    elif ax.get_xlim()[1] > 1:
        ax.axvline(1, color="0.4", linewidth=0.8)
