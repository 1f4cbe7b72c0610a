"""The sum-rate problem without units, and the way back to watts and bits.

A link's power is a *share* x of its cap, from 0 to 1. Noise and interference are relative to the
link's signal at its cap, with the SNR gap taken in, and rates are in nats:

    felt[i]     =  noise[i] + sum over j of x[j] * effect[j, i]
    SINR[i]     =  x[i] / felt[i]
    earnings[i] =  weight[i] * log(1 + min(SINR[i], top)) - price[i] * x[i] - charge[i]

A link with x = 0 is off, and earns 0. The *value* of some powers is the sum of the earnings. It is
the weighted sum-rate, except that column generation sets charges, and energy efficiency a price.

Each power budget says that usage @ x <= 1. What it says of one link alone is already in that link's
cap. Without budgets, several methods scale all powers up until one is at its cap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.curves import Shannon, nats
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import LinkBudgets, usage_at_caps
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, usable_loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.search.link_table import LinkTable

TINY = 1e-300
"""Absolute. It stands in for a 0 that would be divided by, or whose logarithm would be taken."""
FORMULA_ROUNDING = 1e-12
"""Relative, and so absolute on a logarithm: what an SINR, a power or a sum of rates may be off by.
Each is moved by this to the side on which a bound still holds."""
_BOUND_ROUNDING = 1e-11
"""Relative. A bound is raised by this, for the rounding of its own sums and of the units."""
_UNDER_CUTOFF = 1 - 10 * _BOUND_ROUNDING
"""Relative. A proof aims this far under a cutoff, so that its bound meets it after that raise."""
_RANGE = 1e100
"""Of noise and interference over a signal, so that their squares stay finite."""
_UNFELT = 1e-14
"""Relative to any receiver's noise: the interference from a link that is on and yet silent."""
_NEGLIGIBLE = 1e-10
"""Relative to the sum-rate. A link with a lower rate is fading out, and is switched off."""
_BACKGROUND = 0.3
"""The share of their caps at which other links are taken to send, in the estimate of a tie."""


