"""A solution in the compact form that a record holds.

A set has `links`, their indices in the network. Beside them stand `channels` if any is not 0, and
`powers` if any is not its sender's own. A schedule has `slots`, each a set with its `duration`.
"""

from collections.abc import Sequence
from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.model.results.result import ActiveLink, Result, named_ends, plain
from cutsolver.model.results.schedule import Schedule


def compact(instance: Instance, answer: Result | Schedule) -> dict[str, Any]:
    if isinstance(answer, Result):
        return _compact_set(instance, answer.links)
    slots = [
        {"duration": plain(slot.duration)} | _compact_set(instance, slot.links)
        for slot in answer.slots
    ]
    return {"slots": slots}


def _compact_set(instance: Instance, links: Sequence[ActiveLink]) -> dict[str, Any]:
    fields: dict[str, Any] = {"links": [link.index for link in links]}
    if any(link.channel != 0 for link in links):
        fields["channels"] = [link.channel for link in links]
    own_power = instance.power[instance.senders]
    if any(link.vertex is None and link.power != own_power[link.index] for link in links):
        fields["powers"] = [link.power for link in links]
    return fields


def expanded(
    instance: Instance, solution: dict[str, Any], options: dict[str, Any]
) -> dict[str, Any]:
    """A compact solution as a document for `verify`, which states its problem by the `options`."""
    problem = {"channels": 1} | options
    if "slots" not in solution:
        return problem | {"links": _listed_links(instance, solution)}
    slots = [
        {"duration": slot["duration"], "links": _listed_links(instance, slot)}
        for slot in solution["slots"]
    ]
    return problem | {"slots": slots}


def _listed_links(instance: Instance, fields: dict[str, Any]) -> list[dict[str, Any]]:
    listed = []
    for place, link in enumerate(fields["links"]):
        sender = instance.ids[instance.senders[link]]
        receiver = instance.ids[instance.receivers[link]]
        entry = named_ends(sender, receiver)
        if "channels" in fields:
            entry["channel"] = fields["channels"][place]
        if "powers" in fields:
            entry["power"] = fields["powers"][place]
        listed.append(entry)
    return listed
