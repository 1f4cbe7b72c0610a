"""What someone else's decision is worth. If it is infeasible, only its links that work count."""

from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.runtime.arguments.validation import plain_array
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links
from cutsolver.runtime.errors import InputError, quote

_POWER_SLACK = 1e-6
"""Relative. A power in single precision may miss its cap, its least value or a level by this."""
_UNDERFLOW = 1e-12
"""Relative to its cap. A link that fails at a lower power was meant to be off."""


class Valuation(NamedTuple):
    feasible: bool
    value: float
    counts: bool = True
    """A decision that breaks a rule counts for nothing."""


def as_array(values: Any, name: str) -> np.ndarray:
    values = plain_array(values)
    try:
        array = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    except Exception as error:  # A tensor on a GPU, or rows of uneven length.
        raise InputError(f"NumPy cannot convert {name}: {quote(str(error), 200)}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers or booleans, not {quote(values)}")
    return array


def checked_labels(array: np.ndarray, channels: int, least: int = 0) -> Ints:
    """0 for off, and 1 plus the channel for on."""
    wrong = np.argwhere(
        ~((array >= least) & (array <= channels) & (array == np.round(array * 1.0)))
    )
    if len(wrong):
        value = array[tuple(wrong[0])]
        advice = (
            "round probabilities first, as with p > 0.5, or pass --given powers"
            if 0 < value < 1
            else ""
        )
        advice = advice or (
            "for more channels, pass --channels" if value > channels and value % 1 == 0 else ""
        )
        raise InputError(
            f"entry {wrong[0].tolist()} is {value:g}, but a decision is 0 for off, and "
            f"{'1' if channels == 1 else f'1 to {channels}'} for on{'; ' * bool(advice)}{advice}"
        )
    return array.astype(np.int64)


def checked_powers(model: Model, watts: Floats) -> Floats:
    """One for each link. A power that misses its cap or level by single precision is put on it."""
    instance, nearest = model.instance, (watts := watts.astype(np.float64))
    caps = instance.power[instance.senders]
    if model.levels is not None:
        allowed = np.pad(model.levels, ((0, 0), (1, 0)))
        nearest = allowed[np.arange(len(watts)), np.abs(watts[:, None] - allowed).argmin(axis=1)]
    for wrong, cause in (
        (np.isnan(watts), "is not a number"),
        (watts < 0, "is negative"),
        (watts > caps * (1 + _POWER_SLACK), "is over its cap of {:g} W"),
        (
            ~np.isclose(watts, nearest, _POWER_SLACK, _UNDERFLOW * caps),
            "is none of the power levels",
        ),
    ):
        for place in np.flatnonzero(wrong)[:1]:
            raise InputError(
                f"the power {watts[place]:g} of {link_name(instance, place)} "
                + cause.format(caps[place])
            )
    return np.minimum(nearest, caps)


def at_powers(model: Model, watts: Floats, channels: Ints | None = None) -> Activation:
    """From a power for each link. One that is 0 is off, and so is one that has faded out."""
    instance, watts = model.instance, checked_powers(model, watts)
    chosen = Activation(np.arange(instance.link_count), channels, watts).subset(watts > 0)
    faint = watts[chosen.links] < _UNDERFLOW * instance.power[instance.senders[chosen.links]]
    return chosen.subset(~faint | _working(instance, chosen)[0]) if faint.any() else chosen


def activation_of(labels: Ints, channels: int) -> Activation:
    links = np.flatnonzero(labels > 0)
    return Activation(links, labels[links] - 1 if channels > 1 else None)


def mask_or_indices(answer: Any, count: int, channels: int) -> Activation:
    """Distinct whole numbers are indices. With repeats they can only be a mask, or labels."""
    array = as_array(answer, "it")
    whole = array.ndim == 1 and (array.dtype.kind in "iu" or not array.size)
    if whole and len(np.unique(array)) == len(array) and ((array >= 0) & (array < count)).all():
        array = np.isin(np.arange(count), array)
    if array.shape != (count,):
        raise InputError(
            f"{quote(answer)} is neither a mask over the {count:,} links nor "
            "distinct indices of them"
        )
    return activation_of(checked_labels(array, channels), channels)


def with_powers(model: Model, chosen: Activation) -> Activation:
    """With its least powers, or else at the caps. For rates the caps come first."""
    caps = chosen._replace(powers=set_verifier.powers(model.instance, chosen))
    if model.rated and set_verifier.working(model.instance, caps).all():
        return caps
    return with_least_powers(model.instance, chosen) or caps


def valuation(model: Model, chosen: Activation, strays: Ints | None = None) -> Valuation:
    """`strays` are among the chosen, and interfere, but are not links that the network offers."""
    works, ratio = _working(model.instance, chosen)
    works &= ~np.isin(chosen.links, no_links() if strays is None else strays)
    rates = set_verifier.rates_at(model, ratio[works])
    value = set_verifier.objective_value(model, chosen.subset(works), rates)
    if model.objective.per_watt and not works.all():  # A link that fails still takes its power.
        every_rate = np.bincount(np.flatnonzero(works), rates, len(works)).astype(np.float64)
        value = set_verifier.objective_value(model, chosen, every_rate)
    return Valuation(bool(works.all()), value)


def _working(instance: Instance, chosen: Activation) -> tuple[Bools, Floats]:
    """Which of the links keep every rule, and the SINRs."""
    senders, receivers = instance.senders[chosen.links], instance.receivers[chosen.links]
    uses = np.bincount(np.concatenate((senders, receivers)))
    channel = 0 if chosen.channels is None else chosen.channels
    # A sender with several links sends once on a channel, at the highest of their powers.
    loudest = np.argsort(-set_verifier.powers(instance, chosen), kind="stable")
    keys = (senders + instance.node_count * channel)[loudest]
    ratio = set_verifier.sinr(instance, chosen, chosen.subset(loudest[np.unique(keys, True)[1]]))
    works = ratio >= set_verifier.least_sinr(instance, chosen.links)
    works &= uses[senders] + uses[receivers] == 2
    works &= set_verifier.powers(instance, chosen) >= instance.min_power[senders] * (
        1 - _POWER_SLACK
    )
    return works & ~set_verifier.off_their_pins(instance, chosen), ratio
