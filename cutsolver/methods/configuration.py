"""The keywords of `solve`, checked and parted into what is solved and how; and one run of them."""

import functools
from dataclasses import dataclass, fields, replace
from typing import Any

from cutsolver.checking.tracking import starting
from cutsolver.checking.tracking.checkpoint import Checkpoint
from cutsolver.checking.tracking.tracker import Progress, Tracker
from cutsolver.methods.catalogue import method_for
from cutsolver.methods.method import Method
from cutsolver.model.features import F, Feature
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVELS_DBM
from cutsolver.model.model import Model
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.model.results.result import Result
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, unknown
from cutsolver.runtime.parallel.worker_pool import WorkerPool
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.supervisor import Supervisor, survive
from cutsolver.runtime.turns import finish

OPTION_NAMES = [*(each.name for each in fields(Settings)[1:] if each.repr), *PROBLEM_OPTIONS]
SOLVE_KEYWORDS = [*OPTION_NAMES, LEVELS_DBM]
SOLVE_DEFAULTS = Settings().to_dict() | ProblemOptions().to_dict()
_NOTHING = F(0)
_PLAIN_TYPES = frozenset((type(None), bool, int, float, str, tuple))
_SMALL = 2500
"""Links, or a sixth as many nodes."""


@dataclass(frozen=True)
class Configuration:
    problem: ProblemOptions
    settings: Settings

    @staticmethod
    def of(method: str, options: dict[str, Any]) -> "Configuration":
        if LEVELS_DBM in options:
            options = in_linear_units(options)
        for name in options.keys() - OPTION_NAMES:
            raise unknown("option", name, SOLVE_KEYWORDS)
        plain = _PLAIN_TYPES.issuperset(map(type, options.values())) and type(method) is str
        plain = plain and not any(value for value in options.values() if type(value) is tuple)
        return (_remembered if plain else _parted)(method, **options)

    def to_dict(self) -> dict[str, Any]:
        return self.settings.to_dict() | self.problem.stated

    def with_settings(self, **changes: Any) -> "Configuration":
        return Configuration(self.problem, replace(self.settings, **changes))

    def method_on_some_network(self, extras: Feature = _NOTHING) -> Method:
        """Refuse before a file is read whatever cannot be served, with a rate table or without."""
        refusals = []
        for features in self.problem.possible_features:
            try:
                return method_for(features | extras, self.settings, self.problem.channels)
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def pose(self, instance: Instance, extras: Feature = _NOTHING) -> tuple[Model, Method]:
        model = Model.of(instance, self.problem)
        method = method_for(
            model.features | extras if extras else model.features, self.settings, model.channels
        )
        method.takes.warn_of_what_is_idle(method.name, self.settings)
        return model, method

    def solve(
        self, instance: Instance, progress: Progress | None = None, clock: Clock | None = None
    ) -> Result:
        return self.run(*self.pose(instance), progress, clock)[0]

    def run(
        self,
        model: Model,
        method: Method,
        progress: Progress | None = None,
        clock: Clock | None = None,
        start: Any = None,
        checkpoint: Checkpoint | None = None,
        workers: WorkerPool | None = None,
    ) -> tuple[Result, Tracker]:
        """`start` is a first solution, as the user gave it."""
        supervisor = Supervisor(clock := Clock(self.settings.time_limit, clock))
        listener = supervisor.relayed(validation.callback(progress))
        tracker, instance = Tracker(model, self.settings, listener, clock), model.instance
        tracker.checkpoint, tracker.workers = checkpoint, workers
        with clock.catching_interrupts():
            if checkpoint is not None:
                checkpoint.open(tracker)
            if start is not None:
                starting.offer_start(tracker, start)
            work = functools.partial(finish, method.steps(tracker))
            small = max(6 * instance.node_count, instance.link_count) * model.channels <= _SMALL
            if small and not method.blocks:
                survive(work)  # Each step is short, and a thread would cost as much as the solve.
            else:
                supervisor.run(work)
        result = tracker.result()
        if checkpoint is not None:
            checkpoint.close()
        return result, tracker


def _parted(method: str, **options: Any) -> Configuration:
    problem = {key: options.pop(key) for key in PROBLEM_OPTIONS if key in options}
    return Configuration(ProblemOptions(**problem), Settings(method, **options))


_remembered = functools.lru_cache(32, typed=True)(_parted)
"""A loop of small solves would spend a tenth of its time checking the same options."""
