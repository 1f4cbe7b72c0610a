"""The content of a certificate, read from JSON that cannot be trusted.

Each number is checked to lie within the range that the checker can index and add with. Whatever
does not fit raises `Refuted`. An argument `name` is a value's place in the document, for messages.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.proof import Refuted
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import quote

FORMAT = "cutsolver-certificate/1"
MOST_BYTES = 2**26
MOST_CELLS = 2**28
"""A part's items and reserves, times its links. That is the size of its table of loads."""
MOST_UNITS = 2**62
"""Of a value. Two values up to this can be compared and subtracted in 64 bits."""


class Reserve(NamedTuple):
    """A request to compute one reserve of an item. It claims nothing."""

    level: int
    """The reserve is to hold for the sets that start at the item, and reach this value."""
    depth: int
    """The search for it stops at this many items."""
    width: int
    """It is kept for the lanes of this many items, from the first of the part."""


class Item(NamedTuple):
    """Links of one sender, and the claim about the sets that start with one of them."""

    links: Ints
    """The heaviest first."""
    peak: int
    """In units. No feasible set of the part that starts at this item has a higher value."""
    reserves: list[Reserve]
    """By rising level."""


class Certificate(NamedTuple):
    """A certificate of link activation on one channel."""

    upper_bound: float
    """The claim: no feasible set weighs more."""
    solution: Ints
    """The links of a feasible set."""
    unit: float
    """The weight that a value of 1 stands for."""
    parts: list[list[Item]]


class Search(NamedTuple):
    """Claims that take a search to prove."""

    item_count: int
    steps: Iterator[int]
    """Proves them, or raises `Refuted`. Now and then it yields how many items are done."""


class Argument(NamedTuple):
    """What a certificate of any format comes down to, once all that takes no search is checked.

    Its bounds hold if each of the `searches` comes to its end.
    """

    searches: dict[str, Search]
    """By their place in the document, which is "" for one that is the whole document."""
    lower_bound: float
    upper_bound: float
    optimal: bool
    """Whether the two bounds meet."""
    problem: str
    """What they bound, in words."""


def parsed(document: Any, instance: Instance) -> Certificate:
    """The certificate of link activation that a document holds."""
    kind = field(document, "format", "the document")
    if kind != FORMAT:
        raise Refuted(f"the format is {quote(kind)}, but a certificate is a {FORMAT!r}")
    require_counts(document, instance)
    require_keys(document, "upper_bound", "solution", "unit", "parts")
    upper_bound = number(document["upper_bound"], "upper_bound", 0)
    unit = number(document["unit"], "unit", math.ulp(0))
    parts = [
        _part(part, f"parts[{place}]", instance)
        for place, part in enumerate(listed(document["parts"], "parts"))
    ]
    solution = link_numbers(document["solution"], "solution", instance)
    return Certificate(upper_bound, solution, unit, parts)


def inner(owner: Any, name: str, network: Instance) -> tuple[Instance, Certificate]:
    """The network, with the certificate under `earnings` of the most that a set of it earns."""
    if not np.isfinite(network.weights).all():
        raise Refuted("the prices overflow")
    try:
        return network, parsed(field(owner, "earnings", "its owner"), network)
    except Refuted as fault:
        raise Refuted(f"{name}: {fault}") from None


def require_keys(document: Any, *keys: str) -> None:
    for key in keys:
        field(document, key, "the document")


def require_counts(document: Any, instance: Instance) -> None:
    """Refuse a certificate whose numbers of nodes and links are not this network's."""
    nodes = field(document, "nodes", "the document")
    links = field(document, "links", "the document")
    if (nodes, links) != (instance.node_count, instance.link_count):
        raise Refuted(
            f"it is for another network, with {quote(nodes)} nodes and {quote(links)} links; "
            f"this one has {instance.node_count} and {instance.link_count}"
        )


def number(value: Any, name: str, least: float = -sys.float_info.max) -> float:
    """The value, which must be a finite number of at least `least`."""
    if type(value) not in (int, float) or not least <= value <= sys.float_info.max:
        raise Refuted(f"{name} cannot be {quote(value)}")
    exact: float = value  # A whole number may have more digits than a float.
    return exact


def prices_at(owner: Any, key: str, count: int) -> Floats:
    """The list of `count` prices under `key`. None may be negative."""
    values = listed(field(owner, key, "the document"), key)
    if len(values) != count:
        raise Refuted(f"{key} needs {count:,} entries, but has {len(values):,}")
    return np.array([number(value, f"{key}: a price", 0) for value in values], np.float64)


def _part(part: Any, name: str, instance: Instance) -> list[Item]:
    entries = listed(field(part, "items", name), f"{name}.items")
    items = [
        _item(entry, f"{name}.items[{place}]", instance, len(entries))
        for place, entry in enumerate(entries)
    ]
    rows = sum(1 + len(item.reserves) for item in items)
    lanes = sum(len(item.links) for item in items)
    cells = rows * lanes
    if not 0 < cells <= MOST_CELLS:
        raise Refuted(f"{name} has {cells:,} loads, outside the limits of 1 to {MOST_CELLS:,}")
    return items


def _item(entry: Any, name: str, instance: Instance, item_count: int) -> Item:
    links = link_numbers(field(entry, "links", name), f"{name}.links", instance)
    if len(set(instance.senders[links])) != 1:
        raise Refuted(f"{name}: an item needs links, all of one sender")
    stated_reserves = listed(field(entry, "reserves", name), f"{name}.reserves")
    reserves = [_reserve(reserve, name, item_count) for reserve in stated_reserves]
    peak = whole_number(field(entry, "peak", name), f"{name}.peak", 0, MOST_UNITS)
    heaviest_first = np.argsort(-instance.weights[links], kind="stable")
    return Item(links[heaviest_first], peak, sorted(reserves))


def _reserve(entry: Any, name: str, item_count: int) -> Reserve:
    if len(listed(entry, f"{name}: a reserve")) != 3:
        raise Refuted(f"{name}: a reserve is a level, a depth and a width")
    level, depth, width = entry
    return Reserve(
        whole_number(level, f"{name}: a level", 1, MOST_UNITS),
        whole_number(depth, f"{name}: a depth", 1, MOST_UNITS),
        whole_number(width, f"{name}: a width", 0, item_count),
    )


def field(owner: Any, key: str, name: str) -> Any:
    """The value that a JSON object must have under `key`."""
    if not isinstance(owner, dict) or key not in owner:
        raise Refuted(f"{name} must be a JSON object with the key {key!r}")
    return owner[key]


def listed(value: Any, name: str) -> list[Any]:
    """The value, which must be a list."""
    if not isinstance(value, list):
        raise Refuted(f"{name} must be a list, not {quote(value)}")
    return value


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Refuted(f"{name} must be a whole number from {least} to {most}, not {quote(value)}")
    return value


def link_numbers(value: Any, name: str, instance: Instance) -> Ints:
    """The value, which must be a list of numbers of the instance's links."""
    last = instance.link_count - 1
    links = [whole_number(link, f"{name}: a link", 0, last) for link in listed(value, name)]
    return np.array(links, np.int64)
