"""Budgets, loads and worths from the instance alone, rounded so that no feasible set is lost."""

import math
import sys
from fractions import Fraction

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import link_name
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links

FULL = 2**30
"""A link's whole budget. One more is a load that it can never bear."""
_UNIT_ROUNDING = Fraction(1, 2**50)
"""Relative. A weight this near to a whole number of units counts as that many."""


def _up(values: Floats) -> Floats:
    return np.nextafter(values, np.inf)


def _down(values: Floats) -> Floats:
    return np.nextafter(values, 0)


class Links:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.sender, self.receiver = instance, instance.senders, instance.receivers
        every = np.arange(instance.link_count)
        alone = set_verifier.working(instance, Activation(every), Activation(no_links()))
        self.useful = alone & (instance.weights > 0)
        self._senders = np.unique(self.sender[self.useful])
        self._signal = instance.gain[self.sender, self.receiver] * instance.power[self.sender]
        least, noise = set_verifier.least_sinr(instance, every), instance.noise[self.receiver]
        with np.errstate(all="ignore"):
            # The rule rounds a sum and a quotient, and each operation here rounds once more.
            most = _up(_up(_up(self._signal / _down(least))) - noise)
            self._budget = np.fmin(most, np.finfo(float).max)
            """A link that hears more fails."""
            self._sure = _down(np.maximum(_down(self._signal / least) - noise, 0))
            """A link that hears no more works."""

    def _heard(self, links: Ints, senders: Ints) -> Floats:
        """At [link, sender]."""
        receivers = self.receiver[links, None]
        heard = self.instance.gain[senders, receivers] * self.instance.power[senders]
        return np.where(senders == receivers, np.inf, heard)

    def loads(self, item: Ints, lanes: Ints) -> Ints:
        """What any link of `item` puts on each of the links `lanes` of other items, at least."""
        sender, receivers = self.sender[item[:1]], self.receiver[item]
        with np.errstate(all="ignore"):
            share = _down(self._heard(lanes, sender)[:, 0] / self._budget[lanes])
        taken = self.sender[lanes] == sender
        if (receivers == receivers[0]).all():
            taken |= self.receiver[lanes] == receivers[0]
        return np.where(taken | (share > 1), FULL + 1, np.minimum(share, 1) * FULL).astype(np.int64)

    def require_dominated(self, left_out: Ints, kept: Ints) -> None:
        """One sender's links: wherever one that is left out is on, a kept one can be instead."""
        weights = self.instance.weights
        others = self._senders[self._senders != self.sender[left_out[0]]]
        with np.errstate(all="ignore"):
            shares = _down(self._heard(left_out, others) / self._budget[left_out, None])
            for link in kept:
                if len(left_out) and not self._contested(link):
                    heard = self._heard(link[None], others)
                    milder = (heard == 0) | (_up(heard / self._sure[link]) <= shares)
                    beaten = (milder | (shares > 1)).all(axis=1)
                    beaten &= weights[left_out] <= weights[link]
                    left_out, shares = left_out[~beaten], shares[~beaten]
        if len(left_out):
            name = link_name(self.instance, left_out[0])
            raise Refuted(f"{name} is in no item, and no link of an item dominates it")

    def _contested(self, link: int) -> bool:
        """Whether another link to its receiver may work while it does."""
        rivals = np.flatnonzero(self.useful & (self.receiver == self.receiver[link]))
        both: Bools = self._signal[rivals] <= self._budget[link]
        both &= self._signal[link] <= self._budget[rivals]
        return bool((both & (rivals != link)).any())


def whole_values(weights: Floats, unit: float) -> tuple[list[int], Fraction]:
    """Whole worths, and exactly the most weight that a worth of 1 stands for."""
    worth_of, scale = {}, Fraction(0)
    for weight in set(weights.tolist()):
        count = Fraction(weight) / Fraction(unit)
        # A float holds 0.3 only nearly, and it should still count as 3 units of 0.1.
        near = abs(count - round(count)) <= count * _UNIT_ROUNDING
        worth_of[weight] = round(count) if near else math.ceil(count)
        scale = max(scale, Fraction(weight) / worth_of[weight])
    return [worth_of[weight] for weight in weights.tolist()], scale


def rounded(value: Fraction, towards: float) -> float:
    """A whole number as it is, and any other as the next float `towards` either infinity."""
    if value.denominator == 1 and abs(value) < 2**100:
        return int(value)
    near = float(min(value, Fraction(sys.float_info.max)))
    short = Fraction(near) < value if towards > 0 else Fraction(near) > value
    return math.nextafter(near, towards) if short else near
