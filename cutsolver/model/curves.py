"""A link's rate at an SINR, as the solvers compute it. The verifier has a formula of its own."""

import numpy as np

from cutsolver.model.features import Feature
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE


class Curve:
    """At fixed rates, every link that works has the rate 1."""

    name, feature = "fixed", Feature.WEIGHTS

    def rates(self, sinr: Floats) -> Floats:
        return np.ones(len(sinr))

    def least_sinr(self, rates: Floats) -> Floats:
        """A rate that no SINR gives needs an infinite one."""
        return np.where(rates > 1, np.inf, 0)


class Shannon(Curve):
    """In bit/s/Hz. Kernels take SINRs over the `gap`, and `kernels.shannon` of those."""

    name, feature = "shannon", Feature.SHANNON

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
    name, feature = "table", Feature.TABLE

    def __init__(self, instance: Instance) -> None:
        self.thresholds, self.steps = np.array(instance.rate_table).T

    def rates(self, sinr: Floats) -> Floats:
        """Never under the verifier's."""
        needed = self.thresholds * (1 - SINR_TOLERANCE) * (1 - LENIENCY)
        return np.append(0, self.steps)[np.searchsorted(needed, sinr, side="right")]

    def least_sinr(self, rates: Floats) -> Floats:
        step = np.searchsorted(self.steps, rates * (1 - SINR_TOLERANCE))
        return np.append(self.thresholds, np.inf)[step]


FIXED = Curve()
RATES = (Shannon.name, Curve.name, Table.name)


def nats(sinr: Floats, top: float) -> Floats:
    return np.log1p(np.minimum(sinr, top))


def curve_of(instance: Instance) -> Curve:
    """The rates of a set of links."""
    return Table(instance) if instance.rate_table else Shannon(instance)
