"""The link activation models. Columns are x for each link, then y for each node.

Equation numbers are those of Capone, Chen, Gualandi and Yuan (2011).
"""

import numpy as np

from cutsolver.cuts.rows import Rows, rows_of
from cutsolver.formulations.model import Model, require_buildable
from cutsolver.network.loads import Loads
from cutsolver.search.spaces.quantising import UNDER, fill_quanta
from cutsolver.support.arrays import Floats, Ints

_KILLING_LOAD = 2.0
"""Any load over 1 kills a link alone, so capping it changes no integer point and shrinks M."""
_GRID = 2.0**-16
"""Loads are rounded down to multiples of this, so that a set meets a row or misses it clearly.

On rows that some set misses by about their tolerance, the presolve of both SCIP and HiGHS can cut
off the optimum. Rounding down only lets more sets in, and the verifier cuts those off.
"""


def matching_model(loads: Loads, unit: float | None) -> Model:
    """(1) to (3): a node is in one link at most, and y says whether it sends."""
    links, nodes = np.arange(loads.size), np.arange(loads.node_count)
    y = loads.size + nodes
    degree = rows_of("degree", np.ones(len(nodes)), (loads.receiver, links, 1), (nodes, y, 1))
    sends = rows_of(
        "sends", np.zeros(len(nodes)), (loads.sender, links, 1), (nodes, y, -1), equal=True
    )
    return Model(loads.weight, unit, loads.size + len(nodes), [degree, sends])


def channel_model(loads: Loads, unit: float | None, channels: int) -> Model:
    """The matching model with one block of columns per channel, and the fullest channels first."""
    nodes, advice = loads.node_count, "use fewer channels, or the method greedy"
    entries = channels * (2 * loads.size + 4 * nodes)
    require_buildable(f"{channels:,}-channel", (channels + 1) * nodes, entries, advice)
    block = matching_model(loads, unit)
    degree, sends = block.rows
    offsets = block.columns * np.arange(channels)[:, None]
    row = np.repeat(np.arange(degree.size), np.diff(degree.start))
    y, pairs = loads.size + np.arange(loads.node_count), np.arange(channels - 1)[:, None]
    emptier = (pairs, y + offsets[1:], 1), (pairs, y + offsets[:-1], -1)
    rows = [
        rows_of("degree", degree.upper, (row, degree.column + offsets, 1)),
        *(sends._replace(column=sends.column + offset) for offset in offsets),
        rows_of("symmetry", np.zeros(channels - 1), *emptier),
    ]
    weight = np.tile(np.append(loads.weight, np.zeros(loads.node_count)), channels)
    return Model(weight, unit, len(weight), rows)


def point_of(loads: Loads, links: Ints) -> Floats:
    point = np.zeros(loads.size + loads.node_count)
    point[links] = point[loads.size + loads.sender[links]] = 1
    return point


def big_m_model(loads: Loads, unit: float | None, rounded: bool = True) -> Model:
    """M1."""
    require_buildable("m1", loads.size, loads.size * len(np.unique(loads.sender)))
    model = matching_model(loads, unit)
    model.rows.append(big_m_rows(loads, np.arange(loads.size), rounded))
    return model


def big_m_rows(loads: Loads, links: Ints, rounded: bool = True) -> Rows:
    """(4) over the budget: loads . y + M x <= 1 + M, where M is the excess when all nodes send."""
    senders = np.unique(loads.sender)
    load = _capped_loads(loads, links, senders, rounded)
    big_m = load.sum(axis=1) - 1
    breakable = big_m > 0
    load, big_m, row = load[breakable], big_m[breakable], np.arange(np.count_nonzero(breakable))
    terms = (row[:, None], loads.size + senders, load), (row, links[breakable], big_m)
    return rows_of("big_m", 1 + big_m, *terms)


def linearized_model(loads: Loads, unit: float | None, rounded: bool = True) -> tuple[Model, Ints]:
    """The model with z >= x + y - 1 and loads . z <= 1, and the two factors of each z."""
    senders = np.unique(loads.sender)
    products = loads.size * len(senders)
    require_buildable("linearized", loads.size + products, 4 * products)
    model = matching_model(loads, unit)
    load = _capped_loads(loads, np.arange(loads.size), senders, rounded)
    link, place = np.nonzero(load)
    row, y = np.arange(len(link)), loads.size + senders[place]
    z = model.binaries + row
    model.continuous = len(z)
    model.rows += [
        rows_of("product", np.ones(len(z)), (row, link, 1), (row, y, 1), (row, z, -1)),
        rows_of("sinr", np.ones(loads.size), (link, z, load[link, place])),
    ]
    return model, np.array([link, y])


def _capped_loads(loads: Loads, links: Ints, senders: Ints, rounded: bool) -> Floats:
    load = np.minimum(loads.on(links, senders), _KILLING_LOAD)
    load[loads.receiver[links, None] == senders] = 0  # The degree rows see to half duplex.
    if not rounded:
        return load
    quanta = np.empty((len(links), 1))
    fill_quanta(load, quanta)
    return np.where(
        quanta > 0, np.floor(load * quanta * UNDER) / (quanta - 1), load // _GRID * _GRID
    )
