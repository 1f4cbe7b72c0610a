"""A solution as a user brings it, and the links of the instance that it lists.

`document_of` turns every form into a *document*: a dictionary in the shape of `Result.to_dict`.
`listed_links` then looks up the *entries* under its key "links". An entry is a dictionary with a
sender and a receiver, a pair of ids, an `ActiveLink`, or a vertex of a conflict graph.
"""

import numbers
import os
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.decision_verifier import is_mask_by_channel, mask_or_indices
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


class ListedLinks(NamedTuple):
    """The entries of a document or a slot, sorted into the instance's links and the others."""

    chosen: Activation
    """Those that the instance has, each with a channel and a power."""
    entries: list[dict[str, Any]]
    """What is stated about each of those. It is empty for an entry that was no dictionary."""
    faults: list[str]
    """One for each entry that names a link or a channel which the instance lacks."""


def document_of(
    instance: Instance, solution: Any, name: str, encoding: str | None = None, vertices: bool = True
) -> tuple[dict[str, Any], str]:
    """A solution as a document, and what to call it in a message: its file, or else `name`.

    With `vertices`, distinct whole numbers name those of a conflict graph, and are no indices.
    """
    place = name
    solution = validation.plain_array(solution)
    if isinstance(solution, str | os.PathLike):
        place = files.label(validation.path(solution, name))
        with about(place):
            solution = read_solution(solution, instance, ReadOptions(encoding=encoding))
            _restore_ids(instance, solution.get("links"))

    if is_mask_by_channel(solution, instance.link_count):
        with located(place):
            return {"links": _entries_of(instance, solution)}, place

    document = solution.to_dict() if hasattr(solution, "to_dict") else solution
    if not isinstance(document, dict):
        if getattr(document, "ndim", 0) == 1:
            document = document.tolist()
        links = validation.iterable(document, "a solution that is no result or file")
        document = {"links": list(links)}
    if document.keys() == {"links"} and _is_mask_or_indices(instance, document["links"], vertices):
        with located(place):
            document = {"links": _entries_of(instance, document["links"])}
    return document, place


def _restore_ids(instance: Instance, entries: Any) -> None:
    """In entries from a table, which cannot hold every id as it is, put the instance's spelling."""
    if not isinstance(entries, list):
        return
    rows = [entry for entry in entries if isinstance(entry, dict) and "line" in entry]
    if not rows:
        return
    original = respelled(details(instance).index)
    for row in rows:
        for end in row.keys() & {"sender", "receiver", "vertex"}:
            row[end] = original(row[end])


def _is_mask_or_indices(instance: Instance, entries: Any, vertices: bool) -> bool:
    """Whether `entries` are bare numbers, and not the names of a conflict graph's vertices."""
    if not (isinstance(entries, list) and entries):
        return False
    if not all(isinstance(entry, numbers.Real | np.bool_) for entry in entries):
        return False
    if not (vertices and details(instance).conflicts):
        return True
    whole = all(_is_integer(entry) for entry in entries)
    looks_like_a_mask = len(entries) == instance.link_count and len(set(entries)) < len(entries)
    return looks_like_a_mask or not whole


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _entries_of(instance: Instance, answer: Any) -> list[dict[str, Any]]:
    """The entries that a mask, labels or indices stand for.

    They state channels only if some label is 2 or more. Otherwise a pinned link is on its own.
    """
    labels = instance.channel_labels or range(MAX_CHANNELS)
    chosen = mask_or_indices(answer, instance.link_count, max(2, len(labels)))
    channels = channels_of(chosen)
    names_channels = channels.any()
    entries = []
    for link, channel in zip(chosen.links.tolist(), channels.tolist(), strict=True):
        entry: dict[str, Any] = {
            "sender": instance.ids[instance.senders[link]],
            "receiver": instance.ids[instance.receivers[link]],
        }
        if names_channels:
            entry["channel"] = labels[min(channel, len(labels) - 1)]
        entries.append(entry)
    return entries


def listed_links(instance: Instance, holder: Any) -> ListedLinks:
    """Look up the entries of a document or a slot. One that cannot be read is an InputError."""
    links: list[int] = []
    channels: list[int] = []
    powers: list[float] = []
    entries: list[dict[str, Any]] = []
    faults: list[str] = []
    for number, entry in enumerate(list_at(holder, "links")):
        if isinstance(entry, ActiveLink):
            entry = entry.to_dict()
        stated = entry if isinstance(entry, dict) else {}
        place = f"line {stated['line']}" if "line" in stated else f"links[{number}]"
        with located(place):
            sender, receiver = _nodes_of(instance, entry)
            link = link_between(instance, sender, receiver)
            if link is None:
                name = f"{quote(instance.ids[sender])} -> {quote(instance.ids[receiver])}"
                faults.append(f"{name} is not a link of this network")
                continue
            channel = _channel(instance, link, stated.get("channel"))
            if channel is None:
                labels = listed(instance.channel_labels or ())
                faults.append(f"the channel {quote(stated['channel'])} is not one of {labels}")
                continue
            power = validation.number(stated.get("power", instance.power[sender]), "power")
        links.append(link)
        channels.append(channel)
        powers.append(power)
        entries.append(stated)
    chosen = Activation(np.array(links, np.int64), np.array(channels, np.int64), np.array(powers))
    return ListedLinks(chosen, entries, faults)


def _nodes_of(instance: Instance, entry: Any) -> tuple[int, int]:
    """The numbers of an entry's sender and receiver."""
    if isinstance(entry, dict):
        return node_pair(instance, stated_ends(entry))
    if isinstance(entry, numbers.Integral) and details(instance).conflicts:
        return node_pair(instance, str(entry))
    return node_pair(instance, entry)


def stated_ends(entry: dict[str, Any]) -> tuple[str, str]:
    """The ids of an entry's sender and receiver. A vertex is both."""
    vertex = entry.get("vertex")
    sender = validation.identifier(entry.get("sender", vertex))
    receiver = validation.identifier(entry.get("receiver", vertex))
    return sender, receiver


def _channel(instance: Instance, link: int, stated: Any) -> int | None:
    """The number of a link's stated channel, or None if the network has no such channel."""
    if stated is None:
        return 0 if instance.pinned is None else max(0, instance.pinned.item(link))
    labels = instance.channel_labels
    if labels is None:
        number = plain(validation.number(stated, "channel"))  # A table may hold 1.0 for 1.
        return validation.whole(number, "channel")
    label = checked_label(stated)
    return labels.index(label) if label in labels else None


def list_at(holder: Any, key: str) -> list[Any]:
    """A copy of the list that a part of a document must have under `key`."""
    if not isinstance(holder, dict) or not isinstance(holder.get(key), list):
        raise InputError(f"expected a list under the key {key!r}")
    return list(holder[key])
