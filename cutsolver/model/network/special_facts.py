"""The facts whose values are more than one plain number for each node or link."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from cutsolver.model.network import channels
from cutsolver.model.network.constraints import checked_required
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.naming import link_name, node_name
from cutsolver.model.network.network import Network, details
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import LEAST_VALUE, MAX_CHANNELS, MOST_VALUE
from cutsolver.runtime.errors import InputError, quote


class Weight(Fact):
    """Weights must also stay within the range in which sums keep their digits."""

    def checked(self, given: Any, network: Network) -> Floats:
        weights: Floats = super().checked(given, network)
        sizes = np.abs(weights)
        largest = sizes.max(initial=0)
        # Equal weights only count links, however small they are.
        if largest < LEAST_VALUE and sizes.min(initial=1) < largest:
            raise InputError(f"all weights are under the limit of {LEAST_VALUE:g}; scale them up")
        if largest > MOST_VALUE:
            raise InputError(f"{link_name(network, np.argmax(sizes))}: weight is over 1e300")
        return weights


class Noise(Fact):
    """Noise may also differ by channel. The attribute `noise` then holds each node's least."""

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        """With noise by channel, a network whose gains are alike gets them by channel too."""
        channel_gains = network.channel_gains
        if given is None:
            given = self.default
        table = noise_table(given, channel_gains is not None)
        if table is None:
            return super().attributes(given, network)
        channel_count = None if channel_gains is None else len(channel_gains)
        channel_noise = channels.checked_noise(table, channel_count, network.node_count)
        if channel_gains is None:
            channel_gains = np.broadcast_to(network.gain, (len(channel_noise), *network.gain.shape))
        return {
            "noise": channel_noise.min(axis=0),
            "channel_noise": channel_noise,
            "channel_gains": channel_gains,
        }

    def read(self, entry: Mapping[str, Any]) -> Any:
        """A list by channel becomes a tuple."""
        present = [key for key in self.json_keys if key in entry]
        if len(present) != 1 or not isinstance(entry[present[0]], list):
            return super().read(entry)
        (key,) = present
        values = entry[key]
        if not values or any(isinstance(value, list) for value in values):
            raise InputError(f"{key} needs a number for each channel, not {quote(values)}")
        return tuple(self.read({key: value}) for value in values)

    def written(self, network: Network) -> list[Any]:
        if network.channel_noise is None:
            return super().written(network)
        return list(network.channel_noise.T.tolist())


def noise_table(noise: Any, channels_differ: bool) -> Floats | None:
    """The noise as an array, if it is to be spread over channels."""
    if noise is None or (isinstance(noise, numbers.Real | str) and not channels_differ):
        return None
    table = validation.float_array(noise, "noise")
    return table if channels_differ or table.ndim == 2 else None


class Switch(Fact):
    """True or False for each node. In a list, 1 and 0 will do."""

    def checked(self, given: Any, network: Network) -> Any:
        if given is None:
            return None
        as_numbers = validation.float_array(validation.plain_array(given), self.key)
        values = super().checked(as_numbers, network)
        if values is None:
            return None
        invalid = np.flatnonzero((values != 0) & (values != 1))
        if len(invalid):
            cause = f"{self.key} must be true or false, not {values[invalid[0]]:g}"
            raise InputError(f"{node_name(network, invalid[0])}: {cause}")
        return values > 0

    def number(self, value: Any, name: str) -> bool:
        if isinstance(value, numbers.Real) and value in (0, 1):
            return bool(value)
        return validation.switch(value, name)


class Count(Fact):
    """A whole number from 1 on, for each node."""

    def checked(self, given: Any, network: Network) -> Any:
        values = super().checked(given, network)
        if values is None:
            return None
        for value in np.unique(values).tolist():
            self.number(value, self.key)
        return values.astype(np.int64)

    def number(self, value: Any, name: str) -> int:
        is_whole = isinstance(value, float) and value.is_integer()
        return validation.whole(int(value) if is_whole else value, name, 1, MAX_CHANNELS)


class Required(Fact):
    """A mask over the links, which may be given as indices."""

    is_number = False

    def checked(self, given: Any, network: Network) -> Any:
        return checked_required(given, network.link_count)

    def read(self, entry: Mapping[str, Any]) -> Any:
        return validation.switch(entry[self.key], self.key) if self.key in entry else None

    def written(self, network: Network) -> list[Any]:
        return [True if required else None for required in super().written(network)]


class Levels(Fact):
    """A list of powers for each link. They are stored at [link, level], and padded with 0."""

    is_number = False

    @property
    def stored_default(self) -> float:
        return 0.0

    def checked(self, given: Any, network: Network) -> Any:
        return validation.levels_by_link(validation.levels(given), network.link_count)

    def read(self, entry: Mapping[str, Any]) -> Any:
        assert self.decibels is not None
        watts = entry.get(self.key)
        decibels = entry.get(self.decibels)
        if decibels is None:
            return validation.levels(watts)
        if watts is not None:
            raise InputError(f"give {self.key} or {self.decibels}, not both")
        return validation.levels(validation.each_from_db(decibels, self.decibels))

    def written(self, network: Network) -> list[Any]:
        unpadded = ([level for level in padded if level] for padded in super().written(network))
        return [levels or None for levels in unpadded]


class Pin(Fact):
    """A channel's label for each link. It is stored as its place among the labels, or as -1."""

    is_number = False

    @property
    def stored_default(self) -> int:
        return -1

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        # Unless the network names its channels, they are those that the pins name.
        labels = network.channel_labels if details(network).channels_fixed else None
        pinned = None
        if given is not None:
            labels, pinned = channels.checked_pins(given, network.link_count, labels)
        return {"channel_labels": labels, "pinned": pinned}

    def read(self, entry: Mapping[str, Any]) -> Any:
        label = entry.get(self.key)
        return None if label is None else channels.checked_label(label)

    def written(self, network: Network) -> list[Any]:
        labels = network.channel_labels or ()
        return [labels[place] if place >= 0 else None for place in super().written(network)]
