"""The network with its active links."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from cutsolver.model.instance import Instance
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.network import details
from cutsolver.model.results.result import Result, has_powers
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import counted
from cutsolver.studies.reports.figures import COLOURS, literal, new_axes

_MOST_FAINT_LINKS = 3000
_MOST_LABELS = 35


def draw(instance: Instance, result: Result, ax: Any = None, *, shown: bool = False) -> Any:
    ax = ax or new_axes(7, 7.4, shown=shown)
    if (graph := details(instance).conflicts) is None:
        _draw_links(instance, result, ax)
    else:
        _draw_vertices(graph, result, ax)
    count = len(result.links)
    active = counted(count, *(("active vertex", "active vertices") if graph else ("active link",)))
    rates_shown = any(link.rate is not None for link in result.links) and count <= _MOST_LABELS
    ax.set_title(
        f"{literal(instance.name)}: {active}{', with rates' * rates_shown}\n"
        f"{result.status}, bounds [{result.lower_bound:.6g}, {result.upper_bound:.6g}]"
    )
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)
    return ax


def _by_channel(result: Result) -> Iterator[tuple[list[int], str, str]]:
    """Each channel's links, its colour, and its words for the legend."""
    used = {link.channel for link in result.links}
    for number, channel in enumerate(sorted(used, key=lambda c: (isinstance(c, str), c))):
        links = [link.index for link in result.links if link.channel == channel]
        suffix = f", channel {literal(str(channel), 20)}" if result.channels > 1 else ""
        yield links, COLOURS[number % len(COLOURS)], suffix


def _draw_vertices(graph: Conflicts, result: Result, ax: Any) -> None:
    import networkx

    drawn = networkx.empty_graph(len(graph.vertices))
    drawn.add_edges_from(graph.edges.tolist())
    found = networkx.spring_layout(drawn, iterations=50 if len(drawn) < 1000 else 10, seed=0)
    places = np.array([found[vertex] for vertex in drawn]).reshape(-1, 2)
    if len(graph.edges) <= 10 * _MOST_FAINT_LINKS:
        faint = LineCollection(list(places[graph.edges]), colors="0.8", linewidths=0.6, zorder=0)
        ax.add_collection(faint).set_label("conflict")
    ax.scatter(*places.T, s=16, color="0.55", linewidths=0, label="vertex")
    for vertices, colour, suffix in _by_channel(result):
        ax.scatter(*places[vertices].T, s=50, color=colour, zorder=3, label=f"active{suffix}")
    for link in result.links if len(result.links) <= _MOST_LABELS else ():
        name_point(ax, literal(link.sender), places[link.index], places)
    ax.set(xticks=[], yticks=[])


def name_point(ax: Any, label: str, place: Floats, places: Floats) -> None:
    """The label leans towards the middle, so that a long one stays in the picture."""
    right = place[0] > (places[:, 0].min() + places[:, 0].max()) / 2
    side = {"xytext": (-5 if right else 5, 5), "ha": "right" if right else "left"}
    ax.annotate(label, place, textcoords="offset points", size=8, zorder=5, **side)


def _draw_links(instance: Instance, result: Result, ax: Any) -> None:
    places = layout(instance)
    if instance.link_count <= _MOST_FAINT_LINKS:
        segments = np.stack((places[instance.senders], places[instance.receivers]), axis=1)
        faint = LineCollection(list(segments), colors="0.88", linewidths=0.5, zorder=0)
        ax.add_collection(faint).set_label("possible link")
    ax.scatter(*places.T, s=9, color="0.55", linewidths=0, label="node")
    for links, colour, suffix in _by_channel(result):
        starts, ends = places[instance.senders[links]], places[instance.receivers[links]]
        ax.add_collection(LineCollection(list(np.stack((starts, ends), 1)), colors=colour, lw=2))
        ax.scatter(*starts.T, s=34, color=colour, zorder=3, label=f"sender{suffix}")
        ax.scatter(*ends.T, s=34, color="white", edgecolors=colour, zorder=2.5)
    ax.scatter([], [], s=34, color="white", edgecolors=COLOURS[0], label="receiver")
    for link in result.links if len(result.links) <= _MOST_LABELS else ():
        label = literal(link.sender) + ("" if link.rate is None else f": {link.rate:.4g}")
        label += f" at {link.power:.2g} W" * has_powers(result, instance)
        name_point(ax, label, places[instance.senders[link.index]], places)
    if instance.positions is None:
        ax.set(xticks=[], yticks=[], xlabel="no positions: nodes are placed by their gains")
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")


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
