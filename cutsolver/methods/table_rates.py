"""Table rates as link activation over modes, where a *mode* is a link at one step of the table.

`model/modes.py` makes that network. So whatever serves link activation, on channels or under power
control, serves table rates too.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.inner_solves import inner_tracker
from cutsolver.methods.method import Run
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.network.loads import Loads


def mode_tracker(outer: Tracker) -> Tracker:
    """A tracker over the modes, which passes what it finds on to that of the links."""
    evaluator = _ModeEvaluator(outer.model)

    def as_links(chosen: Activation) -> Activation:
        return chosen._replace(links=evaluator.modes.link[chosen.links])

    inner = inner_tracker(outer, evaluator, as_links)
    if outer.start is not None:
        lowest_modes = np.searchsorted(evaluator.modes.link, outer.start.links)
        inner.take_start(outer.start._replace(links=lowest_modes))
    return inner


def over_modes(run: Run, tracker: Tracker, _: Loads) -> Iterator[None] | None:
    """Run an algorithm for link activation on the modes of the tracker's network."""
    inner = mode_tracker(tracker)
    return None if inner.finished else run(inner, inner.model.loads)


class _ModeEvaluator(Evaluator):
    """The evaluator of sets of modes, which raises each link to the highest step that it meets."""

    def __init__(self, over_links: Model) -> None:
        super().__init__(over_links.over_modes())
        self.modes = modes_of(over_links.instance)
        self._network = over_links.instance

    def completed(self, candidate: Activation) -> Activation:
        """The same links in their best modes. A heuristic may have chosen lower ones."""
        chosen_modes = candidate.links
        links = self.modes.link[chosen_modes]
        sinr = set_verifier.sinr(self._network, candidate._replace(links=links))
        steps_met = set_verifier.steps_at(self._network, sinr)
        steps_up = np.maximum(steps_met - self.modes.step[chosen_modes], 0)
        highest_modes = np.searchsorted(self.modes.link, links, side="right") - 1
        return candidate._replace(links=np.minimum(chosen_modes + steps_up, highest_modes))
