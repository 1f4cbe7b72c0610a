"""One channel's problem at given prices, as a space for the search."""

from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details
from cutsolver.network.loads import solo_rates, usable_loads
from cutsolver.network.modes import modes_of
from cutsolver.network.views import on_one_channel
from cutsolver.search.space import Space
from cutsolver.search.spaces.lane_space import build_level_space, build_space
from cutsolver.search.spaces.power_dominance import undominated
from cutsolver.search.spaces.power_space import PowerSpace
from cutsolver.search.spaces.rate_space import RateSpace
from cutsolver.state.objective import LinkObjective
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Bools, Floats
from cutsolver.support.clock import Clock
from cutsolver.support.errors import ModelTooLarge


class Channel:
    """Its sets are over the instance's links, though with a rate table its spaces hold modes."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        """`instance` has this channel's gains and noise."""
        rated = settings.objective == "rate"
        self.instance, self.settings = instance, settings
        self.objective = LinkObjective(instance, settings)
        self._modes = modes_of(instance) if rated and instance.rate_table else None
        self._shannon = rated and self._modes is None
        self.searched = instance if self._modes is None else self._modes.instance
        loads = usable_loads(self.searched)
        self.loads = loads._replace(weight=loads.weight * (settings.bandwidth or 1))
        self.link = loads.link if self._modes is None else self._modes.link[loads.link]
        """The instance's link for each of `loads`."""
        self._alone = self.loads.weight * (solo_rates(instance, loads) if self._shannon else 1)
        self.solo = np.full(instance.link_count, -np.inf)
        """What each link is worth on its own, or -inf if it cannot work here."""
        np.maximum.at(self.solo, self.link, self._alone)

    def space(self, prices: Floats, allowed: Bools, unit: float | None = None) -> Space | None:
        """Of the `allowed` links that can pay their price; None if there is none."""
        own = prices[self.link]
        kept = np.flatnonzero(allowed[self.link] & (self._alone > own))
        if not len(kept):
            return None
        loads, instance = self.loads.subset(kept), self.searched
        if self._shannon:
            return RateSpace.of(instance, loads, prices=own[kept])
        loads = loads._replace(weight=loads.weight - own[kept])
        if self.settings.power_control:
            return PowerSpace.of(instance, undominated(instance, loads, 1, Clock(None)), unit)
        if details(instance).power_levels is not None:
            return build_level_space(instance, loads, unit)
        if (space := build_space(instance, loads, unit, Clock(None))) is None:
            raise ModelTooLarge(
                f"the search's table for {loads.size:,} links is too large to build"
            )
        return space

    def as_links(self, chosen: Activation) -> Activation:
        """A set of one of its spaces."""
        links = chosen.links if self._modes is None else self._modes.link[chosen.links]
        return Activation(links, None, chosen.powers).subset(np.argsort(links))

    def as_searched(self, chosen: Activation) -> Activation:
        if self._modes is None:
            return chosen
        instance, modes = self.instance, self._modes
        first = np.searchsorted(modes.link, chosen.links)
        steps = set_rule.steps_at(instance, set_rule.sinr(instance, chosen))
        return chosen._replace(links=first + np.maximum(steps - modes.step[first], 0))


class Group(NamedTuple):
    """Interchangeable channels: they have the same gains, noise and links to choose from."""

    channel: Channel
    numbers: tuple[int, ...]
    allowed: Bools
    spare: tuple[int, ...] = ()
    """Further channels of this kind, beyond as many as the links could ever fill."""


def groups_of(instance: Instance, settings: Settings) -> list[Group]:
    channels: list[Channel] = []
    members: dict[tuple[int, int], list[int]] = {}
    pinned = np.full(instance.link_count, -1) if instance.pinned is None else instance.pinned
    with_pins = set(pinned.tolist())
    for number in range(settings.channels):
        view = on_one_channel(instance, number)
        alike = (k for k, known in enumerate(channels) if _alike(known.instance, view))
        if (kind := next(alike, len(channels))) == len(channels):
            channels.append(Channel(view, settings))
        members.setdefault((kind, number if number in with_pins else -1), []).append(number)
    most = max(1, min(instance.link_count, instance.node_count // 2))
    return [
        Group(
            channels[kind],
            tuple(numbers[:most]),
            (channels[kind].solo >= 0) & ((pinned < 0) | (pinned == own)),
            tuple(numbers[most:]),
        )
        for (kind, own), numbers in members.items()
    ]


def solo_values(groups: list[Group]) -> Floats:
    """What each link is worth alone on its best channel, or -inf if it works on none."""
    return np.max([np.where(group.allowed, group.channel.solo, -np.inf) for group in groups], 0)


def joined(sets: list[tuple[int, Activation]], instance: Instance, powered: bool) -> Activation:
    """One allocation, from a set for each of some channels."""
    links = [np.empty(0, np.int64), *(chosen.links for _, chosen in sets)]
    channels = np.repeat([0, *(number for number, _ in sets)], list(map(len, links)))
    powers = [np.empty(0), *(set_rule.powers(instance, chosen) for _, chosen in sets)]
    return Activation(np.concatenate(links), channels, np.concatenate(powers) if powered else None)


def _alike(one: Instance, other: Instance) -> bool:
    return one is other or (
        np.array_equal(one.noise, other.noise) and np.array_equal(one.gain, other.gain)
    )
