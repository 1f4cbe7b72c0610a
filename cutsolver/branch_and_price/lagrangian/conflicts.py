"""Rows that only forbid pairs of links, as interference that the search knows how to avoid.

A *conflict row* allows any one of its links and no two. If its links have their nodes to
themselves, a huge gain from each sender to each other receiver says the same. Sets that keep the
row never feel those gains, so their values stay as they are.
"""

from dataclasses import replace

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import sharing_set_up, variant, with_details
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools

_MOST_NODES = 4000
"""On a larger network, a second matrix of gains would take too much memory."""
_OVERLOAD = 2
"""An interferer leaves its victim the threshold over this. As it holds both ways, no choice of
powers can serve the two."""
_LEAST_THRESHOLD = 1e-12
"""Stands in for a threshold of 0, so that the victim keeps next to no rate."""
_KEY = "conflicts as gains"


def relaxation(model: Model) -> Model:
    """The model without its rules, except for the conflicts that gains can express.

    Under power control or broadcast it keeps its budgets, which are no rows over the links there.
    """
    relaxed = model.without_rules()
    instance = model.instance
    keeps_budgets = model.has_budgeted_powers or instance.broadcast is not None
    budgets = instance.power_budgets if keeps_budgets else ()
    relaxed = replace(relaxed, instance=sharing_set_up(relaxed.instance, power_budgets=budgets))
    if not instance.constraints or instance.node_count > _MOST_NODES:
        return relaxed
    # Pricing asks again and again with the same constraints and other weights.
    prepared = details(instance).prepared
    constraints, network = prepared.get(_KEY, (None, None))
    if constraints is not instance.constraints:
        network = _with_conflicts(relaxed.instance, model.constraint_rows)
        prepared[_KEY] = instance.constraints, network
    if network is None:
        return relaxed
    network = sharing_set_up(network, power_budgets=budgets)
    return replace(relaxed, instance=network.with_weights(instance.weights))


def _with_conflicts(instance: Instance, rows: Rows) -> Instance | None:
    """The network with the gains of its conflict rows, or None if it would be the same."""
    ends = np.append(instance.senders, instance.receivers)
    degree = np.bincount(ends, minlength=instance.node_count)
    is_separate = (degree[instance.senders] == 1) & (degree[instance.receivers] == 1)
    counts = _are_conflicts(rows)[rows.row] & is_separate[rows.column]
    links, column = np.unique(rows.column[counts], return_inverse=True)
    if len(links) < 2:
        return None
    conflicts = np.zeros((len(links), len(links)), bool)
    for members in np.split(column, np.flatnonzero(np.diff(rows.row[counts])) + 1):
        conflicts[members[:, None], members] = True
    np.fill_diagonal(conflicts, False)

    senders = instance.senders[links]
    receivers = instance.receivers[links]
    power = instance.power[senders]
    threshold = np.maximum(instance.thresholds[links], _LEAST_THRESHOLD)
    with np.errstate(all="ignore"):
        unbearable = _OVERLOAD * instance.gain[senders, receivers] * power / threshold
        needed_gain = unbearable / power[:, None]
    cause, victim = np.nonzero(conflicts & np.isfinite(needed_gain))
    gain = instance.gain.copy()
    pairs = senders[cause], receivers[victim]
    gain[pairs] = np.maximum(gain[pairs], needed_gain[cause, victim])
    # The gains no longer follow from a law of path loss, or from a graph.
    return with_details(variant(instance, gain=gain, exponent=None), law=None, conflicts=None)


def _are_conflicts(rows: Rows) -> Bools:
    """The rows that any two of their links break."""
    least = np.full(rows.size, np.inf)
    np.minimum.at(least, rows.row, rows.value)
    return np.asarray((least > 0) & (2 * least > rows.upper))
