"""How a problem declares its methods and options, and the frame that every solve runs in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cutsolver.methods import starting
from cutsolver.methods.catalogue import METHOD_NAMES
from cutsolver.network.instance import Instance
from cutsolver.network.internal import input_error, require_gains, require_radio
from cutsolver.network.loads import Loads, loads_of
from cutsolver.network.views import at_levels, on_channels, with_duties
from cutsolver.search.space import Space
from cutsolver.state.checkpoint import Checkpoint
from cutsolver.state.result import Result
from cutsolver.state.settings import METHOD_OPTIONS, PROBLEM_OPTIONS, Settings
from cutsolver.state.tracker import Progress, Tracker
from cutsolver.support import validation
from cutsolver.support.clock import Clock
from cutsolver.support.errors import InputError, ModelTooLarge
from cutsolver.support.supervisor import Supervisor, survive
from cutsolver.support.worker_pool import WorkerPool

SEPARATION = ("fractional", "cliques")
"""Switches of the cuts at fractional points, which only SCIP asks for."""
CUTS = ("lifting", "group_covers", *SEPARATION)
TREE = ("dominance", "node_limit", "engine_cuts", "sender_branching")
"""Options of every formulation."""
_NOT_ON_HIGHS = {"fractional": False, "cliques": False, "group_covers": False}
_NOT_ON_HIGHS |= {"engine_cuts": False, "sender_branching": True}
LONG_RUNS = ("checkpoint", "workers")
SEARCH_HEURISTICS = ("greedy", "local-search")
_SMALL = 2500
"""Links, or a sixth as many nodes."""


@dataclass(frozen=True)
class Method:
    """A function that offers sets and reports bounds, and what a user may ask of it."""

    run: Callable[[Tracker, Loads], None]
    heuristics: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    switches: tuple[str, ...] = ()
    plugins: bool = False
    """Whether its tree, on SCIP, calls a user's separators and heuristics."""
    long_runs: tuple[str, ...] = ()
    """Which of 'checkpoint' and 'workers' it can serve."""

    @property
    def blocks(self) -> bool:
        """Whether it hands a whole model to a library, which may not look at the clock for long."""
        return bool(self.options & {"engine", "rounding"})

    @property
    def options(self) -> set[str]:
        """Those that leave a choice."""
        choices = {
            "heuristics": self.heuristics,
            "engine": self.engines[1:],
            "separators": self.plugins,
        }
        return {*self.switches, *(option for option in choices if choices[option])}

    def serves(self, settings: Settings, option: str) -> bool:
        if option == "engine":
            return settings.engine in self.engines
        on_scip = settings.engine != "highs"
        if option == "separators":
            return self.plugins and on_scip
        if option == "heuristics":
            return bool(self.heuristics) and all(
                self.plugins and on_scip if callable(each) else each in self.heuristics
                for each in settings.heuristics or ()
            )
        possible = on_scip or getattr(settings, option) is not _NOT_ON_HIGHS.get(option)
        return option in self.switches and possible


@dataclass(frozen=True)
class Problem:
    options: tuple[str, ...]
    """The one that asks for this problem, and then those that it composes with."""
    methods: Mapping[str, Method]
    space: Callable[[Tracker, Loads], Space | None] = lambda *_: None
    """For callers that sample sets themselves. None if there is none, or it is too large."""
    inner: Callable[[Tracker], Tracker] = lambda tracker: tracker
    """The tracker that `space` takes, if that is over other links than the instance's."""
    first_bound: Callable[[Tracker, Loads], float] = lambda _, loads: loads.degree_bound()
    """Quick to prove. It may refuse an instance that the problem has no answer for."""
    view: Callable[[Instance], Instance] = lambda instance: instance
    """Makes the network that answers are held to."""
    refusals: Mapping[str, str] = field(default_factory=dict)
    """Why it does not compose with an option."""
    asked_by: str = ""
    """The flag that asks for this problem, if that is no setting."""

    def method(self, settings: Settings) -> Method:
        """What `settings` ask for. Whatever cannot be served is refused by name."""
        name = validation.choose("method", settings.method, METHOD_NAMES)
        cause = self.asked_by or " with ".join(map(settings.flag, settings.changed(self.options)))
        for option in settings.changed(PROBLEM_OPTIONS):
            if option not in self.options:
                reason = f": {self.refusals[option]}" if option in self.refusals else ""
                raise InputError(f"{cause} cannot be combined with {settings.flag(option)}{reason}")
        if name not in self.methods:
            able = ", ".join(self.methods)
            cause = cause or "link activation, without --objective rate and --power-control"
            raise InputError(f"the method {name} cannot serve {cause}; these can: {able}")
        for option in settings.changed(METHOD_OPTIONS):
            if not self.methods[name].serves(settings, option):
                context = f" with {cause}" if cause else ""
                if settings.flag(option).startswith("your own"):
                    context += "; m2 and its baselines can, on SCIP, for plain link activation"
                raise InputError(f"the method {name} cannot serve {settings.flag(option)}{context}")
        return self.methods[name]

    def pose(self, instance: Instance, settings: Settings) -> tuple[Instance, Settings]:
        """The network that answers are held to, and the settings with its number of channels."""
        instance, channels = on_channels(instance, settings.channels)
        instance = at_levels(instance, settings.power_levels)
        require_radio(instance, settings.objective == "rate")
        if settings.power_control:
            require_gains(instance, "--power-control")
        rated = settings.objective == "rate"
        instance = with_duties(instance, settings.serve_all, rated, settings.bandwidth)
        if channels != settings.channels:
            settings = replace(settings, channels=channels)
        return self.view(instance), settings

    def solve(
        self,
        instance: Instance,
        settings: Settings,
        progress: Progress | None = None,
        clock: Clock | None = None,
        start: Any = None,
        checkpoint: Checkpoint | None = None,
        workers: WorkerPool | None = None,
    ) -> Result:
        """`start` is a first solution, as the user gave it."""
        supervisor = Supervisor(clock := Clock(settings.time_limit, clock))
        listener = supervisor.relayed(validation.callback(progress))
        instance, settings = self.pose(instance, settings)
        tracker = Tracker(instance, settings, listener, clock)
        tracker.checkpoint, tracker.workers = checkpoint, workers
        with clock.catching_interrupts():
            if checkpoint is not None:
                checkpoint.open(tracker)
            if start is not None:
                starting.offer_start(tracker, start)
            work = self._prepare(tracker)
            small = max(6 * instance.node_count, instance.link_count) * settings.channels <= _SMALL
            if small and not self.method(settings).blocks:
                survive(work)  # Each step is short, and a thread would cost as much as the solve.
            else:
                supervisor.run(work)
        result = tracker.result()
        if checkpoint is not None:
            checkpoint.close()
        return result

    def run(self, tracker: Tracker) -> None:
        """A solve inside work that is already supervised."""
        self._prepare(tracker)()

    def _prepare(self, tracker: Tracker) -> Callable[[], None]:
        """Prove the first bound, so that there is one however early the work stops."""
        method, loads = self.method(tracker.settings), loads_of(tracker.instance)
        tracker.tighten(self.first_bound(tracker, loads), "degree bound")

        def work() -> None:
            try:
                if loads.size or not (tracker.has_solution or tracker.finished):
                    method.run(tracker, loads)
            except ModelTooLarge as error:
                raise input_error(tracker.instance, str(error)) from None

        return work
