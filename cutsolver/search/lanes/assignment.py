"""Give each of some senders one of its links, so that the set keeps some rows and is heavy enough.

The search over lanes says only who sends. Given that, each link works or not, whatever the others
do. What is left is a multiple-choice knapsack, which is searched depth first. A branch ends when

    what it earns + the most that the other senders can earn  <  the least earnings,

when the same holds for its value, or when a row is broken even with the least coefficient of each
other sender.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.bounds import rounding_error
from cutsolver.runtime.kernels.jit import helper, kernel, step

_MOST_NODES = 200_000
"""For one set of senders. With so many choices, branching on links is the quicker way."""
_NODE_WORK = 20
_NONE, _FOUND, _GAVE_UP = range(3)
# The first columns of the figures. One for each row follows.
_EARNINGS, _VALUE, _FIRST_ROW = range(3)


class TooManyChoices(Exception):
    """The search for an assignment has run out of nodes."""


class _Problem(NamedTuple):
    """The links by sender, and by falling earnings. All figures are to be kept *under* limits."""

    loads: Loads
    first: Ints
    """Node s sends the links from first[s] up to first[s + 1]."""
    sender_of: Ints
    """At [link of the instance]."""
    figures: Floats
    """At [link, figure]: its earnings and its value, both negated, and its coefficients."""
    limits: Floats
    """At [figure]."""


class _Scratch(NamedTuple):
    """At depth d, the first d senders have their links."""

    senders: Ints
    """At [depth]."""
    choices: Ints
    """The working links. Those of a depth are from start[depth] up to start[depth + 1]."""
    start: Ints
    place: Ints
    """At [depth]: the place in `choices` of the link that is tried."""
    least: Floats
    """At [depth, figure]: the least that its sender adds."""
    room: Floats
    """At [depth, figure]: the limit, less the chosen links' figures and the others' least."""
    taken: Bools
    """At [node]."""


class Assigner:
    """Finds assignments among the links of `loads`, whose weights are what they earn."""

    def __init__(self, loads: Loads, values: Floats, matrix: Floats, upper: Floats) -> None:
        """`values` is at [link of the instance], and the rows are x @ matrix <= upper."""
        loads = loads.subset(np.lexsort((-loads.weight, loads.sender)))
        sender_of = np.zeros(len(values), np.int64)
        sender_of[loads.link] = loads.sender
        gains = np.column_stack((loads.weight, values[loads.link]))
        gains += rounding_error(1.0) * np.abs(gains)
        figures = np.hstack((-gains, matrix[loads.link]))
        nodes = loads.node_count
        first = np.searchsorted(loads.sender, np.arange(nodes + 1))
        self._problem = _Problem(loads, first, sender_of, figures, np.append((0.0, 0.0), upper))
        senders, start, place = np.zeros((3, nodes + 1), np.int64)
        least, room = np.zeros((2, nodes + 1, figures.shape[1]))
        choices = np.zeros(loads.size, np.int64)
        self._scratch = _Scratch(senders, choices, start, place, least, room, np.zeros(nodes, bool))
        self._nodes = 0

    def find(self, their_links: Ints, least_earnings: float, cutoff: float) -> Ints | None:
        """Links for the senders of `their_links` that earn enough, with a value over `cutoff`.

        Links are the instance's, and those of one sender must stand together.
        """
        problem = self._problem
        scratch = self._scratch
        problem.limits[_EARNINGS] = -least_earnings
        problem.limits[_VALUE] = -cutoff
        outcome, count, nodes = _assign(problem, scratch, their_links)
        self._nodes += nodes
        if outcome == _GAVE_UP:
            raise TooManyChoices
        if outcome == _NONE:
            return None
        return problem.loads.link[scratch.choices[scratch.place[:count]]]

    def take_work(self) -> int:
        """The work since the last call."""
        nodes, self._nodes = self._nodes, 0
        return nodes * _NODE_WORK


@kernel
def _assign(problem: _Problem, scratch: _Scratch, their_links: Ints) -> tuple[int, int, int]:
    """Returns the outcome, the number of senders, and the nodes visited."""
    count = 0
    for link in their_links:
        sender = problem.sender_of[link]
        if count == 0 or scratch.senders[count - 1] != sender:
            scratch.senders[count] = sender
            count += 1
    if not _gather_choices(problem, scratch, count):
        return _NONE, count, 0

    receiver = problem.loads.receiver
    for node in range(len(scratch.taken)):
        scratch.taken[node] = False
    depth = 0
    scratch.place[0] = 0
    for nodes in range(_MOST_NODES):
        if scratch.place[depth] == scratch.start[depth + 1]:
            if depth == 0:
                return _NONE, count, nodes
            depth -= 1
            scratch.taken[receiver[scratch.choices[scratch.place[depth]]]] = False
            scratch.place[depth] += 1
            continue
        link = scratch.choices[scratch.place[depth]]
        if scratch.taken[receiver[link]] or not _leaves_room(problem, scratch, depth, link):
            scratch.place[depth] += 1
            continue
        if depth + 1 == count:
            return _FOUND, count, nodes
        scratch.taken[receiver[link]] = True
        depth += 1
        scratch.place[depth] = scratch.start[depth]
    return _GAVE_UP, count, _MOST_NODES


@helper
def _gather_choices(problem: _Problem, scratch: _Scratch, count: int) -> bool:
    """List each sender's working links, and fill in `least` and the first `room`.

    Returns False if some sender has no working link.
    """
    figure_count = len(problem.limits)
    for figure in range(figure_count):
        scratch.room[0, figure] = problem.limits[figure]
    end = 0
    for depth in range(count):
        sender = scratch.senders[depth]
        scratch.start[depth] = end
        for link in range(problem.first[sender], problem.first[sender + 1]):
            if _works(problem.loads, scratch.senders, count, link):
                scratch.choices[end] = link
                end += 1
        if end == scratch.start[depth]:
            return False
        for figure in range(figure_count):
            least = np.inf
            for place in range(scratch.start[depth], end):
                least = min(least, problem.figures[scratch.choices[place], figure])
            scratch.least[depth, figure] = least
            scratch.room[0, figure] -= least
    scratch.start[count] = end
    return True


@step
def _works(loads: Loads, senders: Ints, count: int, link: int) -> bool:
    interference = 0.0
    for depth in range(count):
        if senders[depth] != loads.sender[link]:
            interference += loads.heard[loads.receiver[link], senders[depth]]
    return bool(interference <= loads.budget[link])


@step
def _leaves_room(problem: _Problem, scratch: _Scratch, depth: int, link: int) -> bool:
    """Fill in the next depth's room with `link` chosen, and say whether none is negative."""
    for figure in range(len(problem.limits)):
        extra = problem.figures[link, figure] - scratch.least[depth, figure]
        scratch.room[depth + 1, figure] = scratch.room[depth, figure] - extra
        if scratch.room[depth + 1, figure] < 0:
            return False
    return True
