"""The facts of a network, its nodes and its links, each declared once.

A *fact* is a value that a user states, such as a node's power or a link's weight. The constructors
and `Instance.replace` check each by its declaration in `FACTS`.
"""

import numbers
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np

from cutsolver.arguments import validation
from cutsolver.arrays import Floats
from cutsolver.constants import LEAST_VALUE, MOST_VALUE
from cutsolver.errors import InputError
from cutsolver.network import channels
from cutsolver.network.constraints import checked_required
from cutsolver.network.internal import Network, details, link_name, node_name


class Owner(Enum):
    """What has one value of a fact."""

    NETWORK = auto()
    NODE = auto()
    LINK = auto()


class Range(Enum):
    """The finite numbers that a fact may take."""

    POSITIVE = auto()
    NOT_NEGATIVE = auto()
    ANY = auto()


class Stored(Enum):
    """When an instance holds a fact's values. At other times the attribute is None."""

    ALWAYS = auto()
    IF_GIVEN = auto()
    UNLESS_DEFAULT = auto()


class Needs(Enum):
    """What a network must have for a fact to mean anything."""

    NOTHING = auto()
    SINRS = auto()
    """From gains or from a user's function. A conflict graph has none."""
    GAINS = auto()


@dataclass(frozen=True)
class Fact:
    """A fact whose values are numbers. The subclasses are the facts with other values."""

    key: str
    """Its name in a JSON file, in a table's heading and in messages."""
    owner: Owner
    default: Any = 0.0
    """The value of an owner for which none is given."""
    unit: str = ""
    decibels: str | None = None
    """The name of its twin in dB or dBm."""
    range: Range = Range.NOT_NEGATIVE
    stored: Stored = Stored.ALWAYS
    needs: Needs = Needs.NOTHING
    keyword: str = ""
    """Its name in Python's calls, if that is not the key."""
    attribute: str = ""
    """Its name on an `Instance`, if that is not the keyword."""
    is_duty: bool = False
    """Whether it says what a link must deliver. A solver's copies of a link do not inherit that."""
    keeps_set_up: bool = False
    """Whether the loads, and all else that is kept between solves, are independent of it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "keyword", self.keyword or self.key)
        object.__setattr__(self, "attribute", self.attribute or self.keyword)

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        """The attributes of `network` for what a user has `given`, which is checked."""
        return {self.attribute: self.checked(given, network)}

    def checked(self, given: Any, network: Network) -> Any:
        """The value of the attribute. None stands for a fact that is not given."""
        if given is None and self.stored is not Stored.ALWAYS:
            return None
        values = self._numbers(self.default if given is None else given, network)
        if self.stored is Stored.UNLESS_DEFAULT and np.all(values == self.default):
            return None
        return values

    def _numbers(self, given: Any, network: Network) -> Any:
        if self.owner is Owner.NETWORK:
            return validation.number(given, self.key, positive=self.range is Range.POSITIVE)
        if self.owner is Owner.NODE:
            count, name_of = network.node_count, partial(node_name, network)
        else:
            count, name_of = network.link_count, partial(link_name, network)
        return validation.one_each(given, count, self.key, name_of, signed=self.range is Range.ANY)


class _Weight(Fact):
    """Weights must also stay within the range in which sums keep their digits."""

    def checked(self, given: Any, network: Network) -> Floats:
        weights: Floats = super().checked(given, network)
        sizes = np.abs(weights)
        largest = sizes.max(initial=0)
        if largest < LEAST_VALUE and sizes.min(initial=1) < largest:
            raise InputError(f"all weights are under the limit of {LEAST_VALUE:g}; scale them up")
        if largest > MOST_VALUE:
            raise InputError(f"{link_name(network, np.argmax(sizes))}: weight is over 1e300")
        return weights


class _Noise(Fact):
    """Noise may also differ by channel. The attribute `noise` then holds each node's least."""

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        channel_gains = network.channel_gains
        given = self.default if given is None else given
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


class _Required(Fact):
    """A mask over the links, which may be given as indices."""

    def checked(self, given: Any, network: Network) -> Any:
        return checked_required(given, network.link_count)


class _Levels(Fact):
    """A list of powers for each link, stored at [link, level] and padded with 0."""

    def checked(self, given: Any, network: Network) -> Any:
        return validation.levels_by_link(validation.levels(given), network.link_count)


class _Pin(Fact):
    """A channel's label for each link, stored as its place among the labels, or as -1."""

    def attributes(self, given: Any, network: Network) -> dict[str, Any]:
        # Unless the network names its channels, they are those that the pins name.
        labels = network.channel_labels if details(network).channels_fixed else None
        pinned = None
        if given is not None:
            labels, pinned = channels.checked_pins(given, network.link_count, labels)
        return {"channel_labels": labels, "pinned": pinned}


FACTS = (
    Fact(
        "snr_gap",
        Owner.NETWORK,
        default=1.0,
        unit="ratio",
        decibels="snr_gap_db",
        range=Range.POSITIVE,
        needs=Needs.SINRS,
    ),
    Fact(
        "max_sinr",
        Owner.NETWORK,
        default=None,
        unit="ratio",
        decibels="max_sinr_db",
        range=Range.POSITIVE,
        stored=Stored.IF_GIVEN,
        needs=Needs.SINRS,
    ),
    Fact("power", Owner.NODE, default=1.0, unit="W", decibels="power_dbm", needs=Needs.GAINS),
    _Noise("noise", Owner.NODE, unit="W", decibels="noise_dbm", needs=Needs.GAINS),
    Fact("min_power", Owner.NODE, unit="W", decibels="min_power_dbm", needs=Needs.GAINS),
    Fact(
        "threshold",
        Owner.LINK,
        unit="ratio",
        decibels="threshold_db",
        needs=Needs.SINRS,
        attribute="thresholds",
    ),
    _Weight(
        "weight", Owner.LINK, default=1.0, range=Range.ANY, keyword="weights", keeps_set_up=True
    ),
    Fact(
        "demand", Owner.LINK, unit="rate", stored=Stored.IF_GIVEN, keyword="demands", is_duty=True
    ),
    Fact(
        "min_rate",
        Owner.LINK,
        unit="rate",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.SINRS,
        attribute="min_rates",
        is_duty=True,
    ),
    Fact(
        "self_interference",
        Owner.LINK,
        unit="ratio",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
    ),
    _Levels(
        "power_levels",
        Owner.LINK,
        unit="W",
        decibels="power_levels_dbm",
        stored=Stored.UNLESS_DEFAULT,
        needs=Needs.GAINS,
        attribute="levels",
    ),
    _Required(
        "required",
        Owner.LINK,
        default=False,
        stored=Stored.UNLESS_DEFAULT,
        is_duty=True,
        keeps_set_up=True,
    ),
    _Pin("channel", Owner.LINK, default=-1, stored=Stored.UNLESS_DEFAULT, attribute="pinned"),
)

BY_KEYWORD = {fact.keyword: fact for fact in FACTS}


def facts_of(owner: Owner) -> tuple[Fact, ...]:
    return tuple(fact for fact in FACTS if fact.owner is owner)


def noise_table(noise: Any, channels_differ: bool) -> Floats | None:
    """The noise as an array, if it is to be spread over channels."""
    if noise is None or (isinstance(noise, numbers.Real | str) and not channels_differ):
        return None
    table = validation.float_array(noise, "noise")
    return table if channels_differ or table.ndim == 2 else None
