"""A picture of an explanation: its conflict on the network, over any solution."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.results.explanation import Explanation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import counted
from cutsolver.studies.reports.figures import MOST_LABELS, colour_of, literal, name_point, new_axes
from cutsolver.studies.reports.network_plot import label_axes, node_places, vertex_places

_SOLUTION = colour_of(0)
_CONFLICT = colour_of(1)
_ASKED = colour_of(2)
_RULE = colour_of(3)


def draw(instance: Instance, why: Explanation, ax: Any = None, *, shown: bool = False) -> Any:
    """Draw the nodes, the solution and the members of the conflict, and return the axes."""
    _require_fit(instance, why)
    ax = ax or new_axes(7, 7.4, shown=shown)
    graph = details(instance).conflicts
    if graph is None:
        places = node_places(instance)
        label_axes(instance, ax)
    else:  # A vertex is both the sender and the receiver of its link.
        places = np.tile(vertex_places(graph), (2, 1))
        ax.set(xticks=[], yticks=[])
    ax.scatter(*places.T, s=9, color="0.55", linewidths=0, label="node")

    solution = [link.index for link in why.links]
    conflict = why.conflict or []
    asked = [] if why.link is None else [why.link]
    _draw_links(instance, solution, places, ax, _SOLUTION, "solution")
    _draw_links(instance, _constrained_links(instance, why), places, ax, _RULE, "in a constraint")
    _draw_interference(instance, conflict, places, ax)
    _draw_links(instance, conflict, places, ax, _CONFLICT, "conflict")
    _draw_links(instance, asked, places, ax, _ASKED, "link in question")
    marked = _draw_other_members(instance, why, places, ax)

    in_focus = conflict + asked if why.members else solution + asked
    named = {*marked, *instance.senders[in_focus].tolist()}
    if graph is None:
        named.update(instance.receivers[in_focus].tolist())
    if len(named) <= MOST_LABELS:
        for node in sorted(named):
            name_point(ax, literal(instance.ids[node]), places[node], places)

    subject = f"a conflict of {counted(len(why.members), 'requirement')}"
    ax.set_title(f"{literal(instance.name)}: {subject if why.members else why.status}")
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)
    return ax


def _require_fit(instance: Instance, why: Explanation) -> None:
    """Refuse an explanation that names something which the network lacks."""
    counts = {
        "receiver": instance.node_count,
        "flow": len(instance.flows or ()),
        "constraint": len(instance.constraints),
    }
    links = [*(link.index for link in why.links), *(why.conflict or ()), why.link or 0]
    has_members = all(max(_indices(why, kind), default=-1) < counts[kind] for kind in counts)
    if not has_members or max(links) >= max(instance.link_count, 1):
        raise input_error(instance, "the explanation is not one of this network")


def _indices(why: Explanation, kind: str) -> list[int]:
    return [member["index"] for member in why.members if member["kind"] == kind]


def _constrained_links(instance: Instance, why: Explanation) -> list[int]:
    constraints = [instance.constraints[number] for number in _indices(why, "constraint")]
    return sorted({link for constraint in constraints for link in constraint.links})


def _draw_links(
    instance: Instance, links: list[int], places: Floats, ax: Any, colour: str, label: str
) -> None:
    """Each link as a line from a full dot, its sender, to a hollow one."""
    if not links:
        return
    starts = places[instance.senders[links]]
    ends = places[instance.receivers[links]]
    _draw_lines(starts, ends, ax, colors=colour, linewidths=2)
    ax.scatter(*starts.T, s=34, color=colour, zorder=3, label=label)
    ax.scatter(*ends.T, s=34, color="white", edgecolors=colour, zorder=2.5)


def _draw_interference(instance: Instance, links: list[int], places: Floats, ax: Any) -> None:
    """A dotted line from each link's sender to the other links' receivers that hear it."""
    if len(links) > MOST_LABELS:
        return
    senders = instance.senders[links]
    receivers = instance.receivers[links]
    is_heard = (instance.gain[np.ix_(senders, receivers)] > 0) & (senders[:, None] != senders)
    causes, victims = is_heard.nonzero()
    if len(causes):
        style = {"colors": _CONFLICT, "linewidths": 0.8, "linestyles": ":", "label": "interference"}
        _draw_lines(places[senders[causes]], places[receivers[victims]], ax, **style)


def _draw_other_members(instance: Instance, why: Explanation, places: Floats, ax: Any) -> list[int]:
    """Draw the receivers and the flows of the conflict. Returns their nodes."""
    receivers = _indices(why, "receiver")
    if receivers:
        serving = np.isin(instance.receivers, receivers)
        starts = places[instance.senders[serving]]
        ends = places[instance.receivers[serving]]
        _draw_lines(starts, ends, ax, colors="0.7", linewidths=0.8, label="could serve it")
        ax.scatter(*places[receivers].T, s=60, marker="X", color=_CONFLICT, label="to be served")

    flows = [(instance.flows or ())[number] for number in _indices(why, "flow")]
    sources = [details(instance).index[flow.source] for flow in flows]
    destinations = [details(instance).index[flow.destination] for flow in flows]
    if flows:
        style = {"colors": _CONFLICT, "linewidths": 2, "linestyles": "--", "label": "flow"}
        _draw_lines(places[sources], places[destinations], ax, **style)
    return receivers + sources + destinations


def _draw_lines(starts: Floats, ends: Floats, ax: Any, **style: Any) -> None:
    ax.add_collection(LineCollection(list(np.stack((starts, ends), axis=1)), **style))
