"""Table rates as link activation over modes (`model/modes.py`).

So whatever serves link activation, on channels or under power control, serves table rates too.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.first_bound import require_links
from cutsolver.methods.method import Run
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.network.loads import Loads
from cutsolver.model.results.result import TracePoint


def mode_tracker(outer: Tracker) -> Tracker:
    """A tracker over the modes, which passes what it finds on to that of the links."""
    evaluator = _ModeEvaluator(outer.model)

    def pass_on(point: TracePoint) -> None:
        outer.offer(inner.best._replace(links=evaluator.modes.link[inner.best.links]), point.source)
        if inner.infeasible:
            outer.prove_infeasible(point.source)
        outer.tighten(point.upper_bound, point.source)

    settings, ended = replace(outer.settings, time_limit=None), lambda _: outer.finished
    inner = Tracker(
        evaluator.model, settings, pass_on, outer.clock, evaluator, ended, outer.statistics
    )
    inner.checkpoint, inner.workers, inner.pool = outer.checkpoint, outer.workers, outer.pool
    inner.tighten(inner.model.loads.degree_bound(), "degree bound")
    if (start := outer.start) is not None:
        inner.take_start(start._replace(links=np.searchsorted(evaluator.modes.link, start.links)))
    return inner


def over_modes(run: Run, tracker: Tracker, _: Loads) -> Iterator[None] | None:
    """Run an algorithm for link activation on the modes of the tracker's network."""
    inner = mode_tracker(tracker)
    require_links(inner)
    return None if inner.finished else run(inner, inner.model.loads)


class _ModeEvaluator(Evaluator):
    def __init__(self, links: Model) -> None:
        self.modes, self._network = modes_of(links.instance), links.instance
        super().__init__(links.over_modes())

    def completed(self, candidate: Activation) -> Activation:
        """A heuristic's mode may be lower than the step that its link meets."""
        modes, links = self.modes, self.modes.link[candidate.links]
        sinr = set_verifier.sinr(self._network, candidate._replace(links=links))
        higher = np.maximum(
            set_verifier.steps_at(self._network, sinr) - modes.step[candidate.links], 0
        )
        last = np.searchsorted(modes.link, links, side="right") - 1
        return candidate._replace(links=np.minimum(candidate.links + higher, last))
