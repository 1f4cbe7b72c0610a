"""A certificate's text becomes numbers, each within the range that the checker can index with."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.proof import Refuted
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import quote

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


class Argument(NamedTuple):
    """Bounds on an optimum, which hold if each search's certificate does on its network."""

    searches: dict[str, tuple[Instance, Certificate]]
    """By their place in the document."""
    lower_bound: float
    upper_bound: float
    optimal: bool
    problem: str


def parsed(document: Any, instance: Instance) -> Certificate:
    if (kind := field(document, "format", "the document")) != FORMAT:
        raise Refuted(f"the format is {quote(kind)}, but a certificate is a {FORMAT!r}")
    require_counts(document, instance)
    keys = "upper_bound", "solution", "unit", "parts"
    bound, solution, unit, parts = (field(document, key, "the document") for key in keys)
    bound, unit = number(bound, "upper_bound", 0), number(unit, "unit", math.ulp(0))
    parts = [_part(part, f"parts[{p}]", instance) for p, part in enumerate(listed(parts, "parts"))]
    return Certificate(bound, link_numbers(solution, "solution", instance), unit, parts)


def inner(owner: Any, name: str, network: Instance) -> tuple[Instance, Certificate]:
    """The certificate under `earnings`, of the most that a set of this network earns."""
    if not np.isfinite(network.weights).all():
        raise Refuted("the prices overflow")
    try:
        return network, parsed(field(owner, "earnings", "its owner"), network)
    except Refuted as fault:
        raise Refuted(f"{name}: {fault}") from None


def require_counts(document: Any, instance: Instance) -> None:
    nodes, links = (field(document, key, "the document") for key in ("nodes", "links"))
    if (nodes, links) != (instance.node_count, instance.link_count):
        raise Refuted(
            f"it is for another network, with {quote(nodes)} nodes and {quote(links)} links; "
            f"this one has {instance.node_count} and {instance.link_count}"
        )


def number(value: Any, name: str, least: float = -sys.float_info.max) -> float:
    if type(value) not in (int, float) or not least <= value <= sys.float_info.max:
        raise Refuted(f"{name} cannot be {quote(value)}")
    exact: float = value  # A whole number may have more digits than a float.
    return exact


def prices_at(owner: Any, key: str, count: int) -> Floats:
    values = listed(field(owner, key, "the document"), key)
    if len(values) != count:
        raise Refuted(f"{key} needs {count:,} entries, but has {len(values):,}")
    return np.array([number(value, f"{key}: a price", 0) for value in values], np.float64)


def _part(part: Any, name: str, instance: Instance) -> list[Item]:
    entries, items = listed(field(part, "items", name), f"{name}.items"), []
    for k, item in enumerate(entries):
        place = f"{name}.items[{k}]"
        links = link_numbers(field(item, "links", place), f"{place}.links", instance)
        if len(set(instance.senders[links])) != 1:
            raise Refuted(f"{place}: an item needs links, all of one sender")
        reserves = []
        for reserve in listed(field(item, "reserves", place), f"{place}.reserves"):
            if len(listed(reserve, f"{place}: a reserve")) != 3:
                raise Refuted(f"{place}: a reserve is a level, a depth and a width")
            level = whole_number(reserve[0], f"{place}: a level", 1, MOST_WORTH)
            depth = whole_number(reserve[1], f"{place}: a depth", 1, MOST_WORTH)
            reserves.append(
                (level, depth, whole_number(reserve[2], f"{place}: a width", 0, len(entries)))
            )
        peak = whole_number(field(item, "peak", place), f"{place}.peak", 0, MOST_WORTH)
        heaviest_first = np.argsort(-instance.weights[links], kind="stable")
        items.append(Item(links[heaviest_first], peak, sorted(reserves)))
    cells = sum(1 + len(item.reserves) for item in items) * sum(len(item.links) for item in items)
    if not 0 < cells <= MOST_CELLS:
        raise Refuted(f"{name} has {cells:,} loads, outside the limits of 1 to {MOST_CELLS:,}")
    return items


def field(owner: Any, key: str, name: str) -> Any:
    if not isinstance(owner, dict) or key not in owner:
        raise Refuted(f"{name} must be a JSON object with the key {key!r}")
    return owner[key]


def listed(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise Refuted(f"{name} must be a list, not {quote(value)}")
    return value


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Refuted(f"{name} must be a whole number from {least} to {most}, not {quote(value)}")
    return value


def link_numbers(value: Any, name: str, instance: Instance) -> Ints:
    last = instance.link_count - 1
    return np.array(
        [whole_number(v, f"{name}: a link", 0, last) for v in listed(value, name)], np.int64
    )
