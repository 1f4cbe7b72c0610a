"""Rate curves: a link's rate at an SINR, for the solvers. The verifier has formulas of its own."""

import numpy as np

from cutsolver.model.features import Feature
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE


class Curve:
    """The curve of fixed rates, at which every link that works has the rate 1."""

    name = "fixed"
    feature = Feature.WEIGHTS

    def rates(self, sinr: Floats) -> Floats:
        return np.ones(len(sinr))

    def least_sinr(self, rates: Floats) -> Floats:
        """The SINR that each rate needs. It is infinite for a rate that the curve never gives."""
        return np.where(rates > 1, np.inf, 0)


class Shannon(Curve):
    """The rate log2(1 + SINR / gap), in bit/s/Hz, up to the network's `max_sinr`."""

    name = "shannon"
    feature = Feature.SHANNON

    def __init__(self, instance: Instance) -> None:
        self.gap = instance.snr_gap
        self.top = (instance.max_sinr or np.inf) / self.gap
        """The SINR over the gap at which the rate stops growing."""

    def rates(self, sinr: Floats) -> Floats:
        return nats(sinr / self.gap, self.top) / np.log(2)

    def least_sinr(self, rates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            needed = np.expm1(rates * np.log(2))
            return np.where(needed * (1 - SINR_TOLERANCE) > self.top, np.inf, self.gap * needed)


class Table(Curve):
    """The rate of the highest step of a rate table whose threshold the SINR meets."""

    name = "table"
    feature = Feature.TABLE

    def __init__(self, instance: Instance) -> None:
        self.thresholds, self.steps = np.array(instance.rate_table).T

    def rates(self, sinr: Floats) -> Floats:
        """The rates, which are never under the verifier's where an SINR is near a step."""
        needed = self.thresholds * (1 - SINR_TOLERANCE) * (1 - LENIENCY)
        return np.append(0, self.steps)[np.searchsorted(needed, sinr, side="right")]

    def least_sinr(self, rates: Floats) -> Floats:
        step = np.searchsorted(self.steps, rates * (1 - SINR_TOLERANCE))
        return np.append(self.thresholds, np.inf)[step]


FIXED = Curve()
RATES = (Shannon.name, Curve.name, Table.name)


def nats(sinr: Floats, top: float) -> Floats:
    """Shannon's rate in nats, for SINRs that are already divided by the gap."""
    return np.log1p(np.minimum(sinr, top))


def curve_of(instance: Instance) -> Curve:
    """The curve for a problem in which rates count: the network's table, or else Shannon's."""
    return Table(instance) if instance.rate_table else Shannon(instance)
