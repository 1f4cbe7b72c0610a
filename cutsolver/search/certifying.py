"""A search that prunes only as the checker can, and the certificate of its bound.

docs/certificates.md gives the form of a certificate. In short, it cuts the links into parts and
claims a peak for each item of each part, and the parts' highest peaks add up to the bound.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.proof.document import FORMAT
from cutsolver.checking.proof.links import rounded, whole_values
from cutsolver.checking.proof.whole import net_of_costs
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, integer_weights, loads_of, weight_unit
from cutsolver.model.results.result import Result, TracePoint
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import finish
from cutsolver.search.heuristics.opening import open_greedily
from cutsolver.search.items import Proof
from cutsolver.search.lanes.space import proof_by_items
from cutsolver.search.searching import Search
from cutsolver.search.spaces import require_space


class _ScaledProof(NamedTuple):
    """A proof, with the weight that a value of 1 stands for in it."""

    unit: float
    parts: Proof


def run(tracker: Tracker, loads: Loads) -> None:
    """Solve by a certified search. It and its unit stay in `tracker.proof`, for `certificate`."""
    open_greedily(tracker, loads)
    space = require_space(tracker, loads)
    if space is None:
        return
    search = Search(tracker, space, certified=True)
    tracker.proof = search, space.unit
    with tracker.pool:
        finish(search.steps())


def certificate(tracker: Tracker, result: Result) -> dict[str, Any]:
    """The certificate of a solve by `run`, with the search's proof or a better one without it."""
    instance = tracker.instance
    proofs = []
    if not tracker.proof or result.closed_by != "search":
        proofs.append(_proof_by_senders(instance))
    if tracker.proof:
        search, unit = tracker.proof
        proofs.append(_ScaledProof(unit, search.proof()))
    bounds = [_bound_of(proof, instance) for proof in proofs]
    best = proofs[bounds.index(min(bounds))]
    return {
        "format": FORMAT,
        "upper_bound": min(bounds),
        "nodes": instance.node_count,
        "links": instance.link_count,
        "solution": [link.index for link in result.links],
        "unit": best.unit,
        "parts": [{"items": items} for items in best.parts],
    }


def run_with_costs(tracker: Tracker, _: Loads) -> None:
    """`run` on the weights less the senders' costs. Its own tracker stays in `tracker.proof`."""
    inner = tracker.proof = _tracker_net_of_costs(tracker)
    loads = inner.model.loads
    inner.tighten(sender_bound(inner, loads), "degree bound")
    if loads.size:
        run(inner, loads)


def certificate_with_costs(tracker: Tracker, result: Result) -> dict[str, Any]:
    """The certificate of a solve by `run_with_costs`."""
    inner: Tracker = tracker.proof or _tracker_net_of_costs(tracker)
    return certificate(inner, inner.result()) | {"solution": tracker.best.links.tolist()}


def _tracker_net_of_costs(outer: Tracker) -> Tracker:
    """A tracker on the network without costs, which passes on what it finds."""

    def pass_on(point: TracePoint) -> None:
        outer.offer(inner.best, point.source)
        outer.tighten(point.upper_bound, point.source)

    settings = replace(outer.settings, time_limit=None)
    model = Model(net_of_costs(outer.instance))
    inner = Tracker(model, settings, pass_on, outer.clock, statistics=outer.statistics)
    if outer.start is not None:
        inner.take_start(outer.start)
    return inner


def certify_earnings(
    network: Instance, settings: Settings, clock: Clock, enough: float
) -> dict[str, Any]:
    """A certificate of the most that a feasible set weighs, under a master's prices as weights.

    The search stops once its bound is down to `enough`, or with the clock.
    """

    def is_satisfied(tracker: Tracker) -> bool:
        return tracker.upper <= enough

    search_settings = Settings(threads=settings.threads, seed=settings.seed, tuning=settings.tuning)
    tracker = Tracker(Model(network), search_settings, None, clock, satisfied=is_satisfied)
    loads = loads_of(network)
    tracker.tighten(sender_bound(tracker, loads), "degree bound")
    if loads.size and not tracker.finished:
        run(tracker, loads)
    return certificate(tracker, tracker.result())


def sender_bound(tracker: Tracker, loads: Loads) -> float:
    """The bound that needs no search: each sender on its heaviest link."""
    heaviest = np.zeros(loads.node_count)
    np.maximum.at(heaviest, loads.sender, loads.weight)
    return math.fsum(heaviest.tolist())


def _proof_by_senders(instance: Instance) -> _ScaledProof:
    """The proof of `sender_bound`."""
    loads = loads_of(instance)
    loads = loads.subset(np.argsort(loads.sender, kind="stable"))
    values, unit = integer_weights(loads.weight, weight_unit(instance))
    sender_starts = np.flatnonzero(np.diff(loads.sender, prepend=-1))
    return _ScaledProof(unit, proof_by_items(loads.link, values, sender_starts))


def _bound_of(proof: _ScaledProof, instance: Instance) -> float:
    """The bound that a proof claims, added up exactly as the checker does, and rounded up."""
    links = []
    sum_of_peaks = 0
    for items in proof.parts:
        sum_of_peaks += max(item["peak"] for item in items)
        for item in items:
            links += item["links"]
    _, scale = whole_values(instance.weights[links], proof.unit)
    return rounded(scale * sum_of_peaks, math.inf)
