"""Pricing at Shannon rates, relaxed to link activation by rounding each rate up to a step.

A *mode* is a link at one step. It earns as if it had the step's rate, but needs only the SINR of
the step below. The search for link activation branches on senders and not on links, so it is far
quicker where each sender has many links.
"""

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
from cutsolver.checking.set_verifier import Activation
from cutsolver.methods import catalogue
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering

STEP_RATIO = 1.03
"""Of a step's rate to the next lower one. A bound loses up to this factor, and finer steps slow
the search."""
_MOST_STEPS = 60
"""For one link. Its last step stands for all lower rates, so fewer loosen the bound."""
_RATE_ROUNDING = 1e-9
"""Relative. Each step's rate is raised by this, for the rounding between rates and SINRs."""


class SteppedPricing:
    """The calls of `SlotPricing`, over modes. The loads must be exact.

    The sets are feasible, since a mode needs at least its link's own threshold.
    """

    def __init__(self, numbering: LinkNumbering, settings: Settings) -> None:
        network, self._link, self._rate = _modes(numbering)
        self._pricer = Pricer(Model(network), settings, catalogue.steps)
        self._random = np.random.default_rng(settings.seed)

    def sample(
        self, prices: Floats, starts: list[Activation], near: int, far: int, clock: Clock
    ) -> list[Activation]:
        """Heuristic pricing: `near` local searches from among `starts`, and `far` from nothing."""
        picks: list[Activation | None] = [None] * far
        for place in self._random.integers(len(starts), size=near):
            lowest_modes = np.searchsorted(self._link, starts[place].links, side="right") - 1
            picks.append(Activation(lowest_modes))
        sets, _ = self._pricer.good_sets(
            self._of_modes(prices), picks, self._random, clock, least=1
        )
        return self._as_links(sets)

    def exact(
        self, prices: Floats, clock: Clock, patience: float, gap: float, cutoff: float
    ) -> tuple[list[Activation], float]:
        """Sets whose modes earn over `cutoff`, and a proved bound on what any set earns."""
        search = self._pricer.exact(
            self._of_modes(prices), clock, cutoff, gap=gap, patience=patience
        )
        while not search.ended:
            search.step()
        return self._as_links(search.sets), search.bound

    def _of_modes(self, prices: Floats) -> Prices:
        return Prices(prices[self._link] * self._rate)

    def _as_links(self, sets: list[Activation]) -> list[Activation]:
        return [Activation(self._link[modes.links]) for modes in sets]


def _modes(numbering: LinkNumbering) -> tuple[Instance, Ints, Floats]:
    """The network whose links are the modes, and each mode's link and rate."""
    instance = numbering.slot.instance
    curve = numbering.slot.curve
    in_instance = numbering.loads.link
    own_threshold = instance.thresholds[in_instance, None]
    # These are at [link, step], from the solo rate down.
    rates = numbering.solo[:, None] / STEP_RATIO ** np.arange(_MOST_STEPS)
    needed = np.maximum(curve.least_sinr(rates / STEP_RATIO), own_threshold)
    needed[:, -1:] = own_threshold
    # Once a step needs only the link's own threshold, the lower ones add nothing.
    is_useful = np.ones(rates.shape, bool)
    is_useful[:, 1:] = needed[:, :-1] > own_threshold

    links, _ = np.nonzero(is_useful)
    network = variant(instance, in_instance[links], thresholds=needed[is_useful], rate_table=None)
    return network, links, rates[is_useful] * (1 + _RATE_ROUNDING)
