"""The link activation models. Columns are x for each link, then y for each node.

Equation numbers are those of Capone, Chen, Gualandi and Yuan (2011).
"""

import numpy as np

from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.lanes.quantising import UNDER, fill_quanta

KILLING_LOAD = 2.0
"""Any load over 1 kills a link alone, so capping it changes no integer point and shrinks M."""
GRID = 2.0**-16
"""Absolute. Loads are rounded down to its multiples, so a set meets a row or misses it clearly.

On rows that some set misses by about their tolerance, the presolve of both SCIP and HiGHS can cut
off the optimum. Rounding down only lets more sets in, and the verifier cuts those off.
"""
CLEAR_MISS = 1e-3
"""Absolute, in loads. A big-M row that is missed by less may pass the engine's tolerance again."""


def matching_program(loads: Loads, unit: float | None) -> Program:
    """(1) to (3): a node is in one link at most, and y says whether it sends.

    The rows "degree" are y + x(incoming links) <= 1, and "sends" are x(outgoing links) - y = 0.
    """
    links = np.arange(loads.size)
    nodes = np.arange(loads.node_count)
    y = loads.size + nodes
    degree = rows_of("degree", np.ones(len(nodes)), (loads.receiver, links, 1), (nodes, y, 1))
    sends = rows_of(
        "sends", np.zeros(len(nodes)), (loads.sender, links, 1), (nodes, y, -1), equal=True
    )
    return Program(loads.weight, unit, loads.size + len(nodes), [degree, sends])


def channel_program(blocks: list[Program], follows: list[bool], nodes: int) -> Program:
    """One block of columns for each channel, tied together by their degree rows.

    Each block's first rows are its degree rows, and its last columns are its y. A block that
    `follows` an interchangeable one has no more links than that, which breaks their symmetry.
    """
    rows = []
    degree_terms = []
    begin = 0
    for block, is_follower in zip(blocks, follows, strict=True):
        degree, *others = (part._replace(column=part.column + begin) for part in block.rows)
        degree_terms.append((degree.row, degree.column, 1))
        rows += others
        end = begin + block.columns
        if is_follower:
            y = np.arange(end - nodes, end)
            previous_y = y - block.columns
            row = np.zeros(nodes, np.int64)
            rows.append(rows_of("symmetry", np.zeros(1), (row, y, 1), (row, previous_y, -1)))
        begin = end
    weight = np.concatenate([np.append(block.weight, np.zeros(nodes)) for block in blocks])
    tied = rows_of("degree", np.ones(nodes), *degree_terms)
    return Program(weight, blocks[0].unit, len(weight), [tied, *rows])


def point_of(loads: Loads, links: Ints) -> Floats:
    """The x and y of a set of links."""
    point = np.zeros(loads.size + loads.node_count)
    point[links] = point[loads.size + loads.sender[links]] = 1
    return point


def over_links(rows: Rows, loads: Loads) -> Floats:
    """Rows over x and y as a matrix at [row, link]: each y becomes the sum of its node's links."""
    matrix = np.zeros((rows.size, loads.size + loads.node_count))
    matrix[rows.row, rows.column] = rows.value
    return matrix[:, : loads.size] + matrix.take(loads.size + loads.sender, axis=1)


def big_m_program(loads: Loads, unit: float | None, rounded: bool = True) -> Program:
    """M1: the matching, and a big-M row for each link that can fail."""
    require_buildable("m1", loads.size, loads.size * len(np.unique(loads.sender)))
    program = matching_program(loads, unit)
    program.rows.append(big_m_rows(loads, np.arange(loads.size), rounded))
    return program


def big_m_rows(loads: Loads, links: Ints, rounded: bool = True) -> Rows:
    """(4) over the budget: loads . y + M x <= 1 + M, where M is the excess when all nodes send."""
    senders = np.unique(loads.sender)
    load = _capped_loads(loads, links, senders, rounded)
    big_m = load.sum(axis=1) - 1
    breakable = big_m > 0
    big_m = big_m[breakable]
    row = np.arange(len(big_m))
    y_terms = (row[:, None], loads.size + senders, load[breakable])
    x_terms = (row, links[breakable], big_m)
    return rows_of("big_m", 1 + big_m, y_terms, x_terms)


def linearized_program(
    loads: Loads, unit: float | None, rounded: bool = True
) -> tuple[Program, Ints]:
    """The model with a continuous z >= x + y - 1 for each link and interferer, and loads . z <= 1.

    Also returns an array of two rows: for each z, the column of its x and that of its y.
    """
    senders = np.unique(loads.sender)
    products = loads.size * len(senders)
    require_buildable("linearized", loads.size + products, 4 * products)
    program = matching_program(loads, unit)
    load = _capped_loads(loads, np.arange(loads.size), senders, rounded)
    link, place = np.nonzero(load)
    factors = np.array([link, loads.size + senders[place]])
    add_products(program, factors, load[link, place], loads.size)
    return program, factors


def add_products(program: Program, factors: Ints, load: Floats, links: int) -> None:
    """Add a z for each pair of columns in `factors`, and the SINR row of each of the first `links`.

    `load` holds each z's coefficient in that row.
    """
    x, y = factors
    row = np.arange(len(x))
    z = program.binaries + row
    program.continuous = len(z)
    program.rows += [
        rows_of("product", np.ones(len(z)), (row, x, 1), (row, y, 1), (row, z, -1)),
        rows_of("sinr", np.ones(links), (x, z, load)),
    ]


def _capped_loads(loads: Loads, links: Ints, senders: Ints, rounded: bool) -> Floats:
    """The loads at [link, sender] as coefficients: capped, and if `rounded`, rounded down."""
    load = np.minimum(loads.on(links, senders), KILLING_LOAD)
    load[loads.receiver[links, None] == senders] = 0  # The degree rows see to half duplex.
    return on_a_grid(load) if rounded else load


def on_a_grid(load: Floats) -> Floats:
    """Capped loads at [link, sender], rounded so that a set meets a row or misses it clearly."""
    # On the grid, n loads of just over 1/n would fit. A link with such near ties gets a grid of its
    # own, of so many `quanta`, on which they still do not. The other links get 0 here.
    # A feasible set's rounded loads sum to under `quanta`, so to quanta - 1 at most.
    quanta = np.empty((len(load), 1))
    fill_quanta(load, quanta)
    on_own_grid = np.floor(load * quanta * UNDER) / (quanta - 1)
    on_common_grid = load // GRID * GRID
    return np.where(quanta > 0, on_own_grid, on_common_grid)
