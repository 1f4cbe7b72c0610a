"""The programs for cells, over their `Columns`.

Where a function takes `rounded`, that puts its coefficients on a grid for an engine, in such a way
that no set is lost. A file for another solver has them as they are.
"""

import numpy as np

from cutsolver.branch_and_cut.cells.columns import Columns, Disjunctions
from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.model.features import F
from cutsolver.model.modes import step_columns
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE, SINR_TOLERANCE


def shared_program(columns: Columns, unit: float | None, rounded: bool = True) -> Program:
    """All but the SINR and the rules: what each node can do, the budgets, and minimum rates."""
    rows = _degree_rows(columns)
    for block in columns.disjunctions:
        rows += _disjunction_rows(block)
    knapsacks = _knapsack_rows(columns)
    rows += map(side_rows.rounded_down, knapsacks) if rounded else knapsacks
    return Program(columns.objective(), unit, columns.count, rows)


def big_m_program(columns: Columns, unit: float | None, rounded: bool = True) -> Program:
    """M1: the shared rows, and a big-M row for each item that can fail."""
    program = shared_program(columns, unit, rounded)
    program.rows.append(big_m_rows(columns, np.arange(columns.items), rounded))
    return program


def big_m_rows(columns: Columns, items: Ints, rounded: bool = True) -> Rows:
    """loads . y + M x <= 1 + M, where M is the excess when each sender is at its loudest."""
    load = _coefficients(columns, items, rounded)
    _, first_of_each_sender = np.unique(columns.sources.sender, return_index=True)
    big_m = np.maximum.reduceat(load, first_of_each_sender, axis=1).sum(axis=1) - 1
    breakable = big_m > 0
    items = items[breakable]
    big_m = big_m[breakable]
    row = np.arange(len(items))
    y_terms = (row[:, None], columns.y[columns.channel[items]], load[breakable])
    return rows_of("big_m", 1 + big_m, y_terms, (row, items, big_m))


def linearized_program(
    columns: Columns, unit: float | None, rounded: bool = True
) -> tuple[Program, Ints]:
    """As `activation.linearized_program`, with a product for each item and interfering signal."""
    products = int(np.count_nonzero(columns.load))
    require_buildable("linearized", columns.items + products, 4 * products)
    program = shared_program(columns, unit, rounded)
    load = _coefficients(columns, np.arange(columns.items), rounded)
    item, source = np.nonzero(load)
    factors = np.array([item, columns.y[columns.channel[item], source]])
    activation.add_products(program, factors, load[item, source], columns.items)
    return program, factors


def _knapsack_rows(columns: Columns) -> list[Rows]:
    """The rows with real coefficients: the power budgets, and the rates that add up."""
    rows = [_budget_rows(columns)]
    if F.RADIOS | F.MIN_RATES in columns.model.features:
        rows.append(_min_rate_rows(columns))
    return rows


def _budget_rows(columns: Columns) -> Rows:
    """The signals' shares of each power budget add up to at most 1. They are capped like loads."""
    upper = columns.model.budget_rows.upper
    budget, signal = np.nonzero(columns.spending)
    with np.errstate(divide="ignore", over="ignore"):
        share = columns.spending[budget, signal] / upper[budget]
    terms = (budget, columns.items + signal, np.minimum(share, activation.KILLING_LOAD))
    return rows_of("budget", np.full(len(upper), 1 + 2 * BUDGET_TOLERANCE), terms)


def _min_rate_rows(columns: Columns) -> Rows:
    """The shares of a link's minimum rate that its items give add up to at least 1."""
    instance = columns.model.instance
    assert instance.min_rates is not None
    links = np.flatnonzero(instance.min_rates > 0)
    items = np.flatnonzero(np.isin(columns.link, links))
    _, step_rates = step_columns(instance)
    rates = step_rates[columns.modes.step[columns.mode[items]]]
    share = np.minimum(rates / instance.min_rates[columns.link[items]], 1)
    terms = (np.searchsorted(links, columns.link[items]), items, -share)
    return rows_of("min_rate", np.full(len(links), 2 * SINR_TOLERANCE - 1), terms)


def _degree_rows(columns: Columns) -> list[Rows]:
    """On a channel a node has one signal or one incoming item, and in all as many as its radios."""
    instance = columns.model.instance
    nodes = np.concatenate((columns.receiver, columns.signal_sender))
    uses = np.arange(len(nodes))
    if not columns.has_radios:
        return [rows_of("degree", np.ones(instance.node_count), (nodes, uses, 1))]
    assert instance.radios is not None
    channels = np.concatenate((columns.channel, columns.signal_channel))
    on_channel = channels * instance.node_count + nodes
    return [
        rows_of("degree", np.ones(columns.channels * instance.node_count), (on_channel, uses, 1)),
        rows_of("radios", instance.radios.astype(np.float64), (nodes, uses, 1)),
    ]


def _disjunction_rows(block: Disjunctions) -> list[Rows]:
    """A column is at least the sum of each clique of its members, and at most the sum of all."""
    _, first, clique = np.unique(block.clique, return_index=True, return_inverse=True)
    clique_owners = (np.arange(len(first)), block.columns[block.owner[first]], -1)
    owners = (np.arange(len(block.columns)), block.columns, 1)
    all_members = (block.owner, block.members, -1)
    return [
        rows_of(block.name, np.zeros(len(first)), (clique, block.members, 1), clique_owners),
        rows_of(f"{block.name}_only", np.zeros(len(block.columns)), owners, all_members),
    ]


def _coefficients(columns: Columns, items: Ints, rounded: bool) -> Floats:
    load = columns.load[items]
    return activation.on_a_grid(load) if rounded else load
