"""Bounds over continuous powers at extreme weights, and where charges cancel the earnings."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import cutsolver
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.power.network import PowerProblem

RATES = ProblemOptions(True, 1, "rate")
OPTIONS = {
    "rate": {"power_control": True},
    "max-min": {},
    "proportional-fair": {},
    "energy-efficiency": {"circuit_power": 1},
}
ALL_BUT_ROUNDING = 1 - 1e-12
"""Relative. A charge of this share of a rate leaves only its last digits."""
BOUND_ROOM = 2e-11
"""Relative to the charge. How far over the exact earnings a bound may lie."""


@pytest.mark.parametrize("objective", OPTIONS)
@pytest.mark.parametrize("family", ["gaussian", "adhoc"])
@pytest.mark.parametrize("weights", [(1, 1.7, 0.6, 1.2), (1, 1e-13, 0.5, 1e-4)])
def test_scaling_all_weights_scales_the_bounds(objective, family, weights):
    network = cutsolver.generate(family, links=4)

    def bounds(scale):
        scaled = network.with_weights(scale * np.array(weights))
        result = cutsolver.solve(scaled, objective=objective, **OPTIONS[objective])
        assert result.status == "optimal"
        unit = 1 / scale if objective == "max-min" else scale  # That is a rate over its weight.
        return result.lower_bound / unit, result.upper_bound / unit

    unscaled = bounds(1)
    for scale in (1e-12, 3e-5, 1e9, 1e15):
        assert bounds(scale) == pytest.approx(unscaled, rel=1e-6, abs=0)


def lone_link(weight, snr, charge, required):
    """The tracker of a pricing problem with one link."""
    network = cutsolver.Instance.from_link_gains(
        [[snr]], rows="sender", power=1, noise=1, weights=[weight]
    )
    model = Model.of(network.replace(required=[required]), RATES)
    return Tracker(replace(model, charges=np.array([charge])), Settings())


@pytest.mark.parametrize("required", [False, True])
@pytest.mark.parametrize("weight", [1e-12, 1.0, 1e15])
def test_a_bound_holds_where_a_charge_all_but_cancels_the_rate(weight, required):
    for snr in np.random.default_rng(0).uniform(1, 100, 20).tolist():
        charge = weight * math.log2(1 + snr) * ALL_BUT_ROUNDING
        exact = Decimal(weight) * (1 + Decimal(snr)).ln() / Decimal(2).ln() - Decimal(charge)
        tracker = lone_link(weight, snr, charge, required)
        problem = PowerProblem(tracker)
        problem.tighten(float(problem.network.solo.sum()), "degree bound")
        assert exact <= Decimal(tracker.upper) <= exact + Decimal(BOUND_ROOM * charge)
