"""The slots of a schedule over time: when each link transmits, or how many do."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection

from cutsolver.model.instance import Instance
from cutsolver.model.results.result import ActiveLink, channels_in_order
from cutsolver.model.results.schedule import Schedule
from cutsolver.runtime.arrays import Floats
from cutsolver.studies.reports.figures import colour_of, link_label, literal

MOST_NAMED_LINKS = 60
"""So many links get a line and a name each. More would make the names overlap."""
_VISIBLE_SPREAD = 1e-6
"""Relative. Rates or powers that differ by less are drawn as equal."""
_HALF_HEIGHT = 0.4
"""Of a bar, where lines are 1 apart."""
_MOST_OUTLINED_EDGES = 100
"""From so many slots on, outlines would hide the bars."""
_NARROWEST_LABELLED = 0.06
"""The share of the time that a bar needs to hold the text of its power."""


class _Bar(NamedTuple):
    """One link in one slot."""

    link: ActiveLink
    line: int
    start: float
    end: float
    strip: int
    strips: int
    """A link that is on so many channels at once has a strip of its line for each."""

    def corners(self) -> list[tuple[float, float]]:
        height = 2 * _HALF_HEIGHT / self.strips
        top = self.line - _HALF_HEIGHT + self.strip * height
        bottom = top + height
        return [(self.start, top), (self.end, top), (self.end, bottom), (self.start, bottom)]


def frame(instance: Instance, schedule: Schedule, ax: Any) -> Any:
    """Draw when each link transmits; or, if they are too many to name, how many do."""
    edges = np.cumsum([0.0, *(slot.duration for slot in schedule.slots)])  # Of the slots, in time.
    links = scheduled_links(schedule)
    if len(links) <= MOST_NAMED_LINKS:
        _draw_bars(schedule, links, edges, ax)
    else:
        _draw_occupancy(schedule, len(links), edges, ax)
    if schedule.channels > 1 and links:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title="channel")
    length = edges[-1]
    ax.set_xlim(0, length or 1)
    label_time_axis(ax, schedule)
    ax.set_title(f"{literal(instance.name)}: {schedule.status}, length {length:.6g}")
    return ax


def scheduled_links(schedule: Schedule) -> list[ActiveLink]:
    """Each link that is ever on, in the order of first use."""
    by_index = {link.index: link for slot in schedule.slots for link in slot.links}
    return list(by_index.values())


def _used_channels(schedule: Schedule) -> list[int | str]:
    return channels_in_order(link for slot in schedule.slots for link in slot.links)


def label_time_axis(ax: Any, schedule: Schedule) -> None:
    """Name the x axis by what a duration means in this schedule."""
    if schedule.objective != "length":
        ax.set_xlabel("share of the time")
    elif schedule.rates == "fixed":
        ax.set_xlabel("slot")
        ax.xaxis.get_major_locator().set_params(integer=True)
    else:
        ax.set_xlabel("time (the demands are feasible up to 1)")
        if ax.get_xlim()[1] > 1:
            ax.axvline(1, color="0.4", linewidth=0.8)


def _draw_bars(schedule: Schedule, links: list[ActiveLink], edges: Floats, ax: Any) -> None:
    """A line of bars for each link. Colour shows the channel, or else the rate or the power."""
    line_of = {link.index: line for line, link in enumerate(links)}
    bars = []
    for slot, start, end in zip(schedule.slots, edges, edges[1:], strict=False):
        strips = Counter(link.index for link in slot.links)
        drawn_strips: Counter[int] = Counter()
        for link in slot.links:
            strip = drawn_strips[link.index]
            bars.append(_Bar(link, line_of[link.index], start, end, strip, strips[link.index]))
            drawn_strips[link.index] += 1
    shading = _varying_quantity(schedule, bars) if schedule.channels == 1 else None
    outline = 0.5 if len(edges) < _MOST_OUTLINED_EDGES else 0.0
    for series, channel in enumerate(_used_channels(schedule)):
        boxes = [bar.corners() for bar in bars if bar.link.channel == channel]
        drawn = PolyCollection(
            boxes, facecolors=colour_of(series), edgecolors="white", linewidths=outline
        )
        ax.add_collection(drawn).set_label(literal(str(channel), 20))
        if shading is not None:
            name, values = shading
            drawn.set_array(np.array(values))
            ax.figure.colorbar(drawn, ax=ax, label=name)
    if schedule.power_control:
        _write_powers(bars, edges[-1], ax)
    names = [link_label(link.sender, link.receiver) for link in links]
    ax.set_yticks(range(len(links)), names, size=8)
    ax.set(ylim=(max(1, len(links)) - 0.5, -0.5), ylabel="in the order of first use")


def _varying_quantity(schedule: Schedule, bars: list[_Bar]) -> tuple[str, list[float]] | None:
    """The name and each bar's value of the rate, or else of the power, if that is not constant."""
    rates = [bar.link.rate or 0 for bar in bars]
    if _varies(rates):
        return _rate_heading(schedule), rates
    powers = [bar.link.power for bar in bars]
    if schedule.power_control and _varies(powers):
        return "power (W)", powers
    return None


def _varies(values: list[float]) -> bool:
    return bool(values) and min(values) < max(values) * (1 - _VISIBLE_SPREAD)


def _rate_heading(schedule: Schedule) -> str:
    if schedule.rates == "table":  # The table's own unit is not known.
        return "rate"
    return "rate (bit/s)" if schedule.bandwidth else "rate (bit/s/Hz)"


def _write_powers(bars: list[_Bar], length: float, ax: Any) -> None:
    plate = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    for bar in bars:
        if bar.end - bar.start > _NARROWEST_LABELLED * length:
            middle = (bar.start + bar.end) / 2
            text = f"{bar.link.power:.2g} W"
            ax.text(middle, bar.line, text, ha="center", va="center", size=6, bbox=plate)


def _draw_occupancy(schedule: Schedule, link_count: int, edges: Floats, ax: Any) -> None:
    """The number of links that are on over time, stacked by channel."""
    series_of = {channel: series for series, channel in enumerate(_used_channels(schedule))}
    on = np.zeros((len(series_of), len(schedule.slots)))
    for number, slot in enumerate(schedule.slots):
        for link in slot.links:
            on[series_of[link.channel], number] += 1
    tops = on.cumsum(axis=0)
    for channel, series in series_of.items():
        bottom = tops[series] - on[series]
        style = {"color": colour_of(series), "label": literal(str(channel), 20), "fill": True}
        ax.stairs(tops[series], edges, baseline=bottom, **style)
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.set(ylim=(0, None), ylabel=f"links that are on, of {link_count:,}")
