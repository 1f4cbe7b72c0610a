"""A network's fingerprint, by which a stored job or checkpoint knows it again.

Stored digests must stay valid. So a value that the first release did not know enters the digest
only where a network states it, and the order in which values enter never changes.
"""

import hashlib
import uuid
from typing import Any

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.facts import FACTS
from cutsolver.model.network.network import details

_FIRST_FACTS = ("power", "noise", "thresholds", "weights")
"""The attributes of the facts that the first release knew. They are in every digest."""
_LEFT_OUT = ("demands",)
"""Only schedules use these, and no schedule is stored under a digest."""
_ORDER = (
    *("snr_gap", "table", "min_power", "loss_at_1m_db", "breakpoint", "far_exponent", "labels"),
    *("max_sinr", "channel_gains", "channel_noise", "pinned", "min_rates", "required", "levels"),
    *("self_interference", "constraints"),
)
"""Of the later values up to release 1.0.0. Any newer one follows them, in alphabetical order."""


def digest_of(instance: Instance) -> str:
    own = details(instance)
    law = instance.exponent, instance.reference_distance
    digest = hashlib.sha256(repr((instance.ids, law, list(own.missing))).encode())
    later = _later_values(instance)
    for key in (*_ORDER, *sorted(later.keys() - _ORDER)):
        if later.get(key):
            digest.update(repr((key, later[key])).encode())
    for array in _first_arrays(instance):
        if array is not None:
            digest.update(array.tobytes())
    return digest.hexdigest()


def _first_arrays(instance: Instance) -> list[np.ndarray | None]:
    """What the first release knew of a network."""
    own = details(instance)
    gains: np.ndarray | None = instance.gain
    if own.conflicts is not None:
        gains = own.conflicts.edges
    elif instance.exponent is not None:
        gains = None  # From positions, they differ in their last bit between processors.
    thresholds = instance.thresholds
    if "threshold" in own.missing:
        thresholds = thresholds + 1  # The first release held 1 in place of a missing one.
    of_nodes = [gains, instance.power, instance.noise, instance.positions]
    return [*of_nodes, instance.senders, instance.receivers, thresholds, instance.weights]


def _later_values(instance: Instance) -> dict[str, Any]:
    """All else that a solve depends on, with None for what the network does not state."""
    own = details(instance)
    values = {
        fact.attribute: _short(getattr(instance, fact.attribute))
        for fact in FACTS
        if fact.attribute not in (*_FIRST_FACTS, *_LEFT_OUT) and fact.is_stated(instance)
    }
    if "min_power" in values:
        values["min_power"] = instance.min_power.tolist()  # As the stored digests have it.
    for key in ("loss_at_1m_db", "breakpoint", "far_exponent"):
        values[key] = getattr(own.law, key, None)
    if instance.exponent is None:
        values["channel_gains"] = _short(instance.channel_gains)
    values["channel_noise"] = _short(instance.channel_noise)
    values["table"] = instance.rate_table
    values["labels"] = instance.channel_labels
    values["constraints"] = instance.constraints
    values["power_budgets"] = instance.power_budgets
    if own.function is not None:
        values["function"] = uuid.uuid4()  # It cannot be known again, so nothing stored is reused.
    return values


def _short(value: Any) -> Any:
    """An array's own digest, and anything else as it is."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return value
