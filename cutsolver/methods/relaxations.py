"""The relaxations of a model: easier models, whose optima add up to a bound on its own.

To add one, write its two functions and list it in `RELAXATIONS`. It needs no method of its own,
since the catalogue solves its parts. `relaxed_bounds.py` gives it a share of the work.

A relaxation that a method refines from its own state belongs to that method instead. Such are the
search's tiles, the blocks of continuous powers, and the prices of branch-and-price.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.model.features import F
from cutsolver.model.groups import groups_of
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.search.coordinates import coordinates

_MOST_CONTINUOUS = 1000
"""Links. On more, the tables for continuous powers take longer than they repay."""
_MOST_ON_CHANNELS = 24
"""Links. On more, continuous powers on channels get their best bound from the channels apart."""
_FEW_LEVELS = 5
"""On channels, no more levels than these are bounded sooner than continuous powers."""
_FEWEST_HALVED = 12
"""Links. Fewer are soon proved as a whole."""
_MOST_HALVED = 32
"""Links. The halves of more are not soon proved, and smaller blocks give a bound first."""


class Relaxation(NamedTuple):
    """A way to relax models."""

    name: str
    """What the trace shows as the source of its bounds."""
    applies: Callable[[Model], bool]
    """Whether it holds for a model, and is worth a try there."""
    parts: Callable[[Model], list[Model]]
    """One or more models over the same links. The sum of their optima must be a bound.

    A model that is listed several times is solved once.
    """


def _couples_channels(model: Model) -> bool:
    """Whether channels share radios, budgets or costs. Only prices on those bound them closely.

    Apart, the channels would even each charge a sender's cost, which gives no bound at all.
    """
    return model.channels > 1 and bool(model.features & (F.RADIOS | F.BUDGETS | F.COSTS))


def _has_levels(model: Model) -> bool:
    if model.levels is None or _couples_channels(model):
        return False
    if model.channels == 1:
        return model.loads.size <= _MOST_CONTINUOUS
    return model.loads.size <= _MOST_ON_CHANNELS and model.levels.shape[1] > _FEW_LEVELS


def _with_continuous_powers(model: Model) -> list[Model]:
    """Each sender may take any power from its lowest level to its highest, which is its `power`."""
    instance = model.instance
    levels = model.levels_of(np.arange(instance.link_count))
    lowest_of_link = np.where(levels > 0, levels, np.inf).min(axis=1)
    lowest_of_node = instance.power.copy()
    np.minimum.at(lowest_of_node, instance.senders, lowest_of_link)
    network = variant(instance, levels=None, min_power=lowest_of_node)
    return [replace(model, instance=network, power_control=True)]


def _has_powers_on_channels(model: Model) -> bool:
    """For other channels, branch-and-price has this bound at once."""
    if _couples_channels(model):
        return False
    links = model.loads.size
    many_with_levels = model.levels is not None and links > _MOST_ON_CHANNELS
    is_hard = model.continuous or (many_with_levels and F.SHANNON in model.features)
    return is_hard and model.channels > 1 and links <= _MOST_CONTINUOUS


def _channels_apart(model: Model) -> list[Model]:
    """Each channel on its own, without rules or levels. So a link may count on all of them."""
    if model.levels is not None:
        [model] = _with_continuous_powers(model)
    parts = []
    for group in groups_of(model):
        parts += [_only(group.channel, group.allowed)] * len(group.numbers)
    return parts


def _has_hard_rules(model: Model) -> bool:
    """Whether the model's method proves no bound without prices, as the Lagrangian tree does."""
    is_unpriced = F.PENALTIES in model.features or model.continuous
    return (
        is_unpriced and bool(model.features & (F.CONSTRAINTS | F.PENALTIES)) and model.channels == 1
    )


def _without_rules(model: Model) -> list[Model]:
    return [model.without_rules()]


def _has_easy_halves(model: Model) -> bool:
    if model.objective.fair or model.objective.per_watt or model.channels > 1:
        return False
    return _FEWEST_HALVED <= model.without_rules().loads.size <= _MOST_HALVED


def _halves(model: Model) -> list[Model]:
    """The links on either side of a cut, without rules. The other half could only interfere."""
    free = model.without_rules()
    links = free.loads.link
    across = coordinates(free.instance, links, senders=True)[:, 0]
    halves = np.array_split(links[np.argsort(across, kind="stable")], 2)
    return [_only(free, half) for half in halves]


def _only(model: Model, links: Ints | Bools) -> Model:
    """The model in which no other links earn anything."""
    instance = model.instance
    weights = np.zeros(instance.link_count)
    weights[links] = instance.weights[links]
    return replace(model, instance=instance.with_weights(weights))


RELAXATIONS = (
    Relaxation("halves", _has_easy_halves, _halves),
    Relaxation("continuous powers", _has_levels, _with_continuous_powers),
    Relaxation("channels apart", _has_powers_on_channels, _channels_apart),
    Relaxation("without rules", _has_hard_rules, _without_rules),
)
