"""From a model to the arrays of the search over links.

The kernel adds floats. Whole values are exact while their sums stay small enough. Any other term is
first raised by a share of its own size, so that no set is valued too low, however its terms cancel.
The few sets that are valued too highly are left to the tracker.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from cutsolver.model import rules
from cutsolver.model.curves import Shannon, Table
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import LENIENCY, MOST_WHOLE, SINR_TOLERANCE, SUM_ROUNDING
from cutsolver.search.sets.calls import Caller
from cutsolver.search.sets.items import Couplings, clashes
from cutsolver.search.sets.tables import (
    CHARGE,
    COUNTER_COUNT,
    DEPTH,
    FIGURE_COUNT,
    GAIN,
    LEAST_SINR,
    PATH_BOUND,
    PATH_VALUE,
    ROOT,
    WEIGHT,
    SetProblem,
    SetState,
)

_LENIENT = (1 - SINR_TOLERANCE) * (1 - LENIENCY)
"""A factor on the thresholds, under which the kernel allows every set that the verifier does."""
_RATE_ROUNDINGS = 10
"""A rate, with the SINR behind it, is off by no more than so many sums are."""
_MATRIX_WORK = 30
"""For a trial whose SINRs come from the matrix, beside its sums."""


class PreparedSearch(NamedTuple):
    """A problem, and the state in which its search begins."""

    problem: SetProblem
    state: SetState
    caller: Caller | None
    """Of the user's SINR function, if there is one."""
    exact: bool
    """Whether all sums of values are whole numbers without any rounding."""


def prepare(model: Model, links: Ints, couplings: Couplings, unit: float | None) -> PreparedSearch:
    """For items with these links and couplings. With a `unit`, values are whole numbers of it."""
    instance = model.instance
    size = len(links)
    depths = min(size, instance.node_count // 2) + 2
    weight = _weights(model, links, unit)
    charge = np.zeros(size) if model.charges is None else model.charges[links]
    largest_sum = np.sort(np.abs(weight))[-depths:].sum()
    exact = unit is not None and largest_sum < MOST_WHOLE and not charge.any()
    if not exact:
        doubt = SUM_ROUNDING * (depths + _RATE_ROUNDINGS)  # Each item of a set may lose one tie.
        weight = weight + doubt * np.abs(weight)
        charge = charge - doubt * np.abs(charge)
    least_sinr = np.maximum(instance.thresholds[links] * _LENIENT, math.ulp(0))

    rows = rules.over(model.rule_rows, links)
    coefficients = rules.dense(rows, size)
    function = details(instance).function
    state = _empty_state(size, depths, rows.size, keeps_sinrs=function is not None)
    caller = None if function is None else Caller(function, state.asked_links, state.answered_sinr)
    curve = model.curve
    problem = SetProblem(
        link=links,
        facts=np.array([couplings.noise, least_sinr, weight, charge]),
        heard=couplings.heard,
        address=0 if caller is None else caller.address,
        call_work=_MATRIX_WORK if caller is None else caller.work,
        steps=_steps(model),
        snr_gap=curve.gap if isinstance(curve, Shannon) else 1.0,
        top=curve.top if isinstance(curve, Shannon) else math.inf,
        rules=coefficients,
        packing=coefficients.min(axis=0, initial=0) >= 0,
        tie=0.0 if exact else SUM_ROUNDING,
        least_rise=1.0 if exact else sys.float_info.min,
    )
    state.slack[0] = rows.upper
    _enter_single_items(model, problem, state, couplings.snr)
    return PreparedSearch(problem, state, caller, exact)


def _weights(model: Model, links: Ints, unit: float | None) -> Floats:
    """The value of each unit of an item's rate, as the kernel computes that rate."""
    weight = model.instance.weights[links]
    if unit is not None:
        return np.rint(weight / unit)
    if isinstance(model.curve, Shannon):  # The kernel's rates are in nats, and for one hertz.
        return weight * (model.bandwidth or 1) / math.log(2)
    return weight


def _steps(model: Model) -> Floats:
    """The model's curve of rates, as `SetProblem.steps`."""
    curve = model.curve
    if isinstance(curve, Shannon):
        return np.empty((2, 0))
    if isinstance(curve, Table):  # The step of rate 0 tells a table of one step from a fixed rate.
        return np.array([[0, *curve.thresholds * _LENIENT], [0, *curve.steps]])
    return np.array([[0.0], [1.0]])


def _empty_state(size: int, depths: int, rule_count: int, keeps_sinrs: bool) -> SetState:
    """As if the doll without items, whose root is `size`, had just been solved."""
    counters = np.zeros(COUNTER_COUNT, np.int64)
    counters[ROOT] = size
    counters[DEPTH] = -1
    return SetState(
        counters=counters,
        rank=np.zeros(size + 1),
        beside=np.empty((size, size)),
        path=np.zeros(depths, np.int64),
        best=np.zeros(depths, np.int64),
        places=np.zeros((depths, 2), np.int64),
        candidates=np.empty((depths, size + 1), np.int64),
        figures=np.zeros((depths, FIGURE_COUNT, size + 1)),
        slack=np.empty((depths, rule_count)),
        sinr=np.empty((depths if keeps_sinrs else 1, size + 1, depths)),
        asked_links=np.zeros(depths, np.int64),
        answered_sinr=np.zeros(depths),
    )


def _enter_single_items(model: Model, problem: SetProblem, state: SetState, snr: Floats) -> None:
    """Fill in depth 0 with what the trial of each item alone would give, and begin `beside`."""
    size = len(snr)
    charge = problem.facts[CHARGE]
    rates = model.curve.rates(snr)
    if isinstance(model.curve, Shannon):
        rates = rates * math.log(2)
    value = problem.facts[WEIGHT] * rates - charge
    # Interference may take a rate down to 0, which is a gain under a negative weight.
    bound = np.maximum(value, -charge) if model.rated else value
    within_the_rules = (problem.rules <= state.slack[0])[:, problem.packing].all(axis=1)
    fits = within_the_rules & (snr >= problem.facts[LEAST_SINR])
    gain = np.where(fits, np.maximum(bound, 0), -np.inf)

    state.candidates[0, :size] = np.arange(size)
    state.sinr[0, :size, 0] = snr
    state.figures[0, GAIN, :size] = gain
    state.figures[0, PATH_BOUND, :size] = np.where(fits, bound, -np.inf)
    state.figures[0, PATH_VALUE, :size] = np.where(fits, value, -np.inf)
    state.beside[:] = gain
    state.beside[clashes(model, problem.link)] = -np.inf
    np.fill_diagonal(state.beside, gain)
