"""The links that an optimum can do without, because their sender has a better one.

Link a *dominates* link b of the same sender if it is at least as heavy, and if

    load of k on a <= load of k on b

for every other sender k that b could bear. Then a works whenever b does, and can take its place.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.stopping.clock import Clock

_SLICE_CELLS = 12_500_000
"""Links times nodes, between two looks at the clock."""


def undominated_links(
    loads: Loads, contested: Bools, kind: Ints, clock: Clock, most_cells: int
) -> Ints | None:
    """The links that no earlier one dominates. They must come by sender, heaviest first.

    A link dominates only those of its own `kind`. A `contested` link dominates none, since its
    receiver may be taken. Returns None if the clock runs out, or once the links kept times the
    senders exceed `most_cells`.
    """
    sends = np.zeros(loads.heard.shape[1], bool)
    sends[loads.sender] = True
    sender_count = np.count_nonzero(sends)
    slice_links = _SLICE_CELLS // len(sends) + 1
    kept = np.empty(loads.size, np.int64)
    count = 0
    begin = 0
    while begin < loads.size:
        if count * sender_count > most_cells or (begin and clock.expired):
            return None
        # A slice ends with all the links of its last sender.
        last_sender = loads.sender[min(loads.size, begin + slice_links) - 1]
        end = int(np.searchsorted(loads.sender, last_sender, side="right"))
        count += _drop_dominated(loads, contested, kind, sends, kept[count:], begin, end)
        begin = end
    return kept[:count]


@kernel
def _drop_dominated(
    loads: Loads, contested: Bools, kind: Ints, sends: Bools, kept: Ints, begin: int, end: int
) -> int:
    """Write the undominated links among begin..end to `kept`, and return their number.

    `contested` and `kind` are at [link], and `sends` is at [node].
    """
    count = 0
    first_rival = 0  # The place in `kept` where this sender's links begin.
    for link in range(begin, end):
        if link > begin and loads.sender[link - 1] != loads.sender[link]:
            first_rival = count
        dominated = False
        for place in range(first_rival, count):
            rival = kept[place]
            may_stand_in = not contested[rival] and kind[rival] == kind[link]
            if may_stand_in and _bears_as_much(loads, sends, rival, link):
                dominated = True
                break
        if not dominated:
            kept[count] = link
            count += 1
    return count


@step
def _bears_as_much(loads: Loads, sends: Bools, rival: int, link: int) -> bool:
    """Whether every sender that `link` can bear puts no larger a load on `rival`."""
    sender = loads.sender[link]
    budget = loads.budget[link]
    ratio = loads.sure_budget[rival] / budget
    if not ratio < np.inf:  # Infinite, or not a number.
        return False
    at_link = loads.heard[loads.receiver[link]]
    at_rival = loads.heard[loads.receiver[rival]]
    for node in range(len(sends)):
        is_bearable = sends[node] and node != sender and at_link[node] <= budget
        if is_bearable and not at_rival[node] <= at_link[node] * ratio:
            return False
    return True
