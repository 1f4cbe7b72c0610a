"""Budgets, loads and values from the instance alone, rounded so that no feasible set is lost."""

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
    """The next float up, which is at least the exact result of the last operation."""
    return np.nextafter(values, np.inf)


def _down(values: Floats) -> Floats:
    """The next float towards 0."""
    return np.nextafter(values, 0)


class Links:
    """All links of an instance, with two limits on the interference that each can bear."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.sender = instance.senders
        self.receiver = instance.receivers
        every = np.arange(instance.link_count)
        works_alone = set_verifier.working(instance, Activation(every), Activation(no_links()))
        self.useful = works_alone & (instance.weights > 0)
        """Which links can add weight to a set. No others need be covered."""
        self._useful_senders = np.unique(self.sender[self.useful])
        self._signal = instance.gain[self.sender, self.receiver] * instance.power[self.sender]

        least_sinr = set_verifier.least_sinr(instance, every)
        noise = instance.noise[self.receiver]
        with np.errstate(all="ignore"):
            # The verifier rounds a sum and a quotient, and each operation here rounds once more.
            most_in_all = _up(_up(self._signal / _down(least_sinr)))
            self._budget = np.fmin(_up(most_in_all - noise), np.finfo(float).max)
            """In watts. A link that hears more fails."""
            safe_in_all = _down(self._signal / least_sinr)
            self._safe_budget = _down(np.maximum(safe_in_all - noise, 0))
            """In watts. A link that hears no more works."""

    def _heard(self, links: Ints, senders: Ints) -> Floats:
        """The watts received, at [link, sending node]. They are infinite if the receiver sends."""
        receivers = self.receiver[links, None]
        heard = self.instance.gain[senders, receivers] * self.instance.power[senders]
        return np.where(senders == receivers, np.inf, heard)

    def loads(self, item: Ints, lanes: Ints) -> Ints:
        """The least load that any of the links `item` puts on each of the links `lanes`."""
        sender = self.sender[item[:1]]
        receivers = self.receiver[item]
        with np.errstate(all="ignore"):
            share = _down(self._heard(lanes, sender)[:, 0] / self._budget[lanes])
        killed = (share > 1) | (self.sender[lanes] == sender)
        if (receivers == receivers[0]).all():
            killed |= self.receiver[lanes] == receivers[0]
        return np.where(killed, FULL + 1, np.minimum(share, 1) * FULL).astype(np.int64)

    def require_dominated(self, left_out: Ints, kept: Ints) -> None:
        """Show that wherever a link of `left_out` is on, one of `kept` can be on instead.

        All of them have one sender, so the change makes no other link hear more.
        """
        weights = self.instance.weights
        others = self._useful_senders[self._useful_senders != self.sender[left_out[0]]]
        with np.errstate(all="ignore"):
            # At [link that is left out, other sender].
            shares = _down(self._heard(left_out, others) / self._budget[left_out, None])
            for link in kept:
                if not len(left_out):
                    break
                if self._contested(link):
                    continue
                heard = self._heard(link[None], others)
                milder = (heard == 0) | (_up(heard / self._safe_budget[link]) <= shares)
                never_on_together = shares > 1
                dominated = (milder | never_on_together).all(axis=1)
                dominated &= weights[left_out] <= weights[link]
                left_out = left_out[~dominated]
                shares = shares[~dominated]
        if len(left_out):
            name = link_name(self.instance, left_out[0])
            raise Refuted(f"{name} is in no item, and no link of an item dominates it")

    def _contested(self, link: int) -> bool:
        """Whether another link to its receiver may meet its threshold while this one does."""
        rivals = np.flatnonzero(self.useful & (self.receiver == self.receiver[link]))
        both_work: Bools = self._signal[rivals] <= self._budget[link]
        both_work &= self._signal[link] <= self._budget[rivals]
        return bool((both_work & (rivals != link)).any())


def whole_values(weights: Floats, unit: float) -> tuple[list[int], Fraction]:
    """Positive weights as whole numbers of units, and exactly the most weight that 1 stands for."""
    value_of = {}
    weight_per_unit = Fraction(0)
    for weight in set(weights.tolist()):
        units = Fraction(weight) / Fraction(unit)
        # A float holds 0.3 only nearly, and it should still count as 3 units of 0.1.
        nearly_whole = abs(units - round(units)) <= units * _UNIT_ROUNDING
        value_of[weight] = round(units) if nearly_whole else math.ceil(units)
        weight_per_unit = max(weight_per_unit, Fraction(weight) / value_of[weight])
    return [value_of[weight] for weight in weights.tolist()], weight_per_unit


def rounded(value: Fraction, towards: float) -> float:
    """A whole number as it is, and any other as the next float `towards` either infinity."""
    if value.denominator == 1 and abs(value) < 2**100:
        return int(value)
    nearest = float(min(value, Fraction(sys.float_info.max)))
    on_wrong_side = Fraction(nearest) < value if towards > 0 else Fraction(nearest) > value
    return math.nextafter(nearest, towards) if on_wrong_side else nearest
