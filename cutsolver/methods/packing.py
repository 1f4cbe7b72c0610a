"""The most nodes under a network-wide interference budget (Jagannath, Ganti and Upadhye, 2018)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cutsolver.branch_and_cut.sdp import interior_point
from cutsolver.branch_and_cut.sdp.ellipsoid import signs_within
from cutsolver.branch_and_cut.sdp.relaxations import Relaxed, packing_relaxation
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Progress, Tracker
from cutsolver.model.features import PLAIN, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.network.requirements import require_gains, require_room
from cutsolver.model.results.result import Bounds, plain
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Floats, Ints, no_links
from cutsolver.runtime.constants import LENIENCY, MAX_DENSE_ITEMS, SINR_TOLERANCE
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stopping.supervisor import Supervisor
from cutsolver.runtime.stored_names import exported

DECLARED = Support("pack", PLAIN)
PACKING_METHODS = ("auto", "sdp")
_SAMPLES = 1000
"""Of the Gaussian rounding."""
_SDP_SHARE = 0.8
"""Of the time limit, so that the rounding and the search get some too."""
_MOST_SDP_NODES = 1000
"""The interior-point method takes cubic time."""


@exported
@dataclass(frozen=True, kw_only=True)
class Packing(Bounds):
    """What `pack` returns. It also has the attributes of `Bounds`.

    Attributes:
        nodes: The ids of the active nodes.
        budget: As asked.
        interference: What the nodes use of it.
        relaxation_bound: The semidefinite bound, or None where the network is too large for it.
        rounded: How many nodes the Gaussian rounding alone activates.
    """

    nodes: tuple[str, ...]
    budget: float
    interference: float
    relaxation_bound: float | None
    rounded: int | None

    def to_dict(self) -> dict[str, Any]:
        bound = self.relaxation_bound
        return super().to_dict() | {
            "budget": self.budget,
            "interference": self.interference,
            "relaxation_bound": None if bound is None else plain(bound),
            "rounded": self.rounded,
            "nodes": list(self.nodes),
        }


class _NodeCount(Evaluator):
    """The evaluator of packings. Its activations hold nodes in place of links."""

    def __init__(self, model: Model, budget: float) -> None:
        self.instance, self.budget, self.unit = model.instance, budget, 1.0

    def value(self, candidate: Activation) -> float:
        return float(len(candidate.links))

    def units(self, candidate: Activation) -> int:
        return len(candidate.links)

    def accepts(self, candidate: Activation) -> bool:
        return set_verifier.packing_fits(self.instance, candidate.links, self.budget)


@public
def pack(
    instance: Instance,
    budget: float,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
    interrupts: Interrupts = "return",
) -> Packing:
    """The most nodes whose squared interference, summed over all nodes, is within a budget.

    Args:
        instance: The network. Its links play no part, and rules or pins on them are refused.
        budget: In watts squared.
        method: 'auto' proves the optimum. 'sdp' only gives a semidefinite bound and rounds it.
        time_limit, threads, seed, progress, interrupts: As for `solve`.
    """
    require_instance(instance, "pack")
    model = Model(instance)
    model.require(DECLARED)
    require_gains(instance, "pack")
    settings = Settings(choose("method", method, PACKING_METHODS), time_limit, threads, seed)
    clock = Clock(settings.time_limit)
    supervisor = Supervisor(clock)
    listener = supervisor.relayed(validation.callback(progress))
    budget = validation.number(budget, "budget")
    tracker = Tracker(model, settings, listener, clock, _NodeCount(model, budget))
    packer = _Packer(tracker, budget)
    with ctrl_c.policy(interrupts), clock.catching_interrupts():
        tracker.tighten(instance.node_count, "node count")
        supervisor.run(packer.run)
    tracker.stop()
    nodes = tracker.best.links
    return Packing(
        nodes=tuple(instance.ids[node] for node in nodes),
        budget=budget,
        interference=set_verifier.packing_interference(instance, nodes),
        relaxation_bound=packer.relaxation_bound,
        rounded=packer.rounded,
        **tracker.outcome(),
    )


class _Packer:
    """The semidefinite bound and its rounding, then enumeration, and last the search."""

    def __init__(self, tracker: Tracker, budget: float) -> None:
        self.relaxation_bound: float | None = None
        self.rounded: int | None = None
        self._tracker = tracker
        self._budget = budget
        self._nodes = no_links()
        """Those that fit alone. The relaxation is tighter without the others."""
        self._form = np.empty((0, 0))
        """A set x of those nodes can fit only if x' form x <= 1."""

    def run(self) -> None:
        """Solve the packing, as far as the method and the network's size allow."""
        tracker = self._tracker
        instance = tracker.instance
        method = tracker.settings.method
        own_cost = _own_costs(instance, self._budget)
        self._nodes = nodes = np.flatnonzero(own_cost <= 1)
        most = _MOST_SDP_NODES if method == "sdp" else MAX_DENSE_ITEMS
        require_room(instance, len(nodes), f"packing by {method}", most)
        tracker.tighten(len(nodes), "node count")
        heard = _heard(instance, self._budget, nodes)
        if len(nodes) > _MOST_SDP_NODES:  # The form takes seconds, so the cheapest nodes go first.
            cheapest_first = np.argsort(own_cost[nodes])
            tracker.offer(nodes[_fitting_prefix(heard, cheapest_first)], "greedy")
        self._form = heard @ heard.T
        if len(nodes) <= _MOST_SDP_NODES:
            relaxed = self._relax_and_round()
            self.relaxation_bound = min(relaxed.bound, float(len(nodes)))
            self.rounded = int(tracker.lower)
            if method == "auto":
                self._enumerate(relaxed)
        if method == "auto" and not tracker.finished:
            self._search()

    def _relax_and_round(self) -> Relaxed:
        """Bound by the semidefinite relaxation, and round Gaussian samples of its solution."""
        tracker = self._tracker
        clock = tracker.clock.share(1 if tracker.settings.method == "sdp" else _SDP_SHARE)
        with tracker.heuristic("sdp"):
            relaxed = interior_point.solve(packing_relaxation(self._form), clock)
            tracker.tighten(relaxed.bound, "sdp")
            values, vectors = np.linalg.eigh(relaxed.matrix)
            normal = np.random.default_rng(tracker.settings.seed).normal(
                size=(_SAMPLES, len(values))
            )
            self._offer((normal * np.sqrt(np.maximum(values, 0))) @ vectors.T, "sdp")
        return relaxed

    def _enumerate(self, relaxed: Relaxed) -> None:
        """Look for a set as large as the bound, and lower the bound by 1 while there is none.

        A set's *regret* is what the relaxation's dual says that it loses against the bound. A set
        of m nodes has a regret of at most bound - m, and few sets have so little.
        """
        tracker = self._tracker
        while not tracker.finished:
            size = tracker.upper
            signs = signs_within(relaxed.regret, relaxed.bound - size, tracker.clock)
            if signs is None:
                return
            self._offer(signs, "enumeration")
            tracker.tighten(max(size - 1, tracker.lower), "enumeration")

    def _offer(self, signs: Floats, source: str) -> None:
        """Keep the largest set that fits, of those that the rows of `signs` stand for."""
        tracker = self._tracker
        active = (signs[:, :-1] > 0) == (signs[:, -1:] > 0)  # A row that ends in -1 is flipped.
        fits = ((active @ self._form) * active).sum(axis=1) <= 1
        sizes = np.where(fits, active.sum(axis=1), 0)
        for row in np.argsort(-sizes, kind="stable"):
            if sizes[row] <= tracker.lower or tracker.offer(self._nodes[active[row]], source):
                return

    def _search(self) -> None:
        from cutsolver.search.dense.packing_space import PackingSpace
        from cutsolver.search.searching import run_search

        tracker = self._tracker
        accepts = tracker.evaluator.accepts
        run_search(tracker, PackingSpace.of(tracker.instance, self._nodes, self._form, accepts))


def _fitting_prefix(heard: Floats, order: Ints) -> Ints:
    """The nodes of `order` up to the first with which the budget is exceeded."""
    total = np.zeros(heard.shape[1])
    for count, node in enumerate(order):
        total += heard[node]
        if not (total**2).sum() <= 1:
            return order[:count]
    return order


def _own_costs(instance: Instance, budget: float) -> Floats:
    """The share of the budget that each node takes alone. In blocks, to need no second table."""
    costs = np.empty(instance.node_count)
    for block in np.array_split(np.arange(len(costs)), 1 + len(costs) // 100):
        heard = _heard(instance, budget, block)
        with np.errstate(over="ignore"):
            costs[block] = np.einsum("ij,ij->i", heard, heard)
    return costs


def _heard(instance: Instance, budget: float, nodes: Ints) -> Floats:
    """What each node hears of each of `nodes`, over the root of the budget and rounded down."""
    heard = instance.gain[nodes]
    heard *= instance.power[nodes, None]
    with np.errstate(over="ignore", divide="ignore"):
        reach = np.sqrt(budget) * np.sqrt((1 + SINR_TOLERANCE) * (1 + LENIENCY))
        return np.divide(heard, reach, where=heard > 0, out=heard)
