"""Covers of required links and side constraints, which enforce them whatever their coefficients.

In a row a . x <= b, a link *presses* if it is on and a > 0, or if it is off and a < 0. A cover is
a set C of links that break the row when they all press. So fewer than |C| press, also among C and
the links whose coefficient is as large as any in C. That cut's coefficients are 1 and -1, and no
tolerance lets a set slip past it.
"""

import math
from bisect import bisect_left

import numpy as np

from cutsolver.model import rules
from cutsolver.model.model import Model
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Bools, Floats, Ints


def rule_covers(model: Model, links: Ints) -> Rows:
    """Over the instance's links: for each rule that the set `links` breaks, a cut against it."""
    on = np.zeros(model.instance.link_count, bool)
    on[links] = True
    # `rows_of` needs a term even where there is no cut.
    terms = [(np.array(0), np.empty(0, np.int64), np.empty(0))]
    uppers: list[float] = []
    exact_rows = rules.rule_rows(model.instance.constraints, model.required)
    for members, coefficients, upper in exact_rows.each():
        columns = np.array(members, np.int64)
        values = np.array(coefficients)
        if not rules.is_broken(values[on[columns]], upper):
            continue
        cover = _least_cover(values, on[columns], upper)
        extended = np.abs(values) >= max(np.abs(values[cover]), default=math.inf)
        extended[cover] = True
        signs = np.sign(values[extended])
        terms.append((np.array(len(uppers)), columns[extended], signs))
        # A negative link presses by 1 - x, and each such 1 moves to the right side.
        negative_count = int(np.count_nonzero(signs < 0))
        uppers.append(len(cover) - 1 - negative_count)
    return rows_of("side", np.array(uppers), *terms)


def _least_cover(values: Floats, on: Bools, upper: float) -> Ints:
    """The fewest pressing places of a broken row that break it, whatever the others do."""
    pressing = np.flatnonzero(np.where(on, values > 0, values < 0))
    largest_first = pressing[np.argsort(-np.abs(values[pressing]), kind="stable")]

    def breaks(size: int) -> bool:
        least_on = values < 0
        least_on[largest_first[:size]] = on[largest_first[:size]]
        return rules.is_broken(values[least_on], upper)

    fewest = bisect_left(range(len(pressing)), True, key=breaks)
    return largest_first[:fewest]
