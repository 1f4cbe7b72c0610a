"""Shannon rates relaxed to link activation, by rounding each rate up to a step.

A *mode* is a link at one step. It earns as if it had the step's rate, but needs only the SINR of
the step below. The search for link activation branches on senders and not on links, so it is far
quicker where each sender has many links.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.scheduling.numbering import LinkNumbering

STEP_RATIO = 1.03
"""Of a step's rate to the next lower one. A bound loses up to this factor, and finer steps slow
the search."""
_MOST_STEPS = 60
"""For one link. Its last step stands for all lower rates, so fewer loosen the bound."""
_RATE_ROUNDING = 1e-9
"""Relative. Each step's rate is raised by this, for the rounding between rates and SINRs."""


class RateSteps(NamedTuple):
    """Modes such that each feasible set works in modes that have at least its links' rates."""

    network: Instance
    """Its links are the modes."""
    link: Ints
    rate: Floats
    """Both at [mode]."""


def rate_steps(numbering: LinkNumbering) -> RateSteps:
    """The modes of the numbered links. At fixed rates each has one. The loads must be exact."""
    instance = numbering.slot.instance
    in_instance = numbering.loads.link
    if not numbering.model.rated:
        return RateSteps(variant(instance, in_instance), np.arange(numbering.size), numbering.solo)

    curve = numbering.slot.curve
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
    return RateSteps(network, links, rates[is_useful] * (1 + _RATE_ROUNDING))
