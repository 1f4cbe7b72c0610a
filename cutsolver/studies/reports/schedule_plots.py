"""Pictures of schedules."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from cutsolver.checking import schedule_verifier
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.results.result import ActiveLink
from cutsolver.model.results.schedule import Route, Schedule
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, warn
from cutsolver.scheduling.schedule import POLICIES, schedule
from cutsolver.studies.reports.figures import COLOURS, line_style, link_label, literal, new_axes
from cutsolver.studies.reports.network_plot import layout, name_point

_MOST_LABELS = 60
_MOST_EXACT_STEP_LINKS = 50
_VISIBLE_SPREAD = 1e-6
"""Relative. Rates or powers that differ by less are drawn as equal."""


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
        left = schedule_verifier.demands(instance).copy()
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


def overview(instance: Instance, found: Schedule, *, shown: bool = False) -> Any:
    """The frame, and beside it the routes and the fair shares where there are any."""
    panels = [frame, *[routes] * bool(found.routes), *[shares] * bool(found.throughputs)]
    rows = len({link.index for slot in found.slots for link in slot.links})
    if len(panels) == 1:
        height = 2.4 + 0.2 * rows if rows <= _MOST_LABELS else 4.5
        return frame(instance, found, new_axes(9, height, shown=shown))
    axes = new_axes(7 * len(panels), 7, len(panels), shown=shown)
    for draw, ax in zip(panels, axes, strict=True):
        draw(instance, found, ax)
    return axes[0]


def routes(instance: Instance, found: Schedule, ax: Any) -> Any:
    """Each flow in a colour of its own, as wide on each hop as its share there."""
    places, index = layout(instance), details(instance).index
    ax.scatter(*places.T, s=9, color="0.6", linewidths=0)
    by_flow: dict[tuple[str, str], list[Route]] = {}
    for route in found.routes:
        by_flow.setdefault((route.source, route.destination), []).append(route)
    taken: Counter[tuple[str, str]] = Counter()
    for series, (ends, own) in enumerate(by_flow.items()):
        colour, total = COLOURS[series % len(COLOURS)], sum(route.amount for route in own)
        hops: defaultdict[tuple[str, str], float] = defaultdict(float)
        for route in own:
            for hop in pairwise(route.path):
                hops[hop] += route.amount / (total or 1)
        for hop, share in hops.items():
            # Each further flow on a hop bends further, and the way back bends to the other side.
            taken[hop] += 1
            arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0.4 + 2 * share, "alpha": 0.85}
            bend = {"connectionstyle": f"arc3,rad={min(1, 0.16 * taken[hop] - 0.08):.2f}"}
            start, end = places[[index[node] for node in hop]]
            ax.annotate("", end, start, arrowprops=arrow | bend | {"shrinkA": 3, "shrinkB": 3})
        for node, face in zip(ends, (colour, "white"), strict=True):
            ax.scatter(*places[index[node]], s=60, color=face, edgecolors=colour, zorder=4)
    for node in {node for ends in by_flow for node in ends}:
        if len(by_flow) <= _MOST_LABELS // 2:
            name_point(ax, literal(node), places[index[node]], places)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.set_title("routes, from the filled node to the open one")
    return ax


def shares(instance: Instance, found: Schedule, ax: Any) -> Any:
    given = sorted(found.throughputs, key=lambda share: share.throughput)
    ax.barh(range(len(given)), [share.throughput for share in given], color=COLOURS[0])
    if len(given) <= _MOST_LABELS:
        ax.set_yticks(range(len(given)), [link_label(a.sender, a.receiver) for a in given], size=8)
    ax.set(xlabel="throughput", ylim=(-0.6, len(given) - 0.4))
    ax.set_title(f"{found.objective}: {found.value:.6g}, at most {found.upper_bound:.6g}")
    return ax


def frame(instance: Instance, found: Schedule, ax: Any) -> Any:
    """When each link transmits; or, if they are too many to name, how many do."""
    edges = np.cumsum([0.0, *(slot.duration for slot in found.slots)])
    links = list({link.index: link for slot in found.slots for link in slot.links}.values())
    if len(links) <= _MOST_LABELS:
        _bars(found, links, edges, ax)
    else:
        _occupancy(found, len(links), edges, ax)
    if found.channels > 1 and links:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title="channel")
    ax.set_xlim(0, edges[-1] or 1)
    _time_axis(ax, found)
    ax.set_title(f"{literal(instance.name)}: {found.status}, length {edges[-1]:.6g}")
    return ax


def _bars(found: Schedule, links: list[ActiveLink], edges: Floats, ax: Any) -> None:
    """The colour shows the channel, or else the rate or the power. Words show the rest."""
    line = {link.index: place for place, link in enumerate(links)}
    entries = [(k, link) for k, slot in enumerate(found.slots) for link in slot.links]
    boxes = [
        [
            (edges[k + x], line[link.index] + y)
            for x, y in ((0, -0.4), (1, -0.4), (1, 0.4), (0, 0.4))
        ]
        for k, link in entries
    ]
    unit = "" if found.rates == "table" else " (bit/s)" if found.bandwidth else " (bit/s/Hz)"
    varying = {f"rate{unit}": [link.rate or 0 for _, link in entries]}
    varying |= {"power (W)": [link.power for _, link in entries]} if found.power_control else {}
    varying = {
        name: v for name, v in varying.items() if v and min(v) < max(v) * (1 - _VISIBLE_SPREAD)
    }
    for channel in sorted({int(link.channel) for _, link in entries}):
        own = [
            box for box, (_, link) in zip(boxes, entries, strict=True) if link.channel == channel
        ]
        style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.5 * (len(edges) < 100)}
        bars = PolyCollection(own, facecolors=COLOURS[channel % len(COLOURS)], **style)
        ax.add_collection(bars).set_label(str(channel))
        for name in list(varying)[: found.channels == 1]:
            bars.set_array(np.array(varying[name]))
            ax.figure.colorbar(bars, ax=ax, label=name)
    for k, link in entries if found.power_control else ():
        if edges[k + 1] - edges[k] > 0.06 * edges[-1]:
            middle, words = (edges[k] + edges[k + 1]) / 2, f"{link.power:.2g} W"
            plate = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
            ax.text(middle, line[link.index], words, ha="center", va="center", size=6, bbox=plate)
    ax.set_yticks(range(len(links)), [link_label(a.sender, a.receiver) for a in links], size=8)
    ax.set(ylim=(max(1, len(links)) - 0.5, -0.5), ylabel="in the order of first use")


def _occupancy(found: Schedule, count: int, edges: Floats, ax: Any) -> None:
    on = np.zeros((found.channels, len(found.slots)))
    for number, slot in enumerate(found.slots):
        np.add.at(on[:, number], [int(link.channel) for link in slot.links], 1)
    tops = on.cumsum(axis=0)
    for channel in np.flatnonzero(on.any(axis=1)):
        style = {"color": COLOURS[channel % len(COLOURS)], "label": str(channel), "fill": True}
        ax.stairs(tops[channel], edges, baseline=tops[channel] - on[channel], **style)
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.set(ylim=(0, None), ylabel=f"links that are on, of {count:,}")


def _time_axis(ax: Any, found: Schedule) -> None:
    if found.objective != "length":
        ax.set_xlabel("share of the time")
        return
    ax.set_xlabel("slot" if found.rates == "fixed" else "time (the demands are feasible up to 1)")
    if found.rates == "fixed":
        ax.xaxis.get_major_locator().set_params(integer=True)
    elif ax.get_xlim()[1] > 1:
        ax.axvline(1, color="0.4", linewidth=0.8)
