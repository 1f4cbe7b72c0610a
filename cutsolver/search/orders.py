"""The orders in which sweeps take the items. They change a proof's time a thousandfold.

A rank overstates what a doll can add by the interference across the doll's border. So a good order
has a short border at every place. There are two kinds: a *line* sorts the items along a direction
in the plane, and a *grown* order spreads from an edge of the network along the ties.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.items import Items

_NO_TIES = 1e-300
"""Absolute. It keeps an item without ties from a division by 0."""
_GROWN_DIRECTIONS = (1, 5, 3, 7, 0, 4, 2, 6)
"""In eighths of a turn. Grown orders start at the corners of the plane, and then at its sides."""
_LINE_DIRECTIONS = (0, 4, 2, 6, 1, 5, 3, 7, 0.5, 4.5, 2.5, 6.5, 1.5, 5.5, 3.5, 7.5)
"""In eighths of a turn: the axes, the diagonals, and then the directions between them."""
_EXPONENTS = (0.7, 0.5, 1.0)
"""On the ties. A lower one lets distant items count for more."""
_ORDERS_PER_EXPONENT = 4
_GROWN_ORDERS = 14
"""Grown orders are mostly the better ones. The race's other places go to lines, for variety."""
_FEWEST_GROWN_FIRST = 85
"""Items. A smaller space is often proved along a line, before its ties could be computed."""


def orders(space: Items) -> Iterator[Ints]:
    """Orders of a space's items, the most promising first. Each is computed when it is asked for.

    A space on J channels holds its items J times over. An item's copies stay together, with the
    channel falling to 0.
    """
    channels = int(space.item_channel.max()) + 1
    count = space.size // channels
    copy_offsets = count * np.arange(channels)[::-1]
    return ((order[:, None] + copy_offsets).ravel() for order in _of_one_channel(space, count))


def _of_one_channel(space: Items, count: int) -> Iterator[Ints]:
    """Orders of the `count` items of channel 0, which come first."""
    places = space.coordinates()[:count]
    lines = (_line(places, direction) for direction in _LINE_DIRECTIONS)
    if count < _FEWEST_GROWN_FIRST:
        yield next(lines)
    ties = space.ties
    if ties is not None:
        yield from _grown_orders(ties[:count, :count] / (ties.max() or 1), places)
    yield from lines


def _line(places: Floats, eighths: float) -> Ints:
    """The items in the direction of so many eighths of a turn."""
    angle = np.pi * eighths / 4
    return np.argsort(places @ (np.cos(angle), np.sin(angle)), kind="stable")


def _grown_orders(ties: Floats, places: Floats) -> Iterator[Ints]:
    """Grown orders from different edges and under different exponents, none of them twice."""
    seen = set()
    for number in range(_GROWN_ORDERS):
        direction = _GROWN_DIRECTIONS[number % len(_GROWN_DIRECTIONS)]
        exponent = _EXPONENTS[number // _ORDERS_PER_EXPONENT % len(_EXPONENTS)]
        outermost_item = _line(places, direction).item(0)
        order = grown(ties**exponent, outermost_item)
        if order.tobytes() not in seen:
            seen.add(order.tobytes())
            yield order


def grown(ties: Floats, first: int) -> Ints:
    """The order that starts at `first`, and grows along the `ties` at [item, item].

    Its next item is always the one with the largest share of its ties among those before it.
    """
    shares = ties / (ties.sum(axis=0) + _NO_TIES)
    # Each item comes once, whatever the ties hold: a bound along any other order would be false.
    shares = np.where((shares >= 0) & (shares <= 1), shares, 0)
    np.fill_diagonal(shares, -np.inf)
    order = [first]
    share_inside = shares[first].copy()
    for _ in range(len(ties) - 1):
        item = int(share_inside.argmax())
        order.append(item)
        share_inside += shares[item]
    return np.array(order)