class ScaledNetwork(NamedTuple):
    """The problem in the terms above. An array is at [link] unless it says otherwise."""

    effect: Floats
    """At [cause, victim]. It is 0 between links that share a node, and its diagonal is the
    self-interference."""
    clash: Bools
    """At [link, link]: whether two different links share a node, so that one at most is on."""
    noise: Floats
    weight: Floats
    """From 0 to 1."""
    lowest: Floats
    """The least share of a link that is on."""
    need: Floats
    """The least SINR of a link that is on, rounded down."""
    required: Bools
    charge: Floats
    """The cost of being on. It may be negative."""
    price: Floats
    """The cost of the power at the cap."""
    top: float
    """The SINR at which a rate stops growing."""
    usage: Floats
    """At [budget, link]: the part of the budget that the link takes at its cap, from 0 to 1."""

    @property
    def size(self) -> int:
        return len(self.noise)

    @property
    def has_budgets(self) -> bool:
        return len(self.usage) > 0

    @property
    def smooth(self) -> bool:
        """Whether each link's rate is convex in the others' powers, wherever those go."""
        return not (self.need.any() or self.effect.trace()) and self.top == np.inf

    @property
    def solo(self) -> Floats:
        """The most that each link earns alone, and at least 0. Their sum is a bound.

        The earnings are concave in x, and their slope is 0 at x = weight / price - noise. That
        leaves out self-interference, under which no rate exceeds the one at the cap.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            stationary = np.where(self.price > 0, self.weight / self.price - self.noise, 1)
        best = np.clip(np.minimum(stationary, self.top * self.noise), 0, 1)
        without_echo = self.rates(best / self.noise) - self.price * best
        at_the_cap = self.rates(1 / (self.noise + self.effect.diagonal()))
        return np.maximum(np.minimum(without_echo, at_the_cap) - self.charge, 0)

    @property
    def ties(self) -> Floats:
        """At [link, link]: about what two links at their caps cost each other.

        Each also feels a background: the mean of its second to fourth strongest interferers.
        """
        runners_up = np.sort(self.effect, axis=0)[-4:-1]
        felt = self.noise + _BACKGROUND * runners_up.sum(axis=0) / 3
        harm = self.rates(1 / felt) - self.rates(1 / (felt + self.effect))
        solo = self.solo
        switching_one_off = np.minimum.outer(solo, solo)
        harm = np.where(self.clash, switching_one_off, np.minimum(harm, switching_one_off))
        ties: Floats = harm + harm.T
        np.fill_diagonal(ties, 0)
        return ties

    def earnings(self, shares: Floats) -> Floats:
        """What each link earns at these powers. Thresholds and clashes are not checked."""
        charges = np.where(shares > 0, self.charge, 0)
        return self.rates(self.sinr(shares)) - self.price * shares - charges

    def sinr(self, shares: Floats) -> Floats:
        return shares / (self.noise + shares @ self.effect)

    def fullness(self, shares: Floats) -> float:
        """The largest part of a cap or of a budget that these powers take."""
        return float((self.usage @ shares).max(initial=shares.max()))

    def rates(self, sinr: Floats) -> Floats:
        """The weighted rates at these SINRs."""
        return self.weight * nats(sinr, self.top)

    def subset(self, links: Ints) -> "ScaledNetwork":
        """The network of these links alone, in this order."""
        pairs = np.ix_(links, links)
        return ScaledNetwork(
            effect=self.effect[pairs],
            clash=self.clash[pairs],
            noise=self.noise[links],
            weight=self.weight[links],
            lowest=self.lowest[links],
            need=self.need[links],
            required=self.required[links],
            charge=self.charge[links],
            price=self.price[links],
            top=self.top,
            usage=self.usage.take(links, axis=1),
        )


class PowerProblem:
    """A tracker's problem as a `ScaledNetwork`. Powers and bounds go back to the tracker here.

    A link without a threshold or a least power can be on and yet *silent*. If it must be on, or is
    paid to be, the network lets it be off, and an answer gives it a power that no one feels. The
    charges of such links and of the required ones are the same in every answer. So a value v of the
    network is (v - those fixed charges) * `scale` to the tracker.
    """

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        instance = tracker.instance
        model = tracker.model
        curve = Shannon(instance)
        loads = _useful_loads(model)
        self.loads = loads
        """The links that take part. Link k of the network is loads.link[k] of the instance."""
        table = LinkTable.of(model, loads, "power control")
        budgets = LinkBudgets.of(instance, loads.sender)
        effect, noise = _relative_to_signals(instance, loads, table, curve.gap, budgets.ceiling)
        heaviest = max(loads.weight.max(), 0) or 1
        self.scale = float(heaviest * (model.bandwidth or 1) / np.log(2))
        self.caps = instance.power[loads.sender] * budgets.ceiling
        """At [link]: the watts of the share 1."""

        required = model.must_be_on[loads.link]
        lowest = instance.min_power[loads.sender] / self.caps
        need = instance.thresholds[loads.link] / curve.gap * (1 - SINR_TOLERANCE)
        need *= 1 - FORMULA_ROUNDING
        charge = np.zeros(loads.size)
        if model.charges is not None:
            charge = model.charges[loads.link] / self.scale
        price = np.zeros(loads.size)
        if model.power_price is not None:
            price = model.power_price[loads.link] * self.caps / self.scale
        self._silent = (need == 0) & (lowest == 0) & (required | (charge < 0))
        is_always_on = self._silent | required
        self._fixed_charges = float(charge[is_always_on].sum())
        self.network = ScaledNetwork(
            effect=effect,
            clash=table.clash & ~np.eye(loads.size, dtype=bool),
            noise=noise,
            weight=np.maximum(loads.weight, 0) / heaviest,
            lowest=lowest,
            need=need,
            required=required & ~self._silent,
            charge=np.where(is_always_on, 0.0, charge),
            price=price,
            top=curve.top,
            usage=budgets.usage,
        )
        may_be_on = (self.network.solo > 0) | is_always_on
        self._size_of_charges = float(np.abs(charge[may_be_on]).sum())
        """The charges that a bound may hold. Their rounding stays when they cancel earnings."""
        self.best = self.shares_of(tracker.best)
        """The shares of the tracker's best solution."""

    @property
    def instance(self) -> Instance:
        return self.tracker.instance

    @property
    def value(self) -> float:
        """The value of the tracker's best solution."""
        return self.scaled(self.tracker.lower)

    @property
    def goal(self) -> float:
        """The bound that ends the solve, by the gap or by a cutoff. No lower one need be proved."""
        tracker = self.tracker
        within_the_gap = tracker.incumbent_cutoff(tracker.settings.gap)
        if tracker.has_solution and not tracker.cutoff:  # Under costs, it may be negative.
            return self.scaled(within_the_gap)
        return self.scaled(max(within_the_gap, tracker.cutoff * _UNDER_CUTOFF))

    @property
    def floor(self) -> float:
        """The value that a proof tries to beat: the best one, or more under a far higher cutoff."""
        return max(self.value, self.goal / 2, 0.0)

    @property
    def tolerance(self) -> float:
        """What a proof may give away, relative to the floor: goal = floor * (1 + tolerance)."""
        return self.goal / self.floor - 1 if self.floor > 0 else self.tracker.tolerance

    @property
    def gap(self) -> float:
        """How far the tracker's bound lies over the floor, relative to that; 0 without a floor."""
        return self.scaled(self.tracker.upper) / self.floor - 1 if self.floor > 0 else 0.0

    def scaled(self, value: float) -> float:
        """A value of the tracker's, in the network's units."""
        return value / self.scale + self._fixed_charges

    def shares_of(self, chosen: Activation) -> Floats:
        """The powers of a solution, as a share for each link of the network."""
        watts = np.zeros(self.instance.link_count)
        watts[chosen.links] = set_verifier.powers(self.instance, chosen)
        return watts[self.loads.link] / self.caps

    def activation(self, shares: Floats) -> Activation:
        """The solution with these shares. Fading links go off, and silent ones come on."""
        net = self.network
        rates = net.rates(net.sinr(shares))
        stays_on = (rates > _NEGLIGIBLE * rates.sum()) | net.required | (net.charge < 0)
        shares = np.where(stays_on, shares, 0.0)
        for link in np.flatnonzero(self._silent & (shares == 0)):
            if not shares[net.clash[link]].any():
                most_harm = (net.effect[link] / net.noise).max()
                shares[link] = _UNFELT / max(1.0, most_harm, net.price[link])
        on = np.flatnonzero(shares > 0)
        return Activation(self.loads.link[on], None, self.watts_of(shares)[on])

    def watts_of(self, shares: Floats) -> Floats:
        """At [link]: the power of its share, if it is on. Any excess over a budget is taken off."""
        instance = self.instance
        senders = self.loads.sender
        least_watts = np.minimum(instance.min_power[senders], self.caps)
        watts = np.clip(shares * self.caps, least_watts, self.caps)
        if not instance.power_budgets:
            return watts
        usage = usage_at_caps(instance, senders)
        loads = usage @ np.where(shares > 0, watts / instance.power[senders], 0)
        highest_load = np.where(usage > 0, loads[:, None], 1).max(axis=0, initial=1)
        return np.asarray(np.maximum(watts / highest_load, least_watts))

    def without_budgets(self) -> Model:
        """The tracker's model over the network's links, of whose budgets only the caps are left."""
        model = self.tracker.model
        instance = model.instance
        if not instance.power_budgets:
            return model
        power = instance.power.copy()
        power[self.loads.sender] = self.caps
        weights = np.zeros(instance.link_count)
        weights[self.loads.link] = instance.weights[self.loads.link]
        network = variant(instance, power=power, weights=weights, power_budgets=())
        return replace(model, instance=network)

    def offer(self, shares: Floats, source: str) -> bool:
        """Offer powers to the tracker, and say whether they are its new best."""
        chosen = self.activation(shares)
        is_kept = self.tracker.offer(chosen, source)
        if is_kept:
            self.best = np.where(shares > 0, self.shares_of(chosen), 0.0)
        return is_kept

    def tighten(self, bound: float, source: str) -> None:
        """Report a bound on the network's value, with room for rounding. -inf means infeasible."""
        if bound == -np.inf:
            self.tracker.prove_infeasible(source)
        else:
            earned = max(bound, 0) * (1 + _BOUND_ROUNDING)
            total = rounded_up(earned - self._fixed_charges, earned + self._size_of_charges)
            self.tracker.tighten(total * self.scale, source)


