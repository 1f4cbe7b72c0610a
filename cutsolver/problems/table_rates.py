"""Maximise the weighted sum of table rates, as link activation over modes (`network/modes.py`).

So whatever serves link activation, on channels or under power control, serves table rates too.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, loads_of
from cutsolver.network.modes import Modes, at_least_steps, modes_of
from cutsolver.problems.problem import Method, Problem
from cutsolver.state.objective import LinkObjective
from cutsolver.state.result import TracePoint
from cutsolver.state.tracker import Tracker


@dataclass(frozen=True, kw_only=True)
class _ModeObjective(LinkObjective):
    modes: Modes
    network: Instance
    """That of the links."""

    def completed(self, candidate: Activation) -> Activation:
        """A heuristic's mode may be lower than the step that its link meets."""
        modes, links = self.modes, self.modes.link[candidate.links]
        sinr = set_rule.sinr(self.network, candidate._replace(links=links))
        higher = np.maximum(set_rule.steps_at(self.network, sinr) - modes.step[candidate.links], 0)
        last = np.searchsorted(modes.link, links, side="right") - 1
        return candidate._replace(links=np.minimum(candidate.links + higher, last))


def _mode_tracker(outer: Tracker) -> Tracker:
    """A tracker over the modes, which passes what it finds on to that of the links."""
    modes = modes_of(outer.instance)
    settings = replace(outer.settings, objective="weight", time_limit=None)
    objective = _ModeObjective(modes.instance, settings, modes=modes, network=outer.instance)

    def pass_on(point: TracePoint) -> None:
        outer.offer(inner.best._replace(links=modes.link[inner.best.links]), point.source)
        outer.tighten(point.upper_bound, point.source)

    inner = Tracker(
        modes.instance,
        settings,
        pass_on,
        outer.clock,
        objective,
        lambda _: outer.finished,
        outer.statistics,
    )
    inner.checkpoint, inner.workers = outer.checkpoint, outer.workers
    return inner


def over(activation: Problem) -> Problem:
    """Table rates with the methods and the options of a problem of link activation."""

    def first_bound(tracker: Tracker, _: Loads) -> float:
        inner = _mode_tracker(tracker)
        return activation.first_bound(inner, loads_of(inner.instance))

    return Problem(
        options=("objective", *activation.options),
        methods={
            name: replace(method, run=partial(_run, method), plugins=False)
            for name, method in activation.methods.items()
        },
        space=activation.space,
        inner=_mode_tracker,
        first_bound=first_bound,
        view=at_least_steps,
        refusals={"bandwidth": "the network's rate table already gives the rates"},
    )


def _run(method: Method, tracker: Tracker, _: Loads) -> None:
    inner = _mode_tracker(tracker)
    loads = loads_of(inner.instance)
    inner.tighten(loads.degree_bound(), "degree bound")
    if (start := tracker.start) is not None:
        lowest = np.searchsorted(modes_of(tracker.instance).link, start.links)
        inner.take_start(start._replace(links=lowest))
    method.run(inner, loads)
