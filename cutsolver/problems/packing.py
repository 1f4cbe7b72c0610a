"""The most nodes under a network-wide interference budget (Jagannath, Ganti and Upadhye, 2018)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cutsolver import checks, verifier
from cutsolver.arrays import Floats, Ints
from cutsolver.clock import Clock
from cutsolver.constants import SINR_TOLERANCE
from cutsolver.instance import Instance
from cutsolver.result import Bounds, plain
from cutsolver.settings import Settings, choose
from cutsolver.tracker import Progress, Tracker
from cutsolver.verifier import Activation

PACKING_METHODS = ("auto", "sdp")
_SAMPLES = 1000
_MOST_SDP_NODES = 300
_LARGEST_COST = 1e4
"""Of one entry of the form, in budgets. Capping it relaxes the row, and keeps SCS converging."""


@dataclass(frozen=True, kw_only=True)
class Packing(Bounds):
    nodes: tuple[str, ...]
    budget: float
    interference: float
    relaxation_bound: float | None
    """The semidefinite bound; None where the network is too large for it."""
    rounded: int | None
    """How many nodes the Gaussian rounding alone activates."""

    def to_dict(self) -> dict[str, Any]:
        bound = self.relaxation_bound
        return super().to_dict() | {
            "budget": self.budget,
            "interference": self.interference,
            "relaxation_bound": None if bound is None else plain(bound),
            "rounded": self.rounded,
            "nodes": list(self.nodes),
        }


class _NodeTracker(Tracker):
    """Its activations hold nodes in place of links."""

    budget: float

    def _objective_unit(self) -> float:
        return 1.0

    def _value(self, candidate: Activation) -> float:
        return float(len(candidate.links))

    def _feasible(self, candidate: Activation) -> bool:
        return verifier.packing_fits(self.instance, candidate.links, self.budget)


def pack(
    instance: Instance,
    budget: float,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Packing:
    """The most nodes whose squared interference, summed over all nodes, is at most `budget`.

    `auto` proves the optimum. `sdp` gives the paper's bound and rounding alone.
    """
    settings = Settings(choose("method", method, PACKING_METHODS), time_limit, threads, seed)
    tracker = _NodeTracker(instance, settings, progress)
    tracker.budget = checks.number(budget, "budget")
    if method == "sdp" and instance.node_count > _MOST_SDP_NODES:
        raise instance._error(
            f"the sdp model is too large to build: {instance.node_count:,} nodes, "
            f"over the limit of {_MOST_SDP_NODES}"
        )
    tracker.tighten(instance.node_count, "node count")
    bound, rounded = None, None
    with tracker.clock.catching_interrupts():
        form = _form(instance, tracker.budget)
        if instance.node_count <= _MOST_SDP_NODES:
            bound, rounded = _relax_and_round(tracker, form)
        if method == "auto" and not tracker.finished:
            _search(tracker, form)
    nodes = tracker.best.links
    return Packing(
        nodes=tuple(instance.ids[node] for node in nodes),
        budget=tracker.budget,
        interference=verifier.packing_interference(instance, nodes),
        relaxation_bound=bound,
        rounded=rounded,
        **tracker.outcome(),
    )


def _form(instance: Instance, budget: float) -> Floats:
    """F over the budget, rounded down: a set x can fit only if x' F x <= 1."""
    heard = instance.gain * instance.power[:, None]
    with np.errstate(over="ignore", divide="ignore"):
        reach = np.sqrt(budget) * np.sqrt((1 + SINR_TOLERANCE) * (1 + 1e-12))
        heard = np.minimum(np.divide(heard, reach, where=heard > 0, out=heard), 1e100)
    return np.minimum(heard @ heard.T, _LARGEST_COST)


def _relax_and_round(tracker: _NodeTracker, form: Floats) -> tuple[float, int]:
    from cutsolver.engines import scs
    from cutsolver.formulations.semidefinite import packing_relaxation

    # A node over the budget on its own is off in every set. Leaving it out only tightens the bound.
    nodes = np.flatnonzero(form.diagonal() <= 1)
    if not len(nodes):
        tracker.tighten(0, "sdp")
        return 0.0, 0
    form = form[np.ix_(nodes, nodes)]
    share = 1 if tracker.settings.method == "sdp" else 0.3
    clock = Clock(share * tracker.clock.remaining, tracker.clock)
    with tracker.heuristic("sdp"):
        relaxed = scs.solve(packing_relaxation(form), clock, 2000, 1e-5)
        tracker.tighten(relaxed.bound, "sdp")
        values, vectors = np.linalg.eigh(relaxed.matrix)
        normal = np.random.default_rng(tracker.settings.seed).normal(size=(_SAMPLES, len(values)))
        signs = (normal * np.sqrt(np.maximum(values, 0))) @ vectors.T > 0
        active = signs[:, :-1] == signs[:, -1:]  # A sample whose last sign is -1 is flipped.
        sizes = active.sum(axis=1) * (((active @ form) * active).sum(axis=1) <= 1)
        tracker.offer(nodes[active[np.argmax(sizes)]], "sdp")
    return min(relaxed.bound, float(len(nodes))), int(tracker.lower)


def _search(tracker: _NodeTracker, form: Floats) -> None:
    from cutsolver.methods.search import run_search
    from cutsolver.search import _dense
    from cutsolver.search.dense import DenseSpace, require_room

    nodes = np.flatnonzero(form.diagonal() <= 1)
    require_room(tracker.instance, len(nodes), "packing")
    effect, ones = form[np.ix_(nodes, nodes)], np.ones(len(nodes))
    worth, own = np.ones(len(nodes), np.int64), np.eye(len(nodes), dtype=bool)
    model = _dense.Dense(_dense.PACKING, effect, own, effect[own], ones, ones, ones, 0 * worth)

    def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
        return (chosen, worth[: len(chosen.links)]) if tracker._feasible(chosen) else None

    tracker.tighten(len(nodes), "node count")
    if not tracker.finished:
        run_search(tracker, DenseSpace(tracker.instance, model, nodes, worth, 1.0, judge))
