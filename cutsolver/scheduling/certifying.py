"""The certificate of a schedule's bound: its prices, and a proof of what a set earns at them."""

import math
from typing import Any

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
_WORTH_A_WARNING = 1e-6
"""Relative, and for a fair objective under 1 absolute. So much may a certificate fall short."""


def certificate_of(
    model: Model,
    found: Schedule,
    candidates: list[Floats],
    settings: Settings,
    clock: Clock,
) -> dict[str, Any] | None:
    """`candidates` are valid prices, the easiest to prove first. None if nothing can be claimed."""
    if found.value is None:
        warn("no certificate is written, since no schedule exists")
        return None
    sign = 1 if model.objective.minimised else -1
    stated = found.lower_bound if sign > 0 else found.upper_bound
    assert stated is not None
    promises = [sign * schedules.proved_bound(model, p, 1 + _SLACK) for p in candidates]
    chosen = [promises.index(max(promises))]
    if chosen != [0] and math.isfinite(clock.remaining):  # The best may not be proved in time.
        chosen.insert(0, 0)
    proofs = []
    for place in chosen:
        prices = candidates[place]
        enough = _enough(model, prices, min(promises[place], stated))
        network = schedules.earning_network(model, prices)
        earnings = certify_earnings(network, settings, clock, enough)
        bound = schedules.proved_bound(model, prices, earnings["upper_bound"])
        proofs.append((sign * min(sign * bound, sign * stated), prices, earnings))
    bound, prices, earnings = max(proofs, key=lambda proof: sign * proof[0])
    if not math.isfinite(bound):
        warn("no certificate is written, since the prices prove no bound yet")
        return None
    size = abs(stated) if model.objective.minimised else max(abs(stated), 1)
    tolerated = 0 if model.integer_slots else _WORTH_A_WARNING * size
    if abs(stated - bound) > tolerated:
        branched = sign * bound >= max(promises)
        cause = "the rest came from branching" if branched else "its proof was stopped early"
        warn(f"the certificate proves the bound {bound:.15g}, and not {stated:.15g}: {cause}")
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
        "objective": model.objective.name,
        "rates": model.curve.name,
        "nodes": model.instance.node_count,
        "links": model.instance.link_count,
        "prices": list(map(plain, prices.tolist())),
        "earnings": earnings,
        "schedule": {"slots": slots, "routes": found.to_dict()["routes"]},
    }


def _enough(model: Model, prices: Floats, slots: float) -> float:
    """Earnings that prove as much. A frame's bound is rounded up, which leaves them room."""
    if not model.integer_slots:
        return 1 + _SLACK
    paid = float(schedules.paid(model, schedules.costs_of(model, prices)))
    return paid / (slots - 1) * (1 - _SLACK / 10) if slots > 1 else np.inf
