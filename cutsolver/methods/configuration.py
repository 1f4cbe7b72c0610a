"""The keywords of `solve`, checked and split into what is solved and how; and one run of them."""

import functools
from dataclasses import dataclass, fields, replace
from typing import Any

from cutsolver.checking.tracking import starting
from cutsolver.checking.tracking.checkpoint import Checkpoint
from cutsolver.checking.tracking.tracker import Progress, Tracker
from cutsolver.methods.catalogue import method_for
from cutsolver.methods.method import Method
from cutsolver.methods.relaxed_bounds import beside_its_relaxations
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
_HASHABLE_TYPES = frozenset((type(None), bool, int, float, str, tuple))
_MOST_UNSUPERVISED = 2500
"""Links times channels. On no more, every step is short, and a thread would cost as much."""
_LINKS_PER_NODE = 6
"""In that count, a node costs about as much as so many links."""


@dataclass(frozen=True)
class Configuration:
    """All that a solve is asked, apart from its network and its files."""

    problem: ProblemOptions
    settings: Settings

    @staticmethod
    def of(method: str, options: dict[str, Any]) -> "Configuration":
        """The configuration for a method's name and any keywords of `solve`."""
        if LEVELS_DBM in options:
            options = in_linear_units(options)
        unknown_names = options.keys() - OPTION_NAMES
        if unknown_names:
            raise unknown("option", min(unknown_names), SOLVE_KEYWORDS)
        if _can_be_remembered(method, options):
            return _remembered(method, **options)
        return _checked(method, **options)

    def to_dict(self) -> dict[str, Any]:
        return self.settings.to_dict() | self.problem.stated

    def with_settings(self, **changes: Any) -> "Configuration":
        return Configuration(self.problem, replace(self.settings, **changes))

    def method_on_some_network(self, extras: Feature = _NOTHING) -> Method:
        """The method for the simplest network. So a call can be refused before a file is read."""
        refusals = []
        for features in self.problem.possible_features:
            try:
                return method_for(features | extras, self.settings, self.problem.channels)
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def pose(self, instance: Instance, extras: Feature = _NOTHING) -> tuple[Model, Method]:
        """The model on this network, and the method that serves it with the call's `extras`."""
        model = Model.of(instance, self.problem)
        features = model.features | extras if extras else model.features
        method = method_for(features, self.settings, model.channels)
        method.takes.warn_of_what_is_idle(method.name, self.settings)
        model.warn_of_idle_facts()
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
        """Run a method on a model, within the time limit and within that of any outer `clock`.

        `start` is a first solution, as the user gave it.
        """
        clock = Clock(self.settings.time_limit, clock)
        supervisor = Supervisor(clock)
        listener = supervisor.relayed(validation.callback(progress))
        tracker = Tracker(model, self.settings, listener, clock)
        tracker.checkpoint = checkpoint
        tracker.workers = workers
        with clock.catching_interrupts():
            if checkpoint is not None:
                checkpoint.open(tracker)
            if start is not None:
                starting.offer_start(tracker, start)
            steps = method.steps(tracker)
            if method.takes_any_bound:
                steps = beside_its_relaxations(tracker, steps)
            work = functools.partial(finish, steps)
            if _is_small(model) and not method.blocks:
                survive(work)  # On this thread. The supervisor uses one that it can leave behind.
            else:
                supervisor.run(work)
        result = tracker.result()
        if checkpoint is not None:
            checkpoint.close()
        return result, tracker


def _is_small(model: Model) -> bool:
    size = max(_LINKS_PER_NODE * model.instance.node_count, model.instance.link_count)
    return size * model.channels <= _MOST_UNSUPERVISED


def _checked(method: str, **options: Any) -> Configuration:
    problem = {key: options.pop(key) for key in PROBLEM_OPTIONS if key in options}
    return Configuration(ProblemOptions(**problem), Settings(method, **options))


def _can_be_remembered(method: str, options: dict[str, Any]) -> bool:
    """Whether all values are immutable. A tuple counts only if it is empty."""
    if type(method) is not str or not _HASHABLE_TYPES.issuperset(map(type, options.values())):
        return False
    return not any(value for value in options.values() if type(value) is tuple)


_remembered = functools.lru_cache(32, typed=True)(_checked)
"""A loop of small solves would spend a tenth of its time checking the same options."""
