"""How a method declares what it supports, and the frame in which it runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cutsolver.bounds import rounding_error
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.constants import LENIENCY
from cutsolver.errors import InputError, ModelTooLarge, warn
from cutsolver.model.features import Support
from cutsolver.model.groups import groups_of, solo_values
from cutsolver.network.internal import input_error, require_power_range
from cutsolver.network.loads import Loads
from cutsolver.results.result import Result
from cutsolver.settings import METHOD_OPTIONS, Settings
from cutsolver.tracking.tracker import Tracker

Run: TypeAlias = Callable[[Tracker, Loads], Iterator[None] | None]
"""Offers sets and reports bounds. As a generator it can be paused, which pricing needs."""

SEPARATION = ("fractional", "cliques")
"""Switches of the cuts at fractional points, which only SCIP asks for."""
CUTS = ("lifting", "group_covers", *SEPARATION)
TREE = ("dominance", "node_limit", "engine_cuts", "sender_branching")
"""Options of every formulation."""
SEARCH_HEURISTICS = ("greedy", "local-search")
_SEARCHING = ("auto", "search")
"""The methods that may end with the search over links. The others are baselines, and stay pure."""
_CLOSING_ITEMS, _CLOSING_WORK = 200, 1_000_000_000
"""On up to so many links at a channel and a level, that search gets so much work."""
_NOT_ON_HIGHS = {"fractional": False, "cliques": False, "group_covers": False}
_NOT_ON_HIGHS |= {"engine_cuts": False, "sender_branching": True}


def require_links(tracker: Tracker) -> None:
    """Where no link is of use, the empty set is the only one to try."""
    if not (tracker.has_solution or tracker.model.loads.size):
        tracker.prove_infeasible("degree bound")


def degree_bound(tracker: Tracker, loads: Loads) -> float:
    """Each link as if it were alone on its best channel, and each node in one link at most."""
    model, instance = tracker.model, tracker.instance
    if model.power_control:
        require_power_range(instance)
    own_channels = instance.channel_labels is not None
    if not (model.rated or own_channels or model.has_rules):
        return loads.degree_bound()
    solo = solo_values(groups_of(model)) if own_channels else model.solo
    if (required := model.required) is not None:
        ends = np.append(instance.senders[required], instance.receivers[required])
        if np.isinf(solo[required]).any() or len(np.unique(ends)) < len(ends):
            tracker.prove_infeasible("degree bound")
    require_links(tracker)
    if model.objective.fair and not tracker.infeasible:  # Each objective rises with every rate.
        links = np.arange(instance.link_count)
        rates = model.solo_rates(links) * (model.bandwidth or 1) * (1 + LENIENCY)
        return set_rule.objective_value(model, Activation(links), rates)
    if model.charges is not None:  # A charge may cancel nearly all that its link earns.
        solo = solo + rounding_error(1.0) * np.abs(model.charges)
    total = loads._replace(weight=np.maximum(solo[loads.link], 0)).degree_bound()
    return total / (model.asked.circuit_power or 1) if model.objective.per_watt else total


def close_the_gap(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Where an LP's bound was too coarse, the search over links still proves a small network."""
    from cutsolver.search.sets import set_search

    model = tracker.model
    items = loads.size * model.channels * (1 if model.levels is None else model.levels.shape[1])
    if items <= _CLOSING_ITEMS and any(model.features in each for each in set_search.ALLOWS):
        yield from set_search.SetSearch(tracker, loads.link).steps(_CLOSING_WORK)


@dataclass(frozen=True)
class Method(Support):
    run: Run
    heuristics: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    switches: tuple[str, ...] = ()
    plugins: bool = False
    """Whether its tree, on SCIP, calls a user's separators and heuristics."""
    idle: tuple[str, ...] = ()
    """Options that it takes with a warning, since it uses them on other models."""
    caveat: str = ""
    """A warning, where it is not the method that its name promises."""
    first_bound: Callable[[Tracker, Loads], float] = degree_bound
    certificate: Callable[[Tracker, Result], dict[str, Any]] | None = None

    @property
    def blocks(self) -> bool:
        """Whether it hands a whole model to a library, which may not look at the clock for long."""
        return len(self.engines) > 1 or "rounding" in self.switches

    @property
    def options(self) -> set[str]:
        """Those that leave a choice."""
        choices = {
            "heuristics": self.heuristics,
            "engine": self.engines[1:],
            "separators": self.plugins,
        }
        return {*self.switches, *self.idle, *(option for option in choices if choices[option])}

    def require(self, settings: Settings, context: str) -> None:
        for option in settings.changed(METHOD_OPTIONS):
            if not (option in self.idle or self._serves(settings, option)):
                if (flag := settings.flag(option)).startswith("your own"):
                    context += "; m2 and its baselines can, on SCIP, for plain link activation"
                raise InputError(f"the method {self.name} cannot serve {flag}{context}")

    def warn_of_what_is_idle(self, settings: Settings) -> None:
        if self.idle and (idle := ", ".join(map(settings.flag, settings.changed(self.idle)))):
            warn(f"the method {self.name} runs no branch-and-cut here, and does not use {idle}")
        if self.caveat:
            warn(self.caveat)

    def steps(self, tracker: Tracker) -> Iterator[None]:
        """The first bound is proved at once, so that there is one however early the work stops."""
        tracker.tighten(self.first_bound(tracker, tracker.model.loads), "degree bound")
        return self._steps(tracker, tracker.model.loads)

    def _steps(self, tracker: Tracker, loads: Loads) -> Iterator[None]:
        try:
            if loads.size and not tracker.infeasible:
                with tracker.pool:
                    yield from self.run(tracker, loads) or ()
                if self.name in _SEARCHING and self.certificate is None and not tracker.finished:
                    yield from close_the_gap(tracker, loads)
        except ModelTooLarge as error:
            raise input_error(tracker.instance, str(error)) from None

    def _serves(self, settings: Settings, option: str) -> bool:
        on_scip = settings.engine != "highs"
        if option == "engine":
            return settings.engine in self.engines
        if option == "separators":
            return self.plugins and on_scip
        if option == "heuristics":
            return bool(self.heuristics) and all(
                self.plugins and on_scip if callable(each) else each in self.heuristics
                for each in settings.heuristics or ()
            )
        possible = on_scip or getattr(settings, option) is not _NOT_ON_HIGHS.get(option)
        return option in self.switches and possible
