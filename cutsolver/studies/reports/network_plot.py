"""A picture of a network with the active links of a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from cutsolver.model.instance import Instance
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.network import details
from cutsolver.model.results.result import ActiveLink, Result, channels_in_order, has_powers
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import counted
from cutsolver.studies.reports.coverage_plot import draw_coverage
from cutsolver.studies.reports.figures import MOST_LABELS, colour_of, literal, name_point, new_axes

_MOST_FAINT_LINKS = 3000
"""Up to so many, the links that are off are drawn too. More would only give a grey area."""
_MOST_FAINT_EDGES = 30_000
"""The same for the edges of a conflict graph."""
_LAYOUT_NEIGHBOURS = 6
"""Each node is drawn near so many that it hears best. More lets weak gains tangle the picture."""


def draw(instance: Instance, result: Result, ax: Any = None, *, shown: bool = False) -> Any:
    """Draw the nodes and links, or a conflict graph's vertices, and return the axes."""
    ax = ax or new_axes(7, 7.4, shown=shown)
    graph = details(instance).conflicts
    if graph is None:
        places = node_places(instance)
        # Otherwise a sender has one link on one channel, and the colour can show that channel.
        serves_several = instance.broadcast is not None or instance.radios is not None
        draw_answer = draw_coverage if serves_several else _draw_links
        active = draw_answer(instance, result, places, ax)
        label_axes(instance, ax)
    else:
        _draw_vertices(graph, result, ax)
        active = counted(len(result.links), "active vertex", "active vertices")
    senders = {link.sender for link in result.links}
    if len(senders) <= MOST_LABELS and any(link.rate is not None for link in result.links):
        active += ", with rates"
    ax.set_title(
        f"{literal(instance.name)}: {active}\n"
        f"{result.status}, bounds [{result.lower_bound:.6g}, {result.upper_bound:.6g}]"
    )
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)
    return ax


def _draw_links(instance: Instance, result: Result, places: Floats, ax: Any) -> str:
    """Draw all links faintly, and each active one in its channel's colour. Returns their count."""
    if instance.link_count <= _MOST_FAINT_LINKS:
        segments = np.stack((places[instance.senders], places[instance.receivers]), axis=1)
        faint = LineCollection(list(segments), colors="0.88", linewidths=0.5, zorder=0)
        ax.add_collection(faint).set_label("possible link")
    ax.scatter(*places.T, s=9, color="0.55", linewidths=0, label="node")

    for links, colour, suffix in _by_channel(result):
        starts = places[instance.senders[links]]
        ends = places[instance.receivers[links]]
        segments = np.stack((starts, ends), axis=1)
        ax.add_collection(LineCollection(list(segments), colors=colour, lw=2))
        ax.scatter(*starts.T, s=34, color=colour, zorder=3, label=f"sender{suffix}")
        ax.scatter(*ends.T, s=34, color="white", edgecolors=colour, zorder=2.5)
    # One entry of the legend for the receivers of all channels.
    ax.scatter([], [], s=34, color="white", edgecolors=colour_of(0), label="receiver")

    if len(result.links) <= MOST_LABELS:
        with_power = has_powers(result, instance)
        for link in result.links:
            place = places[instance.senders[link.index]]
            name_point(ax, _sender_label(link, with_power), place, places)
    return counted(len(result.links), "active link")


def label_axes(instance: Instance, ax: Any) -> None:
    if instance.positions is None:
        ax.set(xticks=[], yticks=[], xlabel="no positions: nodes are placed by their gains")
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")


def _sender_label(link: ActiveLink, with_power: bool) -> str:
    label = literal(link.sender)
    if link.rate is not None:
        label += f": {link.rate:.4g}"
    if with_power:
        label += f" at {link.power:.2g} W"
    return label


def _draw_vertices(graph: Conflicts, result: Result, ax: Any) -> None:
    """A conflict graph, with each active vertex in its channel's colour."""
    places = vertex_places(graph)
    if len(graph.edges) <= _MOST_FAINT_EDGES:
        faint = LineCollection(list(places[graph.edges]), colors="0.8", linewidths=0.6, zorder=0)
        ax.add_collection(faint).set_label("conflict")
    ax.scatter(*places.T, s=16, color="0.55", linewidths=0, label="vertex")
    for vertices, colour, suffix in _by_channel(result):
        ax.scatter(*places[vertices].T, s=50, color=colour, zorder=3, label=f"active{suffix}")
    if len(result.links) <= MOST_LABELS:
        for link in result.links:
            name_point(ax, literal(link.sender), places[link.index], places)
    ax.set(xticks=[], yticks=[])


def _by_channel(result: Result) -> Iterator[tuple[list[int], str, str]]:
    """Each channel's links, its colour, and its words for the legend."""
    for series, channel in enumerate(channels_in_order(result.links)):
        links = [link.index for link in result.links if link.channel == channel]
        suffix = f", channel {literal(str(channel), 20)}" if result.channels > 1 else ""
        yield links, colour_of(series), suffix


def node_places(instance: Instance) -> Floats:
    """Each node's (x, y): its position, or else a place near the nodes that it hears best."""
    if instance.positions is not None:
        return instance.positions[:, :2]
    import networkx

    graph = networkx.empty_graph(instance.node_count)
    for node, coupling in enumerate(instance.gain + instance.gain.T):
        strongest = np.argsort(-coupling)[:_LAYOUT_NEIGHBOURS].tolist()
        neighbours = [other for other in strongest if coupling[other] > 0]
        for order, other in enumerate(neighbours):
            graph.add_edge(node, other, weight=2 / (2 + order))
    is_connected = len(graph) > 0 and networkx.is_connected(graph)
    start = networkx.spectral_layout(graph) if is_connected else None
    places = networkx.spring_layout(graph, pos=start, seed=0)
    return np.array([places[node] for node in graph]).reshape(-1, 2)


def vertex_places(conflicts: Conflicts) -> Floats:
    """Each vertex's (x, y), near those that it conflicts with."""
    import networkx

    graph = networkx.empty_graph(len(conflicts.vertices))
    graph.add_edges_from(conflicts.edges.tolist())
    iterations = 50 if len(graph) < 1000 else 10  # Each takes quadratic time.
    places = networkx.spring_layout(graph, iterations=iterations, seed=0)
    return np.array([places[vertex] for vertex in graph]).reshape(-1, 2)
