"""A model's channels, in groups of interchangeable ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Bools, Floats


class Group(NamedTuple):
    """Its channels have the same gains, noise and links to choose from."""

    channel: Model
    """The problem on one of them. Groups with the same gains and noise share it."""
    numbers: tuple[int, ...]
    allowed: Bools
    spare: tuple[int, ...] = ()
    """Further channels of this kind, beyond as many as the links could ever fill."""


def groups_of(model: Model) -> list[Group]:
    instance, most = model.instance, model.useful_channels
    kinds: list[Model] = []
    members: dict[tuple[int, int], list[int]] = {}
    pinned = np.full(instance.link_count, -1) if instance.pinned is None else instance.pinned
    with_pins = set(pinned.tolist())
    for number in range(model.channels):
        view = on_one_channel(instance, number)
        alike = (k for k, known in enumerate(kinds) if _alike(known.instance, view))
        if (kind := next(alike, len(kinds))) == len(kinds):
            kinds.append(replace(model, instance=view, channels=1).without_rules())
        members.setdefault((kind, number if number in with_pins else -1), []).append(number)
    return [
        Group(
            kinds[kind],
            tuple(numbers[:most]),
            np.isfinite(kinds[kind].solo) & ((pinned < 0) | (pinned == own)),
            tuple(numbers[most:]),
        )
        for (kind, own), numbers in members.items()
    ]


def solo_values(groups: list[Group]) -> Floats:
    """What each link is worth alone on its best channel, or -inf if it works on none."""
    return np.max([np.where(group.allowed, group.channel.solo, -np.inf) for group in groups], 0)


def _alike(one: Instance, other: Instance) -> bool:
    return one is other or (
        np.array_equal(one.noise, other.noise) and np.array_equal(one.gain, other.gain)
    )
