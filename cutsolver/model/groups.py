"""A model's channels, in groups of interchangeable ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Bools, Floats


class Group(NamedTuple):
    """Interchangeable channels: they have the same gains, noise and links to choose from."""

    channel: Model
    """The problem on one of them. Groups with the same gains and noise share it."""
    numbers: tuple[int, ...]
    """Of its channels."""
    allowed: Bools
    """The links that may use them."""
    spare: tuple[int, ...] = ()
    """Further channels of this kind, beyond as many as the links could ever fill."""


def groups_of(model: Model) -> list[Group]:
    """The model's channels in groups. One that a pin or a budget names is a group of its own."""
    instance = model.instance
    pinned = np.full(instance.link_count, -1) if instance.pinned is None else instance.pinned
    named = set(pinned.tolist())
    if instance.power_budgets:
        named |= set(model.budget_rows.channel.tolist())
    kinds: list[Model] = []  # One for each distinct pair of gains and noise.
    places_by_sum: dict[float, list[int]] = {}  # It spares comparing each pair of channels.
    members: dict[tuple[int, int], list[int]] = {}
    for channel in range(model.channels):
        view = on_one_channel(instance, channel)
        places = places_by_sum.setdefault(view.gain[view.senders, view.receivers].sum(), [])
        place = next((each for each in places if _alike(kinds[each].instance, view)), len(kinds))
        if place == len(kinds):
            places.append(place)
            kinds.append(replace(model, instance=view, channels=1).without_rules())
        pin = channel if channel in named else -1
        members.setdefault((place, pin), []).append(channel)

    groups = []
    most = model.useful_channels
    for (place, pin), channels in members.items():
        works_here = np.isfinite(kinds[place].solo)
        allowed = works_here & ((pinned < 0) | (pinned == pin))
        groups.append(Group(kinds[place], tuple(channels[:most]), allowed, tuple(channels[most:])))
    return groups


def solo_values(groups: list[Group]) -> Floats:
    """What each link earns alone on its best channel, or -inf if it works on none."""
    return np.max([np.where(group.allowed, group.channel.solo, -np.inf) for group in groups], 0)


def _alike(one: Instance, other: Instance) -> bool:
    return one is other or (
        np.array_equal(one.noise, other.noise) and np.array_equal(one.gain, other.gain)
    )
