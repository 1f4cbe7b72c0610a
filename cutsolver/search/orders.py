"""The orders in which sweeps take the items. They change a proof's time a thousandfold.

A rank overstates what a doll can add by the interference across the doll's border. So a good order
has a short border at every place.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.items import Items

_NO_TIES = 1e-300
"""Absolute. It keeps an item without ties from a division by 0."""
_EIGHTHS = (1, 5, 3, 7, 0, 4, 2, 6)
"""Of a turn: the corners of the plane, and then its sides."""
_EXPONENTS = (0.7, 0.5, 1.0)
"""On the ties. A lower one lets distant items count for more."""
_FEWEST_GROWN = 85
"""Items. A smaller space is often proved along a line, before its ties could be computed."""
_GROWN = 14


def orders(space: Items) -> Iterator[Ints]:
    """A space on J channels holds its items J times over.

    An item's copies stay together, with the channel falling to 0.
    """
    channels = int(space.item_channel.max()) + 1
    count = space.size // channels
    copies = count * np.arange(channels)[::-1]
    return ((order[:, None] + copies).ravel() for order in _of_one_channel(space, count))


def _of_one_channel(space: Items, count: int) -> Iterator[Ints]:
    places = space.coordinates()[:count]

    def along(eighths: float) -> Ints:
        angle = np.pi * eighths / 4
        return np.argsort(places @ (np.cos(angle), np.sin(angle)), kind="stable")

    lines = (along(eighths + half) for half in (0, 0.5) for eighths in np.roll(_EIGHTHS, 4))
    if count < _FEWEST_GROWN:
        yield next(lines)
    if (ties := space.ties) is not None:
        ties, seen = ties[:count, :count] / (ties.max() or 1), set()
        for turn in range(_GROWN):
            first = along(_EIGHTHS[turn % len(_EIGHTHS)]).item(0)
            exponent = _EXPONENTS[turn // 4 % len(_EXPONENTS)]
            if (order := grown(ties**exponent, first)).tobytes() not in seen:
                seen.add(order.tobytes())
                yield order
    yield from lines


def grown(ties: Floats, first: int) -> Ints:
    """The next item is the one with the largest share of its ties among those before it."""
    shares = ties / (ties.sum(axis=0) + _NO_TIES)
    # Each item comes once, whatever the ties hold: a bound along any other order would be false.
    shares = np.where((shares >= 0) & (shares <= 1), shares, 0)
    np.fill_diagonal(shares, -np.inf)
    order, inside = [first], shares[first].copy()
    for _ in range(len(ties) - 1):
        order.append(item := int(inside.argmax()))
        inside += shares[item]
    return np.array(order)
