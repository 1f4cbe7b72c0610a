"""`info`: what was read, and whether its units look right."""

from typing import Any

import numpy as np

from cutsolver.network.instance import Instance, require_instance
from cutsolver.network.internal import details
from cutsolver.state.result import plain
from cutsolver.support.arrays import Floats
from cutsolver.support.errors import warn

_IMPLAUSIBLE_SNR = 10**6


def info(instance: Instance) -> dict[str, Any]:
    """Counts and ranges. Each doubt about the units is listed, and raised as a warning."""
    require_instance(instance, "info")
    signal = instance.power[instance.senders] * instance.gain[instance.senders, instance.receivers]
    with np.errstate(all="ignore"):
        snr = np.where(signal > 0, signal / instance.noise[instance.receivers], 0)
    doubts = _doubts(instance, snr)
    for doubt in doubts:
        warn(doubt)
    ranges = {
        "power_dbm": _decibels(instance.power * 1000),
        "noise_dbm": _decibels(instance.noise * 1000),
        "threshold_db": _decibels(instance.thresholds),
        "snr_db": _decibels(snr),
    }
    return {
        "name": instance.name,
        "nodes": instance.node_count,
        "links": instance.link_count,
        "usable_links": int(np.count_nonzero(details(instance).usable)),
        "links_listed": details(instance).links_listed,
        "positions": instance.positions is not None,
        "exponent": instance.exponent,
        "loss_at_1m_db": law.loss_at_1m_db if (law := details(instance).law) else None,
        "flows": len(instance.flows or ()),
        "rate_steps": len(instance.rate_table or ()),
        "min_power_dbm": _decibels(instance.min_power * 1000) if instance.min_power.any() else None,
        "snr_gap_db": plain(round(10 * np.log10(instance.snr_gap), 3)),
        **{
            k: None if k.split("_")[0] in details(instance).missing else v
            for k, v in ranges.items()
        },
        "warnings": doubts,
    }


def _decibels(values: Any) -> list[float | None] | None:
    """The least and the greatest. Null stands for an infinite number of decibels."""
    if not len(values):
        return None
    with np.errstate(divide="ignore"):
        return [
            plain(round(end, 3)) for end in (10 * np.log10([min(values), max(values)])).tolist()
        ]


def _doubts(instance: Instance, snr: Floats) -> list[str]:
    missing = details(instance).missing
    if missing and not (missing == ["threshold"] and instance.link_count):
        return [f"no {' or '.join(missing)} is given, so only `pack` can use this network"]
    count, doubts = instance.node_count, []
    advice = "check the units of power, noise, threshold and distance"
    if count > 1 and not details(instance).usable.any():
        doubts.append(f"there are no links at all that meet the threshold; {advice}")
    if (
        count > 2
        and not details(instance).links_listed
        and instance.link_count == count * (count - 1)
    ):
        doubts.append(f"every pair of nodes is a link; {advice}")
    if instance.exponent is None and count > 2 and np.mean(instance.gain > 1) > 0.5:
        doubts.append("most gains are above 1; check that they are not losses, or in dB")
    law, heard = details(instance).law, snr[np.isfinite(snr)]
    if law and law.loss_at_1m_db is None and len(heard) and np.median(heard) > _IMPLAUSIBLE_SNR:
        doubts.append(
            f"the median SNR is {10 * np.log10(np.median(heard)):.0f} dB, and the path loss has no "
            "constant; real radios lose about 40 dB in the first metre, so pass --frequency or "
            "--loss-at-1m-db"
        )
    return doubts
