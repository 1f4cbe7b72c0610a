"""The two ways to split a node. Each returns its children's fixings, the most promising last."""

import numpy as np

from cutsolver.branch_and_price.lagrangian.fixings import Fixings
from cutsolver.branch_and_price.lagrangian.master import Node
from cutsolver.branch_and_price.node import INTEGER
from cutsolver.model.model import Model
from cutsolver.runtime.arrays import Floats

_LEAST_PRIORITY = 0.01
"""Relative to the largest charge on a link. In the choice of a branch, each has so much more."""


def on_a_link(model: Model, node: Node, served: Floats) -> list[Fixings]:
    """Turn off or on a link with a large charge, which the master's mixture has `served` in part.

    There are no children if no link will do.
    """
    rows = model.constraint_rows
    charges = rows.absolute.charges(node.duals, len(served))
    priority = charges + _LEAST_PRIORITY * (charges.max() or 1)
    fractionality = np.minimum(served, 1 - served)
    candidates = node.fixings.free & (fractionality > INTEGER)
    if not candidates.any():
        # The mixture is one set. If it misses a row, any link of that row may mend it.
        is_missed = (rows.activity(served) > rows.upper - INTEGER) & (node.duals > 0)
        mends = (rows.value > 0) == (served[rows.column] > 0.5)
        candidates[rows.column[is_missed[rows.row] & mends]] = True
        candidates &= node.fixings.free
    if not candidates.any():
        return []
    link = int(np.argmax(np.where(candidates, (fractionality + INTEGER) * priority, -1)))
    return [node.fixings.with_link(link, is_on) for is_on in (False, True)]


def on_a_row(model: Model, node: Node, row: int) -> list[Fixings]:
    """For a row that needs a further link: one child for each link that could be its first.

    The links with the smallest budgets come first. Such a link leaves little of the network, and
    the children with a sturdier one need not look at it again.
    """
    rows = model.constraint_rows
    entries = slice(rows.start[row], rows.start[row + 1])
    helping = rows.column[entries][rows.value[entries] < 0]
    loads = model.loads.subset(model.loads.find(helping[node.fixings.free[helping]]))
    children = []
    rest = node.fixings
    for link in loads.link[np.argsort(loads.budget, kind="stable")].tolist():
        children.append(rest.with_link(link, is_on=True))
        rest = rest.with_link(link, is_on=False)
    return children
