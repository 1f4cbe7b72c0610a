"""All maximal sets of a few links, without meeting their subsets.

A node of the tree says which links are on and which are off. It *fills* the links that are on up to
a maximal set M. No subset of M is maximal, so each other maximal set has a first link outside M,
and the node has a child for each such link. This extends the pivoting of Bron and Kerbosch (1973).

Values prune nothing here. So the tree is quick where the maximal sets are few, and a search by
value, which must then meet nearly all sets, is slow.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.additions import Additions
from cutsolver.methods.listing.ranking import Ranking, verified
from cutsolver.model.features import F
from cutsolver.model.network.loads import usable_loads

_MOST_LINKS = 100
"""On more, the tree rarely ends, and would only delay the search."""
_MOST_SETS = 100_000
"""Of those that wait for the verifier. More would take much memory beside a short list."""


def steps_by_filling(tracker: Tracker, ranking: Ranking, additions: Additions) -> Iterator[bool]:
    """Short steps, each of which says whether the ranking is now complete. They may give up.

    The filling is slightly lenient, so the proof holds only if every filled set is a solution.
    """
    model = tracker.model
    links = usable_loads(tracker.instance).link
    if not additions.can_fill or F.CONSTRAINTS in model.features or len(links) > _MOST_LINKS:
        return
    filled_sets: dict[tuple[int, ...], None] = {}
    required = np.flatnonzero(model.must_be_on).tolist()
    for filled in _tree(additions, links.tolist(), required):
        if filled is not None:
            filled_sets[filled] = None
        if len(filled_sets) > _MOST_SETS:
            return
        yield False

    for filled in filled_sets:
        chosen = Activation(np.array(filled, np.int64))
        if not ranking.holds(chosen.links):
            solution = verified(tracker, chosen)
            if solution is None:
                return
            ranking.take(solution)
            yield False
    yield True


def _tree(
    additions: Additions, links: list[int], required: list[int]
) -> Iterator[tuple[int, ...] | None]:
    """For each node: its filled set in rising order, or None if its links cannot all be on."""
    nodes: list[tuple[list[int], list[int]]] = [(required, [])]
    while nodes:
        on, off = nodes.pop()
        decided = {*on, *off}
        free = [link for link in links if link not in decided]
        filled = set(additions.fill(np.array(on + free + off, np.int64)).tolist())
        if not filled.issuperset(on):
            yield None
            continue
        outside = [link for link in free if link not in filled]
        nodes += [([*on, link], off + outside[:place]) for place, link in enumerate(outside)]
        yield tuple(sorted(filled))
