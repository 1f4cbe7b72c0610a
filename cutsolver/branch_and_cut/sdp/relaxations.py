"""Semidefinite relaxations over matrices with a unit diagonal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints

_LARGEST_LOAD = 100.0
"""Capping a load relaxes its row a little, and keeps SCS converging."""
_ROUNDING = 1e-12
"""Relative to the sum of a bound's terms' sizes: how far an eigenvalue or that sum may be off."""


@dataclass(frozen=True)
class Semidefinite:
    """Maximise cost . x over positive semidefinite X with a unit diagonal.

    x holds the entries above the diagonal, row by row.
    """

    order: int
    cost: Floats
    rows: list[Rows]


@dataclass(frozen=True)
class OneRowProgram:
    """Maximise <cost, X> over positive semidefinite X with a unit diagonal and <row, X> <= 1."""

    cost: Floats
    row: Floats
    interior: Floats
    """A positive definite X with <row, X> < 1."""


class Relaxed(NamedTuple):
    """A solved relaxation: its X, which may be inexact, and a bound that is proved all the same."""

    matrix: Floats
    bound: float
    regret: Floats
    """Positive semidefinite. No feasible X has a value over bound - <regret, X>."""


def link_relaxation(loads: Loads) -> Semidefinite:
    """The program of Halldórsson and Mitra (2011).

    X[a, b] stands for the product x_a x_b. The last row of X holds each link's *share* s_a, which
    stands for x_a. The rows are

        node:     X[a, b] = 0, if a and b share a node
        sign:     every other X[a, b] >= 0, and s_a >= 0
        sinr:     sum over b of load[a, b] X[a, b] <= s_a
        product:  s_a + s_b - X[a, b] <= 1
    """
    links = np.arange(loads.size)
    entry = _entry_numbers(loads.size + 1)
    share = entry[-1, :-1]
    first, second = np.triu_indices(loads.size, 1)
    product = entry[first, second]
    clash = loads.sharing_a_node()[first, second]

    zero = product[clash]
    node_rows = rows_of("node", np.zeros(len(zero)), (np.arange(len(zero)), zero, 1), equal=True)
    others = np.concatenate((product[~clash], share))
    sign_rows = rows_of("sign", np.zeros(len(others)), (np.arange(len(others)), others, -1))

    load = np.minimum(loads.on(links, loads.sender), _LARGEST_LOAD)
    load[first[clash], second[clash]] = 0
    load[second[clash], first[clash]] = 0
    scale = 1 / np.maximum(1, load.max(axis=1))
    interference = (links[:, None], entry[:-1, :-1], load * scale[:, None])
    sinr_rows = rows_of("sinr", np.zeros(loads.size), interference, (links, share, -scale))

    pair = np.arange(len(first))
    product_rows = rows_of(
        "product",
        np.ones(len(pair)),
        (pair, share[first], 1),
        (pair, share[second], 1),
        (pair, product, -1),
    )
    cost = np.zeros(loads.size * (loads.size + 1) // 2)
    cost[share] = loads.weight
    return Semidefinite(loads.size + 1, cost, [node_rows, sign_rows, sinr_rows, product_rows])


def packing_relaxation(form: Floats) -> OneRowProgram:
    """Jagannath et al.'s relaxation of max sum(x) with x' form x <= 1.

    X stands for v v', where v holds signs and x_i = (v_i + v_last) / 2.
    """
    count = len(form)
    to_nodes = np.column_stack((np.eye(count), np.ones(count))) / 2
    row = to_nodes.T @ form @ to_nodes
    # The empty set uses none of the row. Mixed with a little of the identity, it is interior.
    all_off = np.append(-np.ones(count), 1)
    blur = 0.5 / max(1.0, np.trace(row))
    interior = (1 - blur) * np.outer(all_off, all_off) + blur * np.eye(count + 1)
    return OneRowProgram(to_nodes.T @ to_nodes, row, interior)


def certified(matrix: Floats, terms: Floats, rest: Floats) -> Relaxed:
    """`matrix` with the bound that any multipliers of the right signs prove, however inexact.

    `terms` are the multipliers times their right sides, and `rest` is what they leave of the cost.
    The objective is at most sum(terms) + <rest, X>. The trace of X is its order, so the second
    part is at most the order times the largest eigenvalue.
    """
    order = len(rest)
    largest = np.linalg.eigvalsh(rest)[-1]
    rounding = _ROUNDING * order * (np.abs(terms).sum() + np.abs(rest).sum())
    bound = terms.sum() + order * largest + rounding
    return Relaxed(matrix, float(bound), largest * np.eye(order) - rest)


def _entry_numbers(order: int) -> Ints:
    """At [i, j] and [j, i]: the place of that entry of X in x. The diagonal means nothing."""
    entry = np.zeros((order, order), np.int64)
    entry[np.triu_indices(order, 1)] = np.arange(order * (order - 1) // 2)
    return entry + entry.T
