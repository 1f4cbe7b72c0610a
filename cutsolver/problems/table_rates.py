"""Maximise the weighted sum of table rates, as link activation over modes (`network/modes.py`).

So whatever serves link activation, on channels or under power control, serves table rates too.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.loads import Loads, loads_of
from cutsolver.network.modes import Modes, at_least_steps, modes_of
from cutsolver.problems.problem import Method, Problem
from cutsolver.state.result import TracePoint
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints


class _ModeTracker(Tracker):
    """Passes what is found over modes on to the tracker of the links."""

    def __init__(self, links: Tracker, modes: Modes) -> None:
        settings = replace(links.settings, objective="weight", time_limit=None)
        super().__init__(modes.instance, settings, self._pass_on, links.clock)
        self.statistics = links.statistics
        self._links = links
        self._modes = modes

    @property
    def finished(self) -> bool:
        return super().finished or self._links.finished

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        """A heuristic's mode may be lower than the step that its link meets."""
        chosen = candidate if isinstance(candidate, Activation) else Activation(candidate)
        modes, instance = self._modes, self._links.instance
        links = modes.link[chosen.links]
        met = set_rule.steps_at(instance, set_rule.sinr(instance, chosen._replace(links=links)))
        last = np.searchsorted(modes.link, links, side="right") - 1
        lifted = np.minimum(chosen.links + np.maximum(met - modes.step[chosen.links], 0), last)
        return super().offer(chosen._replace(links=lifted), source)

    def _pass_on(self, point: TracePoint) -> None:
        self._links.offer(self.best._replace(links=self._modes.link[self.best.links]), point.source)
        self._links.tighten(point.upper_bound, point.source)


def over(activation: Problem) -> Problem:
    """Table rates with the methods and the options of a problem of link activation."""

    def first_bound(tracker: Tracker, _: Loads) -> float:
        inner = _ModeTracker(tracker, modes_of(tracker.instance))
        return activation.first_bound(inner, loads_of(inner.instance))

    return Problem(
        options=("objective", *activation.options),
        methods={
            name: replace(method, run=partial(_run, method))
            for name, method in activation.methods.items()
        },
        first_bound=first_bound,
        view=at_least_steps,
        refusals={"bandwidth": "the network's rate table already gives the rates"},
    )


def _run(method: Method, tracker: Tracker, _: Loads) -> None:
    inner = _ModeTracker(tracker, modes_of(tracker.instance))
    loads = loads_of(inner.instance)
    inner.tighten(loads.degree_bound(), "degree bound")
    method.run(inner, loads)
