"""A solution as a user brings it, and the links of the instance that it lists."""

import numbers
import os
from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import mask_or_indices
from cutsolver.checking.set_verifier import Activation, channels_of
from cutsolver.io import files
from cutsolver.io.options import ReadOptions
from cutsolver.io.solutions import read_solution
from cutsolver.model.instance import Instance
from cutsolver.model.network.channels import checked_label, listed
from cutsolver.model.network.identity import respelled
from cutsolver.model.network.naming import link_between, node_pair
from cutsolver.model.network.network import details
from cutsolver.model.results.result import ActiveLink, plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError, about, located, quote


def document_of(
    instance: Instance, solution: Any, name: str, encoding: str | None = None, vertices: bool = True
) -> tuple[dict[str, Any], str]:
    """In the shape of `Result.to_dict`, with the place to name in a message.

    With `vertices`, distinct whole numbers name those of a conflict graph, and are no indices.
    """
    place, solution = name, validation.plain_array(solution)
    if isinstance(solution, str | os.PathLike):
        with about(place := files.label(validation.path(solution, name))):
            solution = read_solution(solution, ReadOptions(encoding=encoding))
            _respell(instance, solution.get("links"))
    document = solution.to_dict() if hasattr(solution, "to_dict") else solution
    if not isinstance(document, dict):
        document = document.tolist() if getattr(document, "ndim", 0) == 1 else document
        links = validation.iterable(document, "a solution that is no result or file")
        document = {"links": list(links)}
    if document.keys() == {"links"} and _is_mask_or_indices(instance, document["links"], vertices):
        with located(place):
            document = {"links": _entries_of(instance, document["links"])}
    return document, place


def _is_mask_or_indices(instance: Instance, entries: Any, vertices: bool) -> bool:
    if not (isinstance(entries, list) and entries):
        return False
    if not all(isinstance(entry, numbers.Real | np.bool_) for entry in entries):
        return False
    whole = all(isinstance(e, numbers.Integral) and not isinstance(e, bool) for e in entries)
    repeated = len(set(entries)) < len(entries) == instance.link_count
    return not (vertices and details(instance).conflicts and whole and not repeated)


def _entries_of(instance: Instance, answer: list[Any]) -> list[dict[str, Any]]:
    """Labels from 2 on name channels. Without any, a pinned link is on its own."""
    labels = instance.channel_labels or range(MAX_CHANNELS)
    chosen = mask_or_indices(answer, instance.link_count, max(2, len(labels)))
    named, ids = channels_of(chosen).any(), instance.ids
    return [
        {"sender": ids[instance.senders[link]], "receiver": ids[instance.receivers[link]]}
        | ({"channel": labels[min(channel, len(labels) - 1)]} if named else {})
        for link, channel in zip(chosen.links.tolist(), channels_of(chosen).tolist(), strict=True)
    ]


def listed_links(
    instance: Instance, holder: Any
) -> tuple[Activation, list[dict[str, Any]], list[str]]:
    """The listed links that the instance has, their entries, and a fault for each of the others."""
    links, channels, powers, entries, faults = [], [], [], [], []
    for number, entry in enumerate(list_at(holder, "links")):
        entry = entry.to_dict() if isinstance(entry, ActiveLink) else entry
        given = entry if isinstance(entry, dict) else {}
        with located(f"line {given['line']}" if "line" in given else f"links[{number}]"):
            if isinstance(entry, dict):
                entry = stated_ends(entry)
            elif isinstance(entry, numbers.Integral) and details(instance).conflicts:
                entry = str(entry)
            sender, receiver = node_pair(instance, entry)
            found = link_between(instance, sender, receiver)
            if found is None:
                names = quote(instance.ids[sender]), quote(instance.ids[receiver])
                faults.append("{} -> {} is not a link of this network".format(*names))
                continue
            if (channel := _channel(instance, found, given.get("channel"))) is None:
                known = listed(instance.channel_labels or ())
                faults.append(f"the channel {quote(given['channel'])} is not one of {known}")
                continue
            links.append(found)
            entries.append(given)
            channels.append(channel)
            powers.append(validation.number(given.get("power", instance.power[sender]), "power"))
    chosen = Activation(np.array(links, np.int64), np.array(channels, np.int64), np.array(powers))
    return chosen, entries, faults


def _respell(instance: Instance, entries: Any) -> None:
    """A table cannot hold every id as it is."""
    rows = [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []
    original = respelled(details(instance).index) if any("line" in row for row in rows) else str
    for row in (row for row in rows if "line" in row):
        row |= {end: original(row[end]) for end in row.keys() & {"sender", "receiver", "vertex"}}


def stated_ends(entry: dict[str, Any]) -> tuple[str, str]:
    sender, receiver = (entry.get(end, entry.get("vertex")) for end in ("sender", "receiver"))
    return validation.identifier(sender), validation.identifier(receiver)


def _channel(instance: Instance, link: int, stated: Any) -> int | None:
    """Its number, or None if the network has no such channel."""
    if stated is None:
        return 0 if instance.pinned is None else max(0, instance.pinned.item(link))
    if (labels := instance.channel_labels) is None:
        return validation.whole(plain(validation.number(stated, "channel")), "channel")
    return labels.index(label) if (label := checked_label(stated)) in labels else None


def list_at(holder: Any, key: str) -> list[Any]:
    if not isinstance(holder, dict) or not isinstance(holder.get(key), list):
        raise InputError(f"expected a list under the key {key!r}")
    return list(holder[key])
