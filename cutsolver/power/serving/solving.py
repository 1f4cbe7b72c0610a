"""The exact method for the least total power. The tracker's values are minus the totals here.

The tree lowers each threshold by the verifier's tolerance, so that its bounds hold for every set
that the verifier accepts. An answer uses that tolerance only where it must.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import LENIENT
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.power.serving import tree
from cutsolver.power.serving.arrays import Cell, Choices, Node, cell_of, choices_of
from cutsolver.power.serving.bound import Duals
from cutsolver.power.serving.powers import least_total
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE

_SOURCE = "search"
_SLICE_WORK = 10_000_000
"""Between two looks at the clock."""
_ATTEMPTS = (1.0, 1 - SINR_TOLERANCE / 2, (1 - SINR_TOLERANCE) * (1 + LENIENCY / 10))
"""Factors on the thresholds for an answer, down to a hair over the least that is accepted."""


def search(tracker: Tracker, _: Loads) -> Iterator[None]:
    """Run the tree in slices. After each, offer its leaf and report the least open bound."""
    model = tracker.model
    cell = cell_of(model)
    choices = choices_of(model, cell, LENIENT)
    attempts = [choices_of(model, cell, factor) for factor in _ATTEMPTS]
    node = Node.empty(cell, choices)
    duals = Duals.empty(cell)
    stack = tree.Stack.with_root(choices)
    open_count = 1
    least_leaf = math.inf  # It stays a bound, also where rounding has denied the leaf its powers.
    while open_count and not tracker.finished:
        cutoff = -tracker.incumbent_cutoff(tracker.settings.gap)
        open_count, total, visited, work = tree.search(
            cell, choices, node, duals, stack, open_count, cutoff, _SLICE_WORK
        )
        tracker.count("search_nodes", visited)
        tracker.clock.spend(work)
        if total < math.inf and not set_verifier.broken_rules(model, choices.link[node.chosen]):
            least_leaf = min(least_leaf, total)
            _offer_leaf(tracker, cell, attempts, node, total)

        bound = float(stack.bound[:open_count].min(initial=min(cutoff, least_leaf)))
        if bound == math.inf:
            tracker.prove_infeasible(_SOURCE)
        else:
            tracker.tighten(-bound * (1 - LENIENCY), _SOURCE)
        yield


def _offer_leaf(
    tracker: Tracker, cell: Cell, attempts: list[Choices], node: Node, bound: float
) -> None:
    """Offer a leaf's least powers, at ever lower thresholds until its `bound` is met."""
    for choices in attempts:
        total, _ = least_total(cell, choices, node)
        if total < math.inf:
            signals = choices.signal[node.chosen]
            senders, channels = np.divmod(signals, len(cell.channels))
            watts = np.clip(node.power[signals], cell.lowest[senders], cell.cap[senders])
            on_channels = cell.channels[channels] if tracker.model.channels > 1 else None
            tracker.offer(Activation(choices.link[node.chosen], on_channels, watts), _SOURCE)
        if -bound <= tracker.incumbent_cutoff():
            return
