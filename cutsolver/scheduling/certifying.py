"""The certificate of a schedule's bound: its prices, and a proof of what a set earns at them."""

import math
from typing import Any

import numpy as np

from cutsolver.checking.proof import schedules
from cutsolver.checking.schedule_rule import Terms
from cutsolver.methods.certifying import certify_earnings
from cutsolver.network.instance import Instance
from cutsolver.state.result import named_ends, plain
from cutsolver.state.schedule_result import Schedule
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock
from cutsolver.support.errors import warn

_SLACK = 1e-8
"""Relative. The proof of the earnings may stop this far over 1."""


def certificate_of(
    instance: Instance,
    terms: Terms,
    found: Schedule,
    candidates: list[Floats],
    settings: Settings,
    clock: Clock,
) -> dict[str, Any] | None:
    """`candidates` are valid prices, the easiest to prove first. None if nothing can be claimed."""
    if found.value is None:
        warn("no certificate is written, since no schedule exists")
        return None
    sign = 1 if terms.objective == "length" else -1
    stated = found.lower_bound if sign > 0 else found.upper_bound
    assert stated is not None
    promises = [sign * schedules.proved_bound(instance, terms, p, 1 + _SLACK) for p in candidates]
    chosen = [promises.index(max(promises))]
    if chosen != [0] and math.isfinite(clock.remaining):  # The best may not be proved in time.
        chosen.insert(0, 0)
    proofs = []
    for place in chosen:
        prices = candidates[place]
        enough = _enough(instance, terms, prices, min(promises[place], stated))
        network = schedules.earning_network(instance, terms, prices)
        earnings = certify_earnings(network, settings, clock, enough)
        bound = schedules.proved_bound(instance, terms, prices, earnings["upper_bound"])
        proofs.append((sign * min(sign * bound, sign * stated), prices, earnings))
    bound, prices, earnings = max(proofs, key=lambda proof: sign * proof[0])
    if not math.isfinite(bound):
        warn("no certificate is written, since the prices prove no bound yet")
        return None
    if abs(stated - bound) > (0 if terms.integer_slots else 1e-6 * max(abs(stated), -sign)):
        branched = sign * bound >= max(promises)
        cause = "the rest came from branching" if branched else "its proof was stopped early"
        warn(f"the certificate proves the bound {bound:.9g}, and not {stated:.9g}: {cause}")
    lower, upper = (bound, found.value)[::sign]
    slots = [
        {
            "duration": plain(s.duration),
            "links": [named_ends(a.sender, a.receiver) for a in s.links],
        }
        for s in found.slots
    ]
    return {
        "format": schedules.FORMAT,
        "lower_bound": plain(lower),
        "upper_bound": plain(upper),
        "objective": terms.objective,
        "rates": terms.rates,
        "nodes": instance.node_count,
        "links": instance.link_count,
        "prices": list(map(plain, prices.tolist())),
        "earnings": earnings,
        "schedule": {"slots": slots, "routes": found.to_dict()["routes"]},
    }


def _enough(instance: Instance, terms: Terms, prices: Floats, slots: float) -> float:
    """Earnings that prove as much. A frame's bound is rounded up, which leaves them room."""
    if not terms.integer_slots:
        return 1 + _SLACK
    paid = float(schedules.paid(instance, terms, schedules.costs_of(instance, terms, prices)))
    return paid / (slots - 1) * (1 - _SLACK / 10) if slots > 1 else np.inf
