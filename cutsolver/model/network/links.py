"""A network's links: those that a user lists, or else every pair that works alone."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cutsolver.model.network.naming import node_name, node_pair
from cutsolver.model.network.network import Network
from cutsolver.model.network.usable import works_alone
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.errors import InputError, located, quote

_BLOCK = 256
"""Senders that are tried at once, so that no second n x n array of floats is needed."""


def listed_links(network: Network, links: Iterable[Sequence[Any]]) -> tuple[Ints, Ints]:
    """The node numbers of the senders and of the receivers, from pairs of ids."""
    places: dict[tuple[int, int], int] = {}
    for place, ends in enumerate(validation.iterable(links, "links")):
        validation.limit_links(place + 1)
        try:
            pair = node_pair(network, ends)
            if pair[0] == pair[1]:
                raise InputError(f"{node_name(network, pair[0])} is both sender and receiver")
            if pair in places:
                raise InputError(f"the link {quote(tuple(ends))} repeats links[{places[pair]}]")
        except InputError:
            with located(f"links[{place}]"):  # Entered only on a fault, as links can be millions.
                raise
        places[pair] = place
    senders, receivers = np.array(list(places), np.int64).reshape(-1, 2).T
    return senders.copy(), receivers.copy()


def derived_links(network: Network, threshold: Any) -> tuple[Ints, Ints]:
    """The pairs that meet the threshold alone, or without one, the lowest step of a rate table."""
    needed = 0.0 if threshold is None else validation.number(threshold, "threshold")
    if not needed and network.rate_table:
        needed = network.rate_table[0].threshold
    if not needed:
        raise InputError("with a threshold of 0 every pair would be a link; list the links")
    nodes = np.arange(network.node_count)
    works = np.empty(network.gain.shape, bool)
    for start in range(0, len(nodes), _BLOCK):
        block = nodes[start : start + _BLOCK, None]
        sent = network.power[block]
        works[start : start + _BLOCK] = works_alone(network, block, nodes, needed, sent)
    validation.limit_links(int(np.count_nonzero(works)))
    senders, receivers = np.nonzero(works)
    return senders.astype(np.int64), receivers.astype(np.int64)
