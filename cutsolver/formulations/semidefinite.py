"""Semidefinite relaxations over matrices with a unit diagonal."""

from dataclasses import dataclass

import numpy as np

from cutsolver.arrays import Floats, Ints
from cutsolver.cuts.rows import Rows, rows_of
from cutsolver.loads import Loads

_LARGEST_LOAD = 100.0
"""Capping a load relaxes its row a little, and keeps SCS converging."""


@dataclass(frozen=True)
class Semidefinite:
    """Maximise constant + cost . x over positive semidefinite X with a unit diagonal.

    x holds the entries above the diagonal, row by row.
    """

    order: int
    constant: float
    cost: Floats
    rows: list[Rows]


def link_relaxation(loads: Loads) -> Semidefinite:
    """Halldórsson and Mitra's program. The last row of X holds each link's share."""
    links = np.arange(loads.size)
    entry = _entry_numbers(loads.size + 1)
    share = entry[-1, :-1]
    first, second = np.triu_indices(loads.size, 1)
    pair, product = np.arange(len(first)), entry[first, second]
    clash = loads.sharing_a_node()[first, second]

    load = np.minimum(loads.on(links, loads.sender), _LARGEST_LOAD)
    load[first[clash], second[clash]] = load[second[clash], first[clash]] = 0
    scale = 1 / np.maximum(1, load.max(axis=1))
    interference = links[:, None], entry[:-1, :-1], load * scale[:, None]
    both = (pair, share[first], 1), (pair, share[second], 1), (pair, product, -1)
    clashes, others = product[clash], np.concatenate((product[~clash], share))
    rows = [
        rows_of("node", np.zeros(len(clashes)), (np.arange(len(clashes)), clashes, 1), equal=True),
        rows_of("sign", np.zeros(len(others)), (np.arange(len(others)), others, -1)),
        rows_of("sinr", np.zeros(loads.size), interference, (links, share, -scale)),
        rows_of("product", np.ones(len(pair)), *both),
    ]
    cost = np.zeros(loads.size * (loads.size + 1) // 2)
    cost[share] = loads.weight
    return Semidefinite(loads.size + 1, 0.0, cost, rows)


def packing_relaxation(form: Floats) -> Semidefinite:
    """Jagannath et al.'s relaxation of max sum(x) with x' form x <= 1, x = (1 + v)/2."""
    count = len(form)
    entry = _entry_numbers(count + 1)
    first, second = np.triu_indices(count, 1)
    cost, row = np.zeros((2, count * (count + 1) // 2))
    cost[entry[-1, :-1]] = 0.5
    row[entry[first, second]] = form[first, second] / 2
    row[entry[-1, :-1]] = form.sum(axis=1) / 2
    upper = np.array([1 - (form.sum() + np.trace(form)) / 4])
    scale = max(1.0, float(row.max()))
    budget = rows_of("budget", upper / scale, (np.array(0), np.arange(len(row)), row / scale))
    return Semidefinite(count + 1, count / 2, cost, [budget])


def _entry_numbers(order: int) -> Ints:
    entry = np.zeros((order, order), np.int64)
    entry[np.triu_indices(order, 1)] = np.arange(order * (order - 1) // 2)
    return entry + entry.T
