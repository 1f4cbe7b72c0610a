"""A network's fingerprint, by which a stored job or checkpoint knows it again."""

import hashlib
import uuid
from typing import Any

from cutsolver.instance import Instance
from cutsolver.network.gains import LAW_KEYS
from cutsolver.network.internal import details


def digest_of(instance: Instance) -> str:
    law = instance.exponent, instance.reference_distance
    digest = hashlib.sha256(repr((instance.ids, law, list(details(instance).missing))).encode())
    # Gains that follow from positions differ in their last bit from one processor to another.
    given_gain: Any = instance.gain if instance.exponent is None else None
    if (graph := details(instance).conflicts) is not None:
        given_gain = graph.edges
    nodes = given_gain, instance.power, instance.noise, instance.positions
    # What the first release did not know, or kept otherwise, must leave its digests as they were.
    thresholds = instance.thresholds + ("threshold" in details(instance).missing)
    links = instance.senders, instance.receivers, thresholds, instance.weights
    later: dict[str, Any] = {
        "snr_gap": instance.snr_gap != 1 and instance.snr_gap,
        "table": instance.rate_table,
    }
    later |= {"min_power": instance.min_power.any() and instance.min_power.tolist()}
    later |= {key: getattr(details(instance).law, key, None) for key in LAW_KEYS[2:]}
    later |= {"labels": instance.channel_labels, "max_sinr": instance.max_sinr}
    by_link = "pinned", "min_rates", "required", "levels", "self_interference"
    for key in ("channel_gains", "channel_noise", *by_link):
        if (array := getattr(instance, key)) is not None and (
            given_gain is not None or key != "channel_gains"
        ):
            later[key] = hashlib.sha256(array.tobytes()).hexdigest()
    later["constraints"] = instance.constraints
    if details(instance).function is not None:
        later["function"] = uuid.uuid4()  # It cannot be known again, so nothing stored is reused.
    for key in filter(later.get, later):
        digest.update(repr((key, later[key])).encode())
    for part in (*nodes, *links):
        digest.update(b"" if part is None else part.tobytes())
    return digest.hexdigest()
