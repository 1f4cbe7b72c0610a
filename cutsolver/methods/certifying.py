"""The search under the rules that the checker knows, and the certificate of its bound."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking.proof.document import FORMAT, MOST_CELLS
from cutsolver.checking.proof.links import whole_worths
from cutsolver.methods import searching
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, loads_of, weight_unit, whole_weights
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Searchable
from cutsolver.search.lane_space import Space
from cutsolver.search.lane_sweep import LaneSweep
from cutsolver.search.sweep import Sweep
from cutsolver.state.result import Result
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints

_Items = list[dict[str, Any]]


class Certifier:
    """Every peak of a sweep is valid at every moment, so the claims are read off at the end."""

    def __init__(self) -> None:
        self._searched: tuple[searching.Search, float] | None = None

    def run(self, tracker: Tracker, loads: Loads) -> None:
        searching.open_greedily(tracker, loads)
        if (space := searching.require_space(tracker, loads)) is not None:
            with Crew(tracker.settings.threads, lambda: tracker.finished) as crew:
                search = searching.Search(tracker, space, crew, lists=False)
                self._searched = search, space.unit
                search.run()

    def certificate(self, instance: Instance, result: Result) -> dict[str, Any]:
        proofs = (
            [_by_sender(instance)] if not self._searched or result.closed_by != "search" else []
        )
        if self._searched:
            search, unit = self._searched
            proofs.append((unit, [part for piece in search.proof() for part in _parts(piece)]))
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


def _by_sender(instance: Instance) -> tuple[float, list[_Items]]:
    loads = loads_of(instance)
    loads = loads.subset(np.argsort(loads.sender, kind="stable"))
    worth, unit = whole_weights(loads.weight, weight_unit(instance))
    return unit, _apart(loads.link, worth, np.flatnonzero(np.diff(loads.sender, prepend=-1)))


def _apart(links: Ints, worth: Ints, starts: Ints) -> list[_Items]:
    """A part for each item."""
    pieces = zip(np.split(links, starts)[1:], np.split(worth, starts)[1:], strict=True)
    return [[{"links": own.tolist(), "peak": int(w.max()), "reserves": []}] for own, w in pieces]


def _parts(piece: Sweep | Searchable) -> list[_Items]:
    if isinstance(piece, Space):
        return _apart(piece.link, piece.worth, piece.first[:-1])
    assert isinstance(piece, LaneSweep) and isinstance(piece.space, Space)
    space = piece.space
    items: _Items = [
        {
            "links": space.link[space.first[item] : space.first[item + 1]].tolist(),
            "peak": piece.peak.item(place),
            "reserves": piece.reserves(place),
        }
        for place, item in enumerate(piece.order)
    ]
    room = MOST_CELLS // len(space.link) // len(items) - 1
    for item in items:  # Reserves only speed the check up, and the highest levels most.
        del item["reserves"][: max(0, len(item["reserves"]) - room)]
    return [items]


def _bound(instance: Instance, unit: float, parts: list[_Items]) -> float:
    """Exactly as the checker adds it up; then whole, or the next float above."""
    links = [link for items in parts for item in items for link in item["links"]]
    scale = whole_worths(instance.weights[links], unit)[1]
    bound = scale * sum(max(item["peak"] for item in items) for items in parts)
    if bound.denominator == 1 and bound < 2**100:
        return int(bound)
    return float(bound) if Fraction(float(bound)) >= bound else math.nextafter(bound, math.inf)
