"""The search under the rules that the checker knows, and the certificate of its bound."""

import math
from typing import Any

import numpy as np

from cutsolver.checking.proof.document import FORMAT
from cutsolver.checking.proof.links import rounded, whole_values
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, integer_weights, loads_of, weight_unit
from cutsolver.model.results.result import Result
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import finish
from cutsolver.search.heuristics.opening import open_greedily
from cutsolver.search.items import Proof
from cutsolver.search.lanes.space import proof_by_items
from cutsolver.search.searching import Search
from cutsolver.search.spaces import require_space


def run(tracker: Tracker, loads: Loads) -> None:
    open_greedily(tracker, loads)
    if (space := require_space(tracker, loads)) is not None:
        tracker.proof = (search := Search(tracker, space, certified=True)), space.unit
        with tracker.pool:
            finish(search.steps())


def certificate(tracker: Tracker, result: Result) -> dict[str, Any]:
    instance, searched = tracker.instance, tracker.proof
    proofs = [] if searched and result.closed_by == "search" else [_by_sender(instance)]
    proofs += [(searched[1], searched[0].proof())] if searched else []
    bounds = [_bound(instance, *proof) for proof in proofs]
    unit, parts = proofs[bounds.index(min(bounds))]
    return {
        "format": FORMAT,
        "upper_bound": min(bounds),
        "nodes": instance.node_count,
        "links": instance.link_count,
        "solution": [link.index for link in result.links],
        "unit": unit,
        "parts": [{"items": items} for items in parts],
    }


def sender_bound(tracker: Tracker, loads: Loads) -> float:
    """The bound that needs no search: each sender on its heaviest link."""
    heaviest = np.zeros(loads.node_count)
    np.maximum.at(heaviest, loads.sender, loads.weight)
    return math.fsum(heaviest.tolist())


def _by_sender(instance: Instance) -> tuple[float, Proof]:
    loads = loads_of(instance)
    loads = loads.subset(np.argsort(loads.sender, kind="stable"))
    worth, unit = integer_weights(loads.weight, weight_unit(instance))
    return unit, proof_by_items(
        loads.link, worth, np.flatnonzero(np.diff(loads.sender, prepend=-1))
    )


def _bound(instance: Instance, unit: float, parts: Proof) -> float:
    """Exactly as the checker adds it up; then whole, or the next float above."""
    links = [link for items in parts for item in items for link in item["links"]]
    scale = whole_values(instance.weights[links], unit)[1]
    bound = scale * sum(max(item["peak"] for item in items) for items in parts)
    return rounded(bound, math.inf)


def certify_earnings(
    network: Instance, settings: Settings, clock: Clock, enough: float
) -> dict[str, Any]:
    """A certificate of the most that a set weighs. It stops at `enough`, or with the clock."""
    own = Settings(threads=settings.threads, seed=settings.seed, tuning=settings.tuning)
    tracker, loads = (
        Tracker(Model(network), own, None, clock, satisfied=lambda t: t.upper <= enough),
        loads_of(network),
    )
    tracker.tighten(sender_bound(tracker, loads), "degree bound")
    if loads.size and not tracker.finished:
        run(tracker, loads)
    return certificate(tracker, tracker.result())
