"""The network as one solve sees it: on so many channels, on one of them, or at power levels."""

import copy
from itertools import count

import numpy as np

from cutsolver.network.channels import listed
from cutsolver.network.instance import Instance, variant
from cutsolver.network.internal import (
    details,
    input_error,
    origin,
    require_gains,
    require_power_range,
)
from cutsolver.support.arrays import Floats
from cutsolver.support.constants import MOST_VALUE, SINR_TOLERANCE
from cutsolver.support.errors import counted, warn


def on_channels(instance: Instance, asked: int) -> tuple[Instance, int]:
    """The network with a label for each channel, and their number. Asking for 1 is not asking."""
    labels = instance.channel_labels
    if labels is None or asked in (1, len(labels)):
        return instance, asked if labels is None else len(labels)
    if details(instance).channels_fixed or asked < len(labels):
        raise input_error(
            instance,
            f"--channels {asked} does not fit the network, which has "
            f"{counted(len(labels), 'channel')}: {listed(labels)}",
        )
    assert instance.pinned is not None
    wider = copy.copy(instance)
    if set(labels) <= set(range(asked)):
        wider.channel_labels = tuple(range(asked))
        wider.pinned = np.append(np.array(labels), -1)[instance.pinned]
    else:
        spare = (label for label in count() if label not in labels)
        wider.channel_labels = (*labels, *(next(spare) for _ in range(asked - len(labels))))
    return wider, asked


def on_one_channel(instance: Instance, channel: int) -> Instance:
    """With that channel's gains and noise. Whether a link is pinned elsewhere is not looked at."""
    if instance.channel_gains is None or instance.channel_noise is None:
        return instance
    prepared, key = details(instance).prepared, f"channel {channel}"
    if key not in prepared:
        own = {"gain": instance.channel_gains[channel], "noise": instance.channel_noise[channel]}
        absent = dict.fromkeys(("channel_gains", "channel_noise", "channel_labels", "pinned"))
        prepared[key] = variant(instance, None, **own, **absent)
    return prepared[key].with_weights(instance.weights)


def at_levels(instance: Instance, levels: tuple[float, ...] | None) -> Instance:
    """The levels take the place of each node's own power."""
    if levels is None:
        return instance
    require_gains(instance, "--power-levels")
    view = variant(instance, power=np.full(instance.node_count, max(levels)))
    require_power_range(view)
    if min(levels) < view.min_power[view.senders].max(initial=0):
        warn(f"{origin(instance)}: a sender does not use the power levels under its min_power")
    details(view).power_levels = levels
    with np.errstate(over="ignore"):
        if not np.isfinite(view.power @ view.gain).all():
            raise input_error(instance, "at these power levels, the received power overflows")
    return view


def with_duties(
    instance: Instance, serve_all: bool, rated: bool, bandwidth: float | None
) -> Instance:
    """The links that must be on are marked, and each minimum rate has become a threshold."""
    least = instance.min_rates if rated else None
    if least is None and not (serve_all and instance.link_count):
        return instance
    changes = {} if least is None else {"thresholds": _thresholds_for(instance, least, bandwidth)}
    view = variant(instance, None, **changes)
    details(view).required = np.full(instance.link_count, serve_all) | (
        least is not None and least > 0
    )
    return view


def _thresholds_for(instance: Instance, rates: Floats, bandwidth: float | None) -> Floats:
    """A rate that no SINR gives needs an infinite one."""
    if instance.rate_table is not None:
        steps, carried = np.array(instance.rate_table).T
        needed = np.append(steps, np.inf)[np.searchsorted(carried, rates * (1 - SINR_TOLERANCE))]
    else:
        with np.errstate(over="ignore"):
            needed = instance.snr_gap * np.expm1(rates / (bandwidth or 1) * np.log(2))
        needed[needed * (1 - SINR_TOLERANCE) > (instance.max_sinr or np.inf)] = np.inf
    return np.maximum(instance.thresholds, np.where(rates > 0, np.minimum(needed, MOST_VALUE), 0))