def _useful_loads(model: Model) -> Loads:
    """The required links, and those that earn something and share no node with a required one."""
    loads = usable_loads(model.instance)
    required = model.must_be_on[loads.link]
    optional = loads.apart_from(np.flatnonzero(required)) & (model.solo[loads.link] > 0)
    return loads.subset(np.flatnonzero(optional | required))


def _relative_to_signals(
    instance: Instance, loads: Loads, table: LinkTable, snr_gap: float, ceiling: Floats
) -> tuple[Floats, Floats]:
    """The network's `effect` and `noise`, where each link's cap is `ceiling` times its sender's."""
    heard = table.heard * ceiling[:, None]
    signal = heard.diagonal() / snr_gap
    receiver_noise = instance.noise[loads.receiver]
    with np.errstate(over="ignore", under="ignore"):
        effect = np.where(table.clash, 0, heard / signal)
        noise = receiver_noise / signal
        self_interference = table.noise - receiver_noise  # The table counts it as noise.
        np.fill_diagonal(effect, self_interference * ceiling / signal)
    if not (noise.min() > 1 / _RANGE and max(noise.max(), effect.max()) < _RANGE):
        raise input_error(
            instance,
            f"a signal is over {_RANGE:g} times stronger or weaker than noise or interference",
        )
    return effect, noise
