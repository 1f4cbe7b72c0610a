"""Who is served by whom: each sender that is on, with its receivers in its colour."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from cutsolver.model.instance import Instance
from cutsolver.model.results.result import Result, has_powers
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import counted
from cutsolver.studies.reports.cells import Cell, cells_of
from cutsolver.studies.reports.figures import COLOURS, MOST_LABELS, literal, name_point

_MOST_CHANNELS_NAMED = 3
"""In a sender's label. More are only counted, or the labels would overlap."""
_ON = {"marker": "^", "s": 90, "edgecolors": "black", "zorder": 4}
_OFF = {"marker": "^", "s": 70, "color": "white", "edgecolors": "0.5", "zorder": 2}


def draw_coverage(instance: Instance, result: Result, places: Floats, ax: Any) -> str:
    """Draw the cells at the nodes' `places`, and return their description for a title."""
    cells = cells_of(instance, result.links)
    on = [cell.sender for cell in cells]
    served = {receiver for cell in cells for receiver in cell.receivers}
    off = np.setdiff1d(instance.senders, [*on, *served])
    # A node that no link reaches is a receiver that cannot be served.
    unserved = np.setdiff1d(np.arange(instance.node_count), [*served, *on, *off])

    for cell, colour in zip(cells, _colours(places[on]), strict=True):
        site = places[cell.sender]
        points = places[cell.receivers]
        spokes = [(site, point) for point in points]
        ax.add_collection(LineCollection(spokes, colors=colour, linewidths=0.8, alpha=0.6))
        ax.scatter(*points.T, s=16, color=colour, linewidths=0, zorder=3)
        ax.scatter(*site, color=colour, **_ON)
        if len(cells) <= MOST_LABELS:
            name_point(ax, _label(instance, result, cell), site, places)

    # Empty series stand in the legend for the cells of all colours.
    ax.scatter([], [], color=COLOURS[0], label="sender, on", **_ON)
    if len(off):
        ax.scatter(*places[off].T, label="sender, off", **_OFF)
    ax.scatter([], [], s=16, color=COLOURS[0], linewidths=0, label="served")
    if len(unserved):
        ax.scatter(*places[unserved].T, s=18, color="0.5", marker="x", lw=0.8, label="not served")
    return f"{counted(len(cells), 'sender')} on, {counted(len(served), 'receiver')} served"


def _colours(sites: Floats) -> list[str]:
    """For each site in turn, the colour whose nearest site so far is farthest from it."""
    chosen = np.zeros(len(sites), np.int64)
    for number, site in enumerate(sites):
        nearest = np.full(len(COLOURS), np.inf)
        np.minimum.at(nearest, chosen[:number], np.linalg.norm(sites[:number] - site, axis=1))
        chosen[number] = nearest.argmax()
    return [COLOURS[colour] for colour in chosen]


def _label(instance: Instance, result: Result, cell: Cell) -> str:
    """The sender's id, with its rate, its power and its channels where those were open."""
    label = literal(instance.ids[cell.sender])
    if cell.rate is not None:
        label += f": {cell.rate:.4g}"
    if has_powers(result, instance):
        label += f" at {cell.watts:.2g} W"
    if len(cell.channels) > _MOST_CHANNELS_NAMED:
        label += f" on {len(cell.channels)} channels"
    elif result.channels > 1:
        noun = "channel" if len(cell.channels) == 1 else "channels"
        label += f" on {noun} {literal(', '.join(map(str, cell.channels)))}"
    return label
