"""The search under the rules that the checker knows, and the certificate of its bound."""

import json
import math
from typing import Any

import numpy as np

from cutsolver.checking.proof.document import FORMAT
from cutsolver.checking.proof.links import rounded, whole_worths
from cutsolver.formats import files
from cutsolver.methods import searching
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, integer_weights, loads_of, weight_unit
from cutsolver.search.procedure import Proof
from cutsolver.search.spaces.lane_space import proof_by_items
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.result import Result
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.clock import Clock


class Certifier:
    def __init__(self) -> None:
        self._searched: tuple[searching.Search, float] | None = None

    def run(self, tracker: Tracker, loads: Loads) -> None:
        searching.open_greedily(tracker, loads)
        if (space := searching.require_space(tracker, loads)) is not None:
            with ThreadPool(tracker.settings.threads, lambda: tracker.finished) as pool:
                search = searching.Search(tracker, space, pool, certified=True)
                self._searched = search, space.unit
                search.run()

    def certificate(self, instance: Instance, result: Result) -> dict[str, Any]:
        proofs = (
            [_by_sender(instance)] if not self._searched or result.closed_by != "search" else []
        )
        if self._searched:
            search, unit = self._searched
            proofs.append((unit, search.proof()))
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
    scale = whole_worths(instance.weights[links], unit)[1]
    bound = scale * sum(max(item["peak"] for item in items) for items in parts)
    return rounded(bound, math.inf)


def certify_earnings(
    network: Instance, settings: Settings, clock: Clock, enough: float
) -> dict[str, Any]:
    """A certificate of the most that a set weighs. It stops at `enough`, or with the clock."""
    own = Settings(threads=settings.threads, seed=settings.seed, tuning=settings.tuning)
    tracker = Tracker(network, own, None, clock, satisfied=lambda tracker: tracker.upper <= enough)
    certifier, loads = Certifier(), loads_of(network)
    tracker.tighten(sender_bound(tracker, loads), "degree bound")
    if loads.size and not tracker.finished:
        certifier.run(tracker, loads)
    return certifier.certificate(network, tracker.result())


def write_certificate(document: dict[str, Any], target: files.Source) -> None:
    files.write_text(target, json.dumps(document, separators=(",", ":")) + "\n")
