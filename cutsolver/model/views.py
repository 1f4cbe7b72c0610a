"""The network as one solve sees it: on so many channels, on one of them, or at power levels."""

from itertools import count, islice

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.channels import listed
from cutsolver.model.network.naming import input_error, origin
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import missing_radio, require_gains, require_power_range
from cutsolver.model.network.variants import sharing_set_up, variant, with_rules_of
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import counted, warn


def on_channels(instance: Instance, asked: int) -> tuple[Instance, int]:
    """The network on the `asked` number of channels, and that number.

    The default of 1 yields to the channels that the network names. Where only its pins name them,
    more may be asked for, and those get labels of their own.
    """
    labels = instance.channel_labels
    if labels is None:
        return instance, asked
    if asked in (1, len(labels)):
        return instance, len(labels)
    if details(instance).channels_fixed or asked < len(labels):
        raise input_error(
            instance,
            f"--channels {asked} does not fit the network, which has "
            f"{counted(len(labels), 'channel')}: {listed(labels)}",
        )
    assert instance.pinned is not None
    if set(labels) <= set(range(asked)):
        pinned = np.append(np.array(labels), -1)[instance.pinned]
        return sharing_set_up(instance, channel_labels=tuple(range(asked)), pinned=pinned), asked
    unused = (label for label in count() if label not in labels)
    further = islice(unused, asked - len(labels))
    return sharing_set_up(instance, channel_labels=(*labels, *further)), asked


def on_one_channel(instance: Instance, channel: int) -> Instance:
    """The network with one channel's gains and noise, and with all links, whatever their pins."""
    if instance.channel_labels is None:
        return instance
    if instance.channel_gains is None or instance.channel_noise is None:
        key = "any channel"
        own = {}
    else:
        key = f"channel {channel}"
        own = {"gain": instance.channel_gains[channel], "noise": instance.channel_noise[channel]}
    prepared = details(instance).prepared
    if key not in prepared:
        absent = dict.fromkeys(("channel_gains", "channel_noise", "channel_labels", "pinned"))
        prepared[key] = variant(instance, None, **own, **absent)
    return with_rules_of(instance, prepared[key])


def at_levels(instance: Instance, asked: Floats | None) -> Instance:
    """The network in which every link has power levels.

    A link has its own levels, or else those `asked`, or else its sender's power as the only one.
    The highest level of its links takes the place of each node's own power.
    """
    require_gains(instance, "--power-levels")
    tables = [table for table in (asked, instance.levels) if table is not None]
    levels = np.zeros((instance.link_count, max((table.shape[1] for table in tables), default=1)))
    for table in tables:  # A later one wins.
        listed_here = table[:, 0] > 0
        levels[listed_here] = 0
        levels[listed_here, : table.shape[1]] = table[listed_here]
    without_levels = levels[:, 0] == 0
    levels[without_levels, 0] = instance.power[instance.senders[without_levels]]
    if asked is not None and instance.levels is not None and instance.levels[:, 0].any():
        warn(f"{origin(instance)}: a link with its own power levels keeps those")
    if without_levels.any() and "power" in details(instance).missing:
        raise input_error(instance, missing_radio(["power"]))

    power = np.zeros(instance.node_count)
    np.maximum.at(power, instance.senders, levels[:, 0])
    view = variant(instance, power=np.where(power > 0, power, power.max() or 1), levels=levels)
    require_power_range(view)
    if ((levels > 0) & (levels < view.min_power[view.senders, None])).any():
        warn(f"{origin(instance)}: a sender does not use the power levels under its min_power")
    with np.errstate(over="ignore"):
        if not np.isfinite(view.power @ view.gain).all():
            raise input_error(instance, "at these power levels, the received power overflows")
    return view
