"""A certificate's text becomes numbers, each within the range that the checker can index with."""

import sys
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.proof import Refuted
from cutsolver.network.instance import Instance
from cutsolver.support.arrays import Ints
from cutsolver.support.errors import quote

FORMAT = "cutsolver-certificate/1"
MOST_BYTES = 2**26
MOST_CELLS = 2**28
"""A part's items and reserves, times its links."""
MOST_WORTH = 2**62


class Item(NamedTuple):
    links: Ints
    """Of one sender, the heaviest first."""
    peak: int
    reserves: list[tuple[int, int, int]]
    """The level, the depth and the width of each."""


class Certificate(NamedTuple):
    upper_bound: float
    solution: Ints
    unit: float
    parts: list[list[Item]]


def parsed(document: Any, instance: Instance) -> Certificate:
    if (kind := _field(document, "format", "the document")) != FORMAT:
        raise Refuted(f"the format is {quote(kind)}, but a certificate is a {FORMAT!r}")
    keys = "nodes", "links", "upper_bound", "solution", "unit", "parts"
    nodes, links, bound, solution, unit, parts = (_field(document, k, "the document") for k in keys)
    if (nodes, links) != (instance.node_count, instance.link_count):
        raise Refuted(
            f"it is for another network, with {quote(nodes)} nodes and {quote(links)} links; "
            f"this one has {instance.node_count} and {instance.link_count}"
        )
    for name, number, least in (("upper_bound", bound, 0), ("unit", unit, 5e-324)):
        if type(number) not in (int, float) or not least <= number <= sys.float_info.max:
            raise Refuted(f"{name} cannot be {quote(number)}")
    parts = [_part(part, f"parts[{p}]", instance) for p, part in enumerate(_list(parts, "parts"))]
    return Certificate(bound, _links(solution, "solution", instance), unit, parts)


def _part(part: Any, name: str, instance: Instance) -> list[Item]:
    listed, items = _list(_field(part, "items", name), f"{name}.items"), []
    for k, item in enumerate(listed):
        place = f"{name}.items[{k}]"
        links = _links(_field(item, "links", place), f"{place}.links", instance)
        if len(set(instance.senders[links])) != 1:
            raise Refuted(f"{place}: an item needs links, all of one sender")
        reserves = []
        for reserve in _list(_field(item, "reserves", place), f"{place}.reserves"):
            if len(_list(reserve, f"{place}: a reserve")) != 3:
                raise Refuted(f"{place}: a reserve is a level, a depth and a width")
            level = _whole(reserve[0], f"{place}: a level", 1, MOST_WORTH)
            depth = _whole(reserve[1], f"{place}: a depth", 1, MOST_WORTH)
            reserves.append((level, depth, _whole(reserve[2], f"{place}: a width", 0, len(listed))))
        peak = _whole(_field(item, "peak", place), f"{place}.peak", 0, MOST_WORTH)
        heaviest_first = np.argsort(-instance.weights[links], kind="stable")
        items.append(Item(links[heaviest_first], peak, sorted(reserves)))
    cells = sum(1 + len(item.reserves) for item in items) * sum(len(item.links) for item in items)
    if not 0 < cells <= MOST_CELLS:
        raise Refuted(f"{name} has {cells:,} loads, outside the limits of 1 to {MOST_CELLS:,}")
    return items


def _field(owner: Any, key: str, name: str) -> Any:
    if not isinstance(owner, dict) or key not in owner:
        raise Refuted(f"{name} must be a JSON object with the key {key!r}")
    return owner[key]


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise Refuted(f"{name} must be a list, not {quote(value)}")
    return value


def _whole(value: Any, name: str, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Refuted(f"{name} must be a whole number from {least} to {most}, not {quote(value)}")
    return value


def _links(value: Any, name: str, instance: Instance) -> Ints:
    last = instance.link_count - 1
    return np.array([_whole(v, f"{name}: a link", 0, last) for v in _list(value, name)], np.int64)
