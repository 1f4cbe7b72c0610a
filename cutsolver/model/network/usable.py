"""The usable links: those that meet their threshold when no other link is on."""

from functools import reduce

import numpy as np

from cutsolver.model.network.network import Network
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE


def usable_links(instance: Network) -> Bools:
    """A mask of the links that work alone, at their highest power."""
    sent = instance.power[instance.senders]
    if instance.levels is not None:
        sent = np.where(instance.levels[:, 0] > 0, instance.levels[:, 0], sent)
    own = own_interference(instance, slice(None), sent)
    return works_alone(
        instance, instance.senders, instance.receivers, instance.thresholds, sent, own
    )


def own_interference(instance: Network, links: Ints | slice, powers: Floats) -> Floats | float:
    """What each link adds to its own noise at these powers."""
    if instance.self_interference is None:
        return 0.0
    return instance.self_interference[links] * powers


def works_alone(
    instance: Network,
    senders: Ints,
    receivers: Ints,
    thresholds: Floats | float,
    sent: Floats,
    own: Floats | float = 0.0,
) -> Bools:
    """Whether each pair meets its threshold alone on some channel. `own` is added to the noise."""

    def works(gain: Floats, noise: Floats) -> Bools:
        signal = sent * gain[senders, receivers]
        with np.errstate(all="ignore"):
            sinr = signal / (noise[receivers] + own)
        return (signal > 0) & (sinr >= thresholds * (1 - SINR_TOLERANCE))

    if instance.channel_gains is None or instance.channel_noise is None:
        return works(instance.gain, instance.noise)
    return reduce(np.logical_or, map(works, instance.channel_gains, instance.channel_noise))
