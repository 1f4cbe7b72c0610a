"""`info`: what was read. Its doubts about a network are raised by every reader too."""

from typing import Any

import numpy as np

from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.network.identity import lookalikes
from cutsolver.model.network.idle_facts import idle_facts, nodes_with
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import with_current_function
from cutsolver.model.results.result import plain
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import about, note, quote, warn

_MOST_LOOKALIKES = 10

_HIGH_SNR = 10**6
"""A median SNR over this suggests that the path loss lacks its constant."""
_IMPLAUSIBLE_SNR = 10**8
"""Over this, reading warns of it. Less would catch more slips, and nag more who meant it."""


@public
def info(instance: Instance) -> dict[str, Any]:
    """Counts and ranges. Each doubt about the units is listed, and raised as a warning."""
    require_instance(instance, "info")
    instance = with_current_function(instance)
    if (graph := details(instance).conflicts) is not None:
        counts = {"vertices": len(graph.vertices), "conflicts": len(graph.edges)}
        return {"name": instance.name, **counts, "warnings": list(details(instance).doubts)}
    snr = _snr(instance)
    doubts = _doubts(instance) + _of_path_loss(instance, snr, _HIGH_SNR)
    if _lacks_radio(instance):
        missing = " or ".join(details(instance).missing)
        doubts.append(f"no {missing} is given, so only `pack` can use this network")
    with about(details(instance).source):
        for doubt in doubts:
            warn(doubt)
    law = details(instance).law
    return {
        "name": instance.name,
        "nodes": instance.node_count,
        "links": instance.link_count,
        "usable_links": int(np.count_nonzero(details(instance).usable)),
        "links_without_signal": int(np.count_nonzero(snr == 0)),
        "links_listed": details(instance).links_listed,
        "positions": instance.positions is not None,
        "exponent": instance.exponent,
        "loss_at_1m_db": law.loss_at_1m_db if law else None,
        "flows": len(instance.flows or ()),
        "channels": None if instance.channel_labels is None else list(instance.channel_labels),
        "pinned_links": 0 if instance.pinned is None else int((instance.pinned >= 0).sum()),
        **{fact.key: _spread_of(instance, fact) for fact in CELL_FACTS},
        "power_budgets": len(instance.power_budgets),
        "rate_steps": len(instance.rate_table or ()),
        "min_power_dbm": _decibels(instance.min_power * 1000) if instance.min_power.any() else None,
        "snr_gap_db": plain(round(10 * np.log10(instance.snr_gap), 3)),
        "power_dbm": _range_if_given(instance, "power", instance.power * 1000),
        "noise_dbm": _range_if_given(instance, "noise", instance.noise * 1000),
        "threshold_db": _range_if_given(instance, "threshold", instance.thresholds),
        "snr_db": _decibels(snr[snr > 0]),
        "warnings": [*details(instance).doubts, *doubts],
    }


def warn_of_doubts(instance: Instance) -> None:
    """Warn of all in a freshly read network that suggests wrong units or ids."""
    snr = _snr(instance)
    with about(details(instance).source):
        for doubt in _doubts(instance):
            warn(doubt)
        # Papers often leave the constant out on purpose, so only a wild SNR is a warning here.
        tell = warn if _of_path_loss(instance, snr, _IMPLAUSIBLE_SNR) else note
        for doubt in _of_path_loss(instance, snr, _HIGH_SNR):
            tell(doubt)


def _spread_of(instance: Instance, fact: Fact) -> dict[str, Any] | None:
    """At how many nodes a fact counts, and its least and greatest value there."""
    if not fact.is_stated(instance):
        return None
    values = getattr(instance, fact.attribute)[nodes_with(instance, fact)]
    ends = [plain(min(values)), plain(max(values))] if len(values) else None
    return {"nodes": len(values), "range": ends}


def _snr(instance: Instance) -> Floats:
    """Each link's SNR, when it is on alone."""
    signal = instance.power[instance.senders] * instance.gain[instance.senders, instance.receivers]
    with np.errstate(all="ignore"):
        return np.where(signal > 0, signal / instance.noise[instance.receivers], 0)


def _lacks_radio(instance: Instance) -> bool:
    """Whether a radio value is missing. Listed links can do without a threshold."""
    missing = details(instance).missing
    return bool(missing) and not (missing == ("threshold",) and instance.link_count)


def _range_if_given(instance: Instance, key: str, values: Floats) -> list[float | None] | None:
    return None if key in details(instance).missing else _decibels(values)


def _decibels(values: Any) -> list[float | None] | None:
    """The least and the greatest value in dB, each None if that is infinite."""
    if not len(values):
        return None
    with np.errstate(divide="ignore"):
        ends = 10 * np.log10([min(values), max(values)])
    return [plain(round(end, 3)) for end in ends.tolist()]


def _doubts(instance: Instance) -> list[str]:
    """A message for each sign that the ids, the units or the scale of the gains are wrong."""
    doubts = [
        f"the ids {quote(first)} and {quote(second)} look alike, but are two nodes"
        for first, second in lookalikes(details(instance).index)[:_MOST_LOOKALIKES]
    ]
    doubts += idle_facts(instance)
    if _lacks_radio(instance) or details(instance).conflicts:
        return doubts
    count = instance.node_count
    held = details(instance)
    advice = (
        "check the units of power, noise, threshold and distance, "
        "which --power-dbm, --noise-dbm and --threshold-db can replace"
    )
    if count > 1 and not held.usable.any():
        doubts.append(f"there are no links at all that meet the threshold; {advice}")
    if count > 2 and not held.links_listed and instance.link_count == count * (count - 1):
        doubts.append(f"every pair of nodes is a link; {advice}")
    if instance.exponent is None and count > 2 and np.mean(instance.gain > 1) > 0.5:
        doubts.append(
            "most gains are above 1; check that they are not losses, or in dB, "
            "as --values loss-db and --values db say of a matrix"
        )
    return doubts


def _of_path_loss(instance: Instance, snr: Floats, most: float) -> list[str]:
    """The message, if any, for a path loss without a constant and a median SNR over `most`."""
    law = details(instance).law
    heard = snr[np.isfinite(snr)]
    if not law or law.loss_at_1m_db is not None or _lacks_radio(instance) or not len(heard):
        return []
    median = np.sort(heard, None)[heard.size // 2]  # np.median is slow to load.
    if median <= most:
        return []
    return [
        f"the median SNR is {10 * np.log10(median):.0f} dB, and the path loss has no constant; "
        "real radios lose about 40 dB in the first metre, so pass --frequency or --loss-at-1m-db"
    ]
