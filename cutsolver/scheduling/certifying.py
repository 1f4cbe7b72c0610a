"""The certificate of a schedule's bound: its prices, and a proof of what a set earns at them.

If no set earns more than E at some prices, then the prices divided by E are valid (Farley, 1990).
The proof of E is an ordinary certificate of `solve`, with the prices as weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.proof import schedules
from cutsolver.model.model import Model
from cutsolver.model.results.result import named_ends, plain
from cutsolver.model.results.schedule import Schedule
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import warn
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.certifying import certify_earnings

_SLACK = 1e-8
"""Relative. The proof of the earnings may stop this far over 1."""
_TOLERATED_LOSS = 1e-6
"""Relative, and for a fair objective under 1 absolute. A certificate may fall short of the
result's bound by so much without a warning."""


class _PriceProof(NamedTuple):
    bound: float
    """On the schedule's objective."""
    prices: Floats
    earnings: dict[str, Any]
    """The certificate of the most that a set earns at the prices."""


def certificate_of(
    model: Model,
    found: Schedule,
    candidates: list[Floats],
    settings: Settings,
    clock: Clock,
) -> dict[str, Any] | None:
    """The certificate as a JSON document, or None, with a warning, if nothing can be claimed.

    `candidates` are valid prices over the instance's links, the easiest to prove first.
    """
    if found.value is None:
        warn("no certificate is written, since no schedule exists")
        return None
    stated = found.lower_bound if model.objective.minimised else found.upper_bound
    assert stated is not None

    def strength(bound: float) -> float:
        """Higher for a tighter bound, whether the objective is minimised or maximised."""
        return bound if model.objective.minimised else -bound

    def prove(prices: Floats, hoped: float) -> _PriceProof:
        enough = _sufficient_earnings(model, prices, min(hoped, stated))
        network = schedules.earning_network(model, prices)
        earnings = certify_earnings(network, settings, clock, enough)
        bound = schedules.proved_bound(model, prices, earnings["upper_bound"])
        return _PriceProof(min(bound, stated, key=strength), prices, earnings)

    hoped_bounds = [schedules.proved_bound(model, prices, 1 + _SLACK) for prices in candidates]
    best_hoped = max(hoped_bounds, key=strength)
    tried = [hoped_bounds.index(best_hoped)]
    if tried != [0] and math.isfinite(clock.remaining):  # The best may not be proved in time.
        tried.insert(0, 0)
    proofs = [prove(candidates[place], hoped_bounds[place]) for place in tried]
    best = max(proofs, key=lambda proof: strength(proof.bound))

    if not math.isfinite(best.bound):
        warn("no certificate is written, since the prices prove no bound yet")
        return None
    if abs(stated - best.bound) > _tolerated_loss(model, stated):
        finished = strength(best.bound) >= strength(best_hoped)
        cause = "the rest came from branching" if finished else "its proof was stopped early"
        warn(f"the certificate proves the bound {best.bound:.15g}, and not {stated:.15g}: {cause}")
    return _document(model, found, best)


def _sufficient_earnings(model: Model, prices: Floats, bound: float) -> float:
    """The earnings at which the proof may stop, since they prove `bound` already.

    A frame's bound is rounded up, so anything over `bound - 1` slots will do.
    """
    if not model.integer_slots:
        return 1 + _SLACK
    if bound <= 1:
        return np.inf
    paid = float(schedules.paid(model, schedules.costs_of(model, prices)))
    return paid / (bound - 1) * (1 - _SLACK / 10)


def _tolerated_loss(model: Model, stated: float) -> float:
    if model.integer_slots:
        return 0
    size = abs(stated) if model.objective.minimised else max(abs(stated), 1)
    return _TOLERATED_LOSS * size


def _document(model: Model, found: Schedule, proof: _PriceProof) -> dict[str, Any]:
    """The certificate in its stored layout. The schedule itself proves the other bound."""
    assert found.value is not None
    if model.objective.minimised:
        lower, upper = proof.bound, found.value
    else:
        lower, upper = found.value, proof.bound
    slots = []
    for slot in found.slots:
        links = [named_ends(link.sender, link.receiver) for link in slot.links]
        slots.append({"duration": plain(slot.duration), "links": links})
    return {
        "format": schedules.FORMAT,
        "lower_bound": plain(lower),
        "upper_bound": plain(upper),
        "objective": model.objective.name,
        "rates": model.curve.name,
        "nodes": model.instance.node_count,
        "links": model.instance.link_count,
        "prices": [plain(price) for price in proof.prices.tolist()],
        "earnings": proof.earnings,
        "schedule": {"slots": slots, "routes": found.to_dict()["routes"]},
    }
