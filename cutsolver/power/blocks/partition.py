"""A partition in which links that interfere strongly share a block.

The bound ignores all interference between blocks, so the partition with the least sum is the best.
It is sought by a randomised local search.
"""

from collections.abc import Generator

import numpy as np

from cutsolver.power.blocks.estimates import Block, Estimator, total
from cutsolver.power.network import TINY
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.orders import grown

_STARTS = 12
"""The partitions that are drawn, of which the best is improved."""
_SWAPS = 1.5
"""The swaps tried for each link, times a block's size. More give a closer bound, and later."""
_IDLE_CHANCE = 0.2
"""It is added to a link's power in the draw of one to move, so that links that are off move too."""
_LEVEL = 1.0001
"""Relative. A swap is kept if it raises its two blocks' estimates by no more than this factor."""


def first_partition(
    estimator: Estimator, ties: Floats, size: int, best: Floats, random: np.random.Generator
) -> Generator[None, None, list[Block]]:
    """Blocks of at most `size` links, cut from the best of a few orders that keep tied links close.

    `best` holds good shares for the whole network.
    """
    count = len(ties)
    cuts = list(range(size, count, size))
    drawn = []
    for turn, first_link in enumerate(random.integers(count, size=_STARTS).tolist()):
        order = grown(ties, first_link)
        # In turn: full blocks with a remainder, and as many blocks of even sizes.
        parts = np.array_split(order, cuts if turn % 2 else len(cuts) + 1)
        drawn.append([estimator.estimate(part, best[part], thorough=True) for part in parts])
        yield
    return min(drawn, key=total)


def partition(
    estimator: Estimator, ties: Floats, size: int, best: Floats, random: np.random.Generator
) -> Generator[None, None, list[Block]]:
    """The first partition, with links swapped for as long as the sum of the estimates falls."""
    blocks = yield from first_partition(estimator, ties, size, best, random)
    for _ in range(int(_SWAPS * len(ties) * size)):
        _try_a_swap(estimator, ties, blocks, size, random)
        yield
    return [block for block in blocks if len(block.links)]


def _try_a_swap(
    estimator: Estimator, ties: Floats, blocks: list[Block], size: int, random: np.random.Generator
) -> None:
    """Move a link to a block that it is tied to. If that is full, another link comes back.

    `blocks` changes only if a quick estimate and then a thorough one both find the sum no higher.
    """
    source_place = int(random.integers(len(blocks)))
    source = blocks[source_place]
    if not len(source.links):
        return
    link = source.links[_draw(source.shares + _IDLE_CHANCE, 4, random)]
    pulls = np.array([ties[link, block.links].sum() + TINY for block in blocks])
    pulls[source_place] = 0
    target_place = _draw(pulls, 2, random)
    target = blocks[target_place]
    returning: Ints = target.links[:0]
    if len(target.links) >= size:
        target_ties = ties[target.links]
        part_to_source = target_ties[:, source.links].sum(axis=1) / (target_ties.sum(axis=1) + TINY)
        returning = target.links[[_draw(part_to_source, 2, random)]]
    source_links = np.append(source.links[source.links != link], returning)
    target_links = np.append(target.links[~np.isin(target.links, returning)], link)

    shares = np.zeros(len(ties))
    shares[source.links] = source.shares
    shares[target.links] = target.shares
    highest_sum = (source.value + target.value) * _LEVEL
    for thorough in (False, True):
        new_source = estimator.estimate(source_links, shares[source_links], thorough)
        new_target = estimator.estimate(target_links, shares[target_links], thorough)
        if source_place == target_place or new_source.value + new_target.value > highest_sum:
            return
        shares[source_links] = new_source.shares
        shares[target_links] = new_target.shares
    blocks[source_place] = new_source
    blocks[target_place] = new_target


def _draw(scores: Floats, randomness: int, random: np.random.Generator) -> int:
    """A random index, more likely one with a high score. More `randomness` evens the chances."""
    return int(np.argmax(scores * random.random(len(scores)) ** randomness))
