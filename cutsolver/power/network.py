"""The problem without units: powers are shares of their caps, and rates are in nats.

SINR[i] = x[i] / (noise[i] + sum of x[j] * effect[j, i]),  with the SNR gap taken in
"""

from typing import NamedTuple

import numpy as np

from cutsolver.arrays import Bools, Floats, Ints
from cutsolver.checking.set_rule import Activation
from cutsolver.constants import SINR_TOLERANCE
from cutsolver.instance import Instance
from cutsolver.model.curves import Shannon, nats
from cutsolver.network.internal import input_error
from cutsolver.network.loads import usable_loads
from cutsolver.search.link_table import LinkTable
from cutsolver.tracking.tracker import Tracker

_RANGE = 1e100
"""Of noise and interference over a signal, so that their squares stay finite."""
_NEGLIGIBLE = 1e-10
"""A link with a smaller share of the sum-rate is fading out, and is switched off."""


class Network(NamedTuple):
    effect: Floats
    """At [cause, victim]. It is 0 between links that share a node."""
    clash: Bools
    noise: Floats
    weight: Floats
    """At most 1."""
    lowest: Floats
    """The least power of a link that is on."""
    need: Floats
    """Its least SINR, rounded down."""
    required: Bools
    top: float
    """The SINR at which a rate stops growing."""

    @property
    def size(self) -> int:
        return len(self.noise)

    @property
    def smooth(self) -> bool:
        """Whether each link's rate is convex in the others' powers, wherever those go."""
        return not self.need.any() and self.top == np.inf

    def sinr(self, shares: Floats) -> Floats:
        return shares / (self.noise + shares @ self.effect)

    def rates(self, sinr: Floats) -> Floats:
        return self.weight * nats(sinr, self.top)

    def subset(self, links: Ints) -> "Network":
        pairs = np.ix_(links, links)
        return self._replace(
            effect=self.effect[pairs],
            clash=self.clash[pairs],
            **{name: getattr(self, name)[links] for name in self._fields[2:-1]},
        )


class Solve:
    """A network, with the way back to the tracker's links and units."""

    def __init__(self, tracker: Tracker) -> None:
        instance, model, self.tracker = tracker.instance, tracker.model, tracker
        curve = Shannon(instance)
        loads, required = usable_loads(instance), model.must_be_on
        free = loads.apart_from(np.flatnonzero(required[loads.link])) & (loads.weight > 0)
        self.loads = loads = loads.subset(np.flatnonzero(free | required[loads.link]))
        table = LinkTable.of(model, loads, "power control")
        signal, heaviest = table.heard.diagonal() / curve.gap, loads.weight.max() or 1
        with np.errstate(over="ignore", under="ignore"):
            effect = np.where(table.clash, 0, table.heard / signal)
            noise = instance.noise[loads.receiver] / signal
        if not (noise.min() > 1 / _RANGE and max(noise.max(), effect.max()) < _RANGE):
            raise input_error(
                instance,
                f"a signal is over {_RANGE:g} times stronger or weaker than noise or interference",
            )
        self._caps = instance.power[loads.sender]
        self.network = Network(
            effect,
            table.clash & ~np.eye(loads.size, dtype=bool),
            noise,
            loads.weight / heaviest,
            instance.min_power[loads.sender] / self._caps,
            instance.thresholds[loads.link] / curve.gap * (1 - SINR_TOLERANCE) * (1 - 1e-12),
            required[loads.link],
            curve.top,
        )
        self.scale = float(heaviest * (model.bandwidth or 1) / np.log(2))
        self.best = np.zeros(loads.size)
        """The tracker's best solution, as shares."""
        if tracker.best.powers is not None:
            watts = np.zeros(instance.link_count)
            watts[tracker.best.links] = tracker.best.powers
            self.best = watts[loads.link] / self._caps

    @property
    def instance(self) -> Instance:
        return self.tracker.instance

    @property
    def value(self) -> float:
        return self.tracker.lower / self.scale

    @property
    def tolerance(self) -> float:
        """Relative: what a proof may give away."""
        return 0.98 * max(self.tracker.tolerance, self.tracker.settings.gap)

    def offer(self, shares: Floats, source: str) -> bool:
        rates = self.network.rates(self.network.sinr(shares))
        shares = shares * ((rates > _NEGLIGIBLE * rates.sum()) | self.network.required)
        on, least = np.flatnonzero(shares > 0), self.instance.min_power[self.loads.sender]
        powers = np.clip(shares * self._caps, least, self._caps)
        if kept := self.tracker.offer(Activation(self.loads.link[on], None, powers[on]), source):
            self.best = shares
        return kept

    def tighten(self, bound: float, source: str) -> None:
        """With room for the rounding of the bound's own sums."""
        if bound == -np.inf:
            self.tracker.prove_infeasible(source)
        else:
            self.tracker.tighten(max(bound, 0) * self.scale * (1 + 1e-11), source)
