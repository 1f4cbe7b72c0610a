"""The problem without units: powers are shares of their caps, and rates are in nats.

SINR[i] = x[i] / (noise[i] + sum of x[j] * effect[j, i]),  with the SNR gap taken in
"""

from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.curves import Shannon, nats
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.naming import input_error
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


class ScaledNetwork(NamedTuple):
    effect: Floats
    """At [cause, victim]. It is 0 between links that share a node, and its diagonal is the
    self-interference."""
    clash: Bools
    noise: Floats
    weight: Floats
    """At most 1."""
    lowest: Floats
    """The least power of a link that is on."""
    need: Floats
    """Its least SINR, rounded down."""
    required: Bools
    charge: Floats
    """For being on."""
    price: Floats
    """For the power, at the cap."""
    top: float
    """The SINR at which a rate stops growing."""

    @property
    def size(self) -> int:
        return len(self.noise)

    @property
    def smooth(self) -> bool:
        """Whether each link's rate is convex in the others' powers, wherever those go."""
        return not (self.need.any() or self.effect.trace()) and self.top == np.inf

    @property
    def solo(self) -> Floats:
        """The most that each link earns, at least 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = np.where(self.price > 0, self.weight / self.price - self.noise, 1)
        best = np.clip(np.minimum(wanted, self.top * self.noise), 0, 1)
        return np.maximum(self.rates(best / self.noise) - self.price * best - self.charge, 0)

    @property
    def ties(self) -> Floats:
        """About what two links at their caps cost each other, amid some interference."""
        felt = self.noise + 0.3 * np.sort(self.effect, axis=0)[-4:-1].sum(axis=0) / 3
        harm = self.rates(1 / felt) - self.rates(1 / (felt + self.effect))
        most = np.minimum.outer(solo := self.solo, solo)
        harm = np.where(self.clash, most, np.minimum(harm, most))
        return np.asarray((harm + harm.T) * ~np.eye(self.size, dtype=bool))

    def earnings(self, shares: Floats) -> Floats:
        return self.rates(self.sinr(shares)) - self.price * shares - self.charge * (shares > 0)

    def sinr(self, shares: Floats) -> Floats:
        return shares / (self.noise + shares @ self.effect)

    def rates(self, sinr: Floats) -> Floats:
        return self.weight * nats(sinr, self.top)

    def subset(self, links: Ints) -> "ScaledNetwork":
        pairs = np.ix_(links, links)
        return self._replace(
            effect=self.effect[pairs],
            clash=self.clash[pairs],
            **{name: getattr(self, name)[links] for name in self._fields[2:-1]},
        )


class PowerProblem:
    """A network, with the way back to the tracker's links and units.

    A link without a threshold or a least power can be on and yet silent. If it must be on, or is
    paid to be, the network lets it be off, and an answer gives it a power that no one feels.
    """

    def __init__(self, tracker: Tracker) -> None:
        instance, model, self.tracker = tracker.instance, tracker.model, tracker
        curve = Shannon(instance)
        loads, required = usable_loads(instance), model.must_be_on
        free = loads.apart_from(np.flatnonzero(required[loads.link])) & (model.solo[loads.link] > 0)
        self.loads = loads = loads.subset(np.flatnonzero(free | required[loads.link]))
        table = LinkTable.of(model, loads, "power control")
        signal, heaviest = table.heard.diagonal() / curve.gap, max(loads.weight.max(), 0) or 1
        with np.errstate(over="ignore", under="ignore"):
            effect = np.where(table.clash, 0, table.heard / signal)
            noise = instance.noise[loads.receiver] / signal
            np.fill_diagonal(effect, (table.noise - instance.noise[loads.receiver]) / signal)
        if not (noise.min() > 1 / _RANGE and max(noise.max(), effect.max()) < _RANGE):
            raise input_error(
                instance,
                f"a signal is over {_RANGE:g} times stronger or weaker than noise or interference",
            )
        self._caps = instance.power[loads.sender]
        self.scale = float(heaviest * (model.bandwidth or 1) / np.log(2))
        lowest = instance.min_power[loads.sender] / self._caps
        need = instance.thresholds[loads.link] / curve.gap * (1 - SINR_TOLERANCE)
        need *= 1 - FORMULA_ROUNDING
        charge = 0 * need if model.charges is None else model.charges[loads.link] / self.scale
        self._silent = (need == 0) & (lowest == 0) & (required[loads.link] | (charge < 0))
        self._paid = float(-charge[self._silent].sum())
        self.network = ScaledNetwork(
            effect,
            table.clash & ~np.eye(loads.size, dtype=bool),
            noise,
            np.maximum(loads.weight, 0) / heaviest,
            lowest,
            need,
            required[loads.link] & ~self._silent,
            charge * ~self._silent,
            model.power_price * self._caps / self.scale,
            curve.top,
        )
        payable = (self.network.solo > 0) | required[loads.link] | self._silent
        self._cancelling = float(np.abs(charge[payable]).sum())
        """The charges that a bound may hold. Their rounding stays when they cancel earnings."""
        self.best = self.shares_of(tracker.best)
        """The tracker's best solution."""

    @property
    def instance(self) -> Instance:
        return self.tracker.instance

    @property
    def value(self) -> float:
        return self.tracker.lower / self.scale - self._paid

    @property
    def goal(self) -> float:
        """No bound under this need be proved."""
        tracker = self.tracker
        useless = max(
            tracker.incumbent_cutoff(tracker.settings.gap), tracker.cutoff * _UNDER_CUTOFF
        )
        return useless / self.scale - self._paid

    @property
    def floor(self) -> float:
        """The value that a proof starts from."""
        return max(self.value, self.goal / 2, 0.0)

    @property
    def tolerance(self) -> float:
        """Relative to the `floor`: what a proof may give away."""
        return self.goal / self.floor - 1 if self.floor > 0 else self.tracker.tolerance

    def shares_of(self, chosen: Activation) -> Floats:
        watts = np.zeros(self.instance.link_count)
        watts[chosen.links] = set_verifier.powers(self.instance, chosen)
        return watts[self.loads.link] / self._caps

    def activation(self, shares: Floats) -> Activation:
        net = self.network
        rates = net.rates(net.sinr(shares))
        shares = shares * ((rates > _NEGLIGIBLE * rates.sum()) | net.required | (net.charge < 0))
        for link in np.flatnonzero(self._silent & (shares == 0)):
            if not shares[net.clash[link]].any():
                shares[link] = _UNFELT / max(
                    1.0, (net.effect[link] / net.noise).max(), net.price[link]
                )
        on, least = np.flatnonzero(shares > 0), self.instance.min_power[self.loads.sender]
        powers = np.clip(shares * self._caps, least, self._caps)
        return Activation(self.loads.link[on], None, powers[on])

    def offer(self, shares: Floats, source: str) -> bool:
        if kept := self.tracker.offer(chosen := self.activation(shares), source):
            self.best = self.shares_of(chosen) * (shares > 0)
        return kept

    def tighten(self, bound: float, source: str) -> None:
        """Report a bound in the tracker's units, with room for the rounding of its own sums."""
        if bound == -np.inf:
            self.tracker.prove_infeasible(source)
        else:
            earned = max(bound, 0) * (1 + _BOUND_ROUNDING)
            total = rounded_up(earned + self._paid, earned + self._cancelling)
            self.tracker.tighten(total * self.scale, source)
