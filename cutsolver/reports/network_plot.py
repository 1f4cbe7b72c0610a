"""The network with its active links."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from cutsolver.network.instance import Instance, require_instance
from cutsolver.reports.figures import COLOURS, literal, new_axes
from cutsolver.state.result import Result
from cutsolver.support.arrays import Floats
from cutsolver.support.errors import InputError, counted, quote
from cutsolver.support.public import public

_MOST_FAINT_LINKS = 3000
_MOST_LABELS = 35


@public
def plot(instance: Instance, result: Result, ax: Any = None) -> Any:
    """Draw the network and the result's links on Matplotlib axes, and return the axes."""
    require_instance(instance, "plot")
    if not isinstance(result, Result):
        raise InputError(f"plot takes the Result of solve, not {quote(result)}")
    if any(link.index >= instance.link_count for link in result.links):
        raise InputError(f"the result is not one of {instance.name}")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {quote(ax)}")
    ax = ax or new_axes(7, 7.4)
    places = layout(instance)
    if instance.link_count <= _MOST_FAINT_LINKS:
        segments = np.stack((places[instance.senders], places[instance.receivers]), axis=1)
        faint = LineCollection(list(segments), colors="0.88", linewidths=0.5, zorder=0)
        ax.add_collection(faint).set_label("possible link")
    ax.scatter(*places.T, s=9, color="0.55", linewidths=0, label="node")
    used = {link.channel for link in result.links}
    for number, channel in enumerate(sorted(used, key=lambda c: (isinstance(c, str), c))):
        links = [link.index for link in result.links if link.channel == channel]
        starts, ends = places[instance.senders[links]], places[instance.receivers[links]]
        colour = COLOURS[number % len(COLOURS)]
        suffix = f", channel {literal(str(channel), 12)}" if result.channels > 1 else ""
        ax.add_collection(LineCollection(list(np.stack((starts, ends), 1)), colors=colour, lw=2))
        ax.scatter(*starts.T, s=34, color=colour, zorder=3, label=f"sender{suffix}")
        ax.scatter(*ends.T, s=34, color="white", edgecolors=colour, zorder=2.5)
    ax.scatter([], [], s=34, color="white", edgecolors=COLOURS[0], label="receiver")
    for link in result.links if len(result.links) <= _MOST_LABELS else ():
        place = places[instance.senders[link.index]]
        label = literal(link.sender, 12) + ("" if link.rate is None else f": {link.rate:.4g}")
        ax.annotate(label, place, (5, 4), textcoords="offset points", size=8)
    rates_shown = result.objective == "rate" and len(result.links) <= _MOST_LABELS
    ax.set_title(
        f"{literal(instance.name)}: {counted(len(result.links), 'active link')}"
        f"{' and their rates' * rates_shown}\n"
        f"{result.status}, bounds [{result.lower_bound:.6g}, {result.upper_bound:.6g}]"
    )
    ax.set_aspect("equal", "datalim")
    if instance.positions is None:
        ax.set(xticks=[], yticks=[], xlabel="no positions: nodes are placed by their gains")
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)
    return ax


def layout(instance: Instance) -> Floats:
    if instance.positions is not None:
        return instance.positions[:, :2]
    import networkx

    # Each node is tied to the few that it hears best, which keeps weak gains from a hairball.
    coupling, graph = instance.gain + instance.gain.T, networkx.empty_graph(instance.node_count)
    for node, row in enumerate(coupling):
        nearest = [other for other in np.argsort(-row)[:6].tolist() if row[other] > 0]
        graph.add_weighted_edges_from((node, other, 2 / (2 + r)) for r, other in enumerate(nearest))
    start = networkx.spectral_layout(graph) if len(graph) and networkx.is_connected(graph) else None
    places = networkx.spring_layout(graph, pos=start, seed=0)
    return np.array([places[node] for node in range(len(graph))]).reshape(-1, 2)
