"""A network under its rate table, as one that the solvers of link activation can take.

A *mode* is a link at one step. It weighs the link's weight times the step's rate, and needs the
step's SINR. Modes of one link share its nodes, so at most one of them is on.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import sharing_set_up, variant, with_rules_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import LEAST_VALUE, MAX_LINKS, MOST_VALUE


class Modes(NamedTuple):
    """The modes of a network, in the order of their links, and then of their steps."""

    instance: Instance
    """Its links are the modes."""
    link: Ints
    """For each mode, its link in the user's network."""
    step: Ints
    """For each mode, its place in the rate table."""


def step_columns(instance: Instance) -> tuple[Floats, Floats]:
    """The steps' thresholds and rates."""
    assert instance.rate_table is not None
    thresholds, rates = np.array(instance.rate_table).T
    return thresholds, rates


def at_least_steps(instance: Instance, steps: Ints | int = 0) -> Instance:
    """The network in which a link that is under its step, by default the lowest, cannot be on."""
    needed = np.maximum(instance.thresholds, step_columns(instance)[0][steps])
    if (needed == instance.thresholds).all():
        return instance
    if not isinstance(steps, int):
        return variant(instance, thresholds=needed)
    prepared = details(instance).prepared
    key = f"from step {steps}"
    if key not in prepared:
        prepared[key] = variant(instance, thresholds=needed)
    channels = {"channel_labels": instance.channel_labels, "pinned": instance.pinned}
    return with_rules_of(instance, prepared[key], **channels)


def modes_of(instance: Instance) -> Modes:
    """The modes that work alone."""
    prepared = details(instance).prepared
    if "modes" not in prepared:
        prepared["modes"] = _usable_modes(instance)
    modes: Modes = prepared["modes"]
    with np.errstate(over="ignore"):
        weights = instance.weights[modes.link] * step_columns(instance)[1][modes.step]
    if instance.weights[modes.link].any() and not LEAST_VALUE <= abs(weights).max() <= MOST_VALUE:
        raise input_error(
            instance,
            f"weight times rate is outside the limits of {LEAST_VALUE:g} to {MOST_VALUE:g}",
        )
    pinned = None if instance.pinned is None else instance.pinned[modes.link]
    view = sharing_set_up(
        modes.instance,
        weights=weights,
        channel_labels=instance.channel_labels,
        pinned=pinned,
        power_budgets=instance.power_budgets,
    )
    return modes._replace(instance=view)


def _usable_modes(instance: Instance) -> Modes:
    """The modes that work alone, without their weights, so that reweighted copies share them."""
    thresholds, _ = step_columns(instance)
    count = instance.link_count * len(thresholds)
    if count > MAX_LINKS:
        raise input_error(
            instance, f"{count:,} links times steps are over the limit of {MAX_LINKS:,}"
        )

    def expanded(link: Ints, step: Ints) -> Instance:
        needed = np.maximum(instance.thresholds[link], thresholds[step])
        return variant(instance, link, thresholds=needed, rate_table=None)

    link, step = np.divmod(np.arange(count), len(thresholds))
    # A link's own threshold may lie past a step, which then never applies.
    applies = np.append(thresholds[1:], np.inf)[step] > instance.thresholds[link]
    keep = applies & details(expanded(link, step)).usable
    return Modes(expanded(link[keep], step[keep]), link[keep], step[keep])
