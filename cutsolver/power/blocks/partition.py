"""Part the links so that those that interfere strongly share a block."""

from collections.abc import Generator

import numpy as np

from cutsolver.power.blocks.estimates import Block, Estimator, total
from cutsolver.power.network import TINY
from cutsolver.runtime.arrays import Floats
from cutsolver.search.orders import grown

_STARTS, _SWAPS = 12, 1.5
"""Partitions to start from; and the swaps for each link, times a block's size."""
_LEVEL = 1.0001
"""Relative. A swap is kept if it raises its two blocks' estimates by no more than this factor."""


def partition(
    estimator: Estimator, ties: Floats, size: int, best: Floats, random: np.random.Generator
) -> Generator[None, None, list[Block]]:
    """Blocks of at most `size` links. Links are swapped while the sum of the estimates falls."""
    count, starts = len(ties), []
    for turn, first in enumerate(random.integers(count, size=_STARTS).tolist()):
        cuts = list(range(size, count, size))
        parts = np.array_split(grown(ties, first), cuts if turn % 2 else len(cuts) + 1)
        starts.append([estimator.estimate(part, best[part], True) for part in parts])
        yield
    blocks = min(starts, key=total)
    for _ in range(int(_SWAPS * count * size)):
        _swap(estimator, ties, blocks, size, random)
        yield
    return [block for block in blocks if len(block.links)]


def _swap(
    estimator: Estimator, ties: Floats, blocks: list[Block], size: int, random: np.random.Generator
) -> None:
    """A link moves to a block that it is tied to. If that is full, another link comes back."""
    a = int(random.integers(len(blocks)))
    if not len(here := blocks[a].links):
        return
    link = here[np.argmax((blocks[a].shares + 0.2) * random.random(len(here)) ** 4)]
    pulls = [(ties[link, block.links].sum() + TINY) * (k != a) for k, block in enumerate(blocks)]
    there = blocks[b := int(np.argmax(pulls * random.random(len(blocks)) ** 2))].links
    back = there[:0]
    if len(there) >= size:
        ratio = ties[there][:, here].sum(axis=1) / (ties[there].sum(axis=1) + TINY)
        back = there[[np.argmax(ratio * random.random(len(there)) ** 2)]]
    parts = np.append(here[here != link], back), np.append(there[~np.isin(there, back)], link)
    shares = np.zeros(len(ties))
    shares[here], shares[there] = blocks[a].shares, blocks[b].shares
    for thorough in (False, True):
        new = [estimator.estimate(part, shares[part], thorough) for part in parts]
        if a == b or total(new) > (blocks[a].value + blocks[b].value) * _LEVEL:
            return
        shares[parts[0]], shares[parts[1]] = new[0].shares, new[1].shares
    blocks[a], blocks[b] = new
