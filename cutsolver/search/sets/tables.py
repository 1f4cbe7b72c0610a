"""The arrays of the search over links: the problem, and the whole state of the search."""

from typing import NamedTuple

from cutsolver.runtime.arrays import Bools, Floats, Ints

# The rows of `SetProblem.facts`.
NOISE = 0
"""The noise over the item's signal."""
LEAST_SINR = 1
WEIGHT = 2
"""The value of each unit of its rate. It may be negative."""
CHARGE = 3
"""What is taken off its value."""

THRESHOLDS, RATES = range(2)
"""The rows of `SetProblem.steps`."""

# The entries of `SetState.counters`.
ROOT = 0
"""The first item of the doll under way, or FINAL_SEARCH."""
DEPTH = 1
"""The number of chosen items, or -1 when the doll or the final search is exhausted."""
TRIALS = 2
"""Since the caller last reset it."""
WORK = 3
"""In the last call of the kernel."""
FOUND_SIZE = 4
"""Of the last set found, which is in `best` during the dolls, and in `path` after them."""
FAULTY_DEPTH = 5
"""The user's function has failed on the path up to and including this depth."""
COUNTER_COUNT = 6

FINAL_SEARCH = -1
"""In place of a root, once all dolls are solved."""

NEXT, END = range(2)
"""The last axis of `SetState.places`."""

# The rows of `SetState.figures`. The *extended path* is the chosen items and the candidate.
GAIN = 0
"""The most that the candidate can add, or -inf if it cannot be added."""
PATH_BOUND = 1
"""A bound on what the items of the extended path earn in any set that holds them all."""
PATH_VALUE = 2
"""The value of the extended path as it is."""
REST = 3
"""A bound on what this candidate and the later ones can add together."""
FIGURE_COUNT = 4


class SetProblem(NamedTuple):
    """A model for the kernel. An item's value is its weight times its rate, less its charge."""

    link: Ints
    """At [item]: its link in the instance."""
    facts: Floats
    """At [NOISE, LEAST_SINR, WEIGHT or CHARGE; item]."""
    heard: Floats
    """At [victim, cause]: the interference over the victim's signal."""
    address: int
    """Of a user's function that gives the SINRs in place of `heard`, or 0."""
    call_work: int
    """For the SINRs of one set."""
    steps: Floats
    """At [THRESHOLDS or RATES, step], ascending. One step is a fixed rate, and none Shannon's."""
    snr_gap: float
    top: float
    """Shannon's rate is log(1 + min(SINR / snr_gap, top)), in nats."""
    rules: Floats
    """At [item, row]: the coefficients of the rules, each of which has an upper limit."""
    packing: Bools
    """At [row]: whether it has no negative coefficient. Then every subset of a set keeps it too."""
    tie: float
    """Relative. A doll's best set must rise by this much, so that rounding breaks no tie."""
    least_rise: float
    """Absolute. It must also rise by this much."""


class SetState(NamedTuple):
    """A search that can pause between any two nodes. At depth d, the items path[:d] are chosen."""

    counters: Ints
    rank: Floats
    """At [k]: the optimum of the doll of the items from k on, or the best so far for the root."""
    beside: Floats
    """At [cause, victim]: the most that the victim adds beside the cause, or -inf if the two cannot
    be on together. The diagonal has the most that an item adds at all."""
    path: Ints
    best: Ints
    """The items of the best set that the dolls have found."""
    places: Ints
    """At [depth, NEXT or END]: the place of the next candidate, and that past the last one."""
    candidates: Ints
    """At [depth, place]: an item. At depth 0, every item has its own number as its place."""
    figures: Floats
    """At [depth; GAIN, PATH_BOUND, PATH_VALUE or REST; place]."""
    slack: Floats
    """At [depth, row]: the rule's upper limit, less what the chosen items take."""
    sinr: Floats
    """At [depth, place, k]: the SINR of item k of that candidate's extended path. It is kept only
    for a user's function, to check that no SINR rises."""
    asked_links: Ints
    """Room for the argument of the user's function."""
    answered_sinr: Floats
    """Room for its result."""
