"""The lines and tables that the summaries of several commands share."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.results.result import ActiveLink, Bounds, Result
from cutsolver.studies.reports.cells import cells_of, has_cells
from cutsolver.studies.reports.markup import aligned_table, figure

_MOST_ROWS = 60
"""Of a table. More would scroll the status off the screen."""


def bounds_line(result: Bounds) -> str:
    """The status, the bounds, the method and the time, in one line."""
    status = result.status
    minimised = isinstance(result, Result) and result.minimised
    ending = f"{result.method}, {result.seconds:.2f} s"
    if status in ("infeasible", "undecided"):
        found = "there is" if status == "infeasible" else "the heuristic has found"
        rules = "to serve every link that must be on, within any constraints"
        if minimised:
            rules = "to serve every receiver, within any budgets and constraints"
        return f"{status}: {found} no way {rules} ({ending})"
    if minimised:
        reached = result.upper_bound
        bound = f"lower bound {figure(result.lower_bound)}"
    else:
        reached = result.lower_bound
        bound = f"upper bound {figure(result.upper_bound)}"
    if math.isinf(reached):
        return f"{status}: no answer, {bound} ({ending})"
    value = f"{figure(reached)} W" if minimised else figure(reached)
    if result.closed_by is None:
        return f"{status}: {value}, {bound}, gap {result.gap:.1%} ({ending})"
    if result.gap > 0:
        value += f", {bound}"
    return f"{status}: {value} ({ending}, closed by {result.closed_by})"


def cell_lines(instance: Instance, links: Sequence[ActiveLink]) -> list[str]:
    """For a network with cells: who is on, and a table by sender if one has several entries."""
    if not has_cells(instance) or not links:
        return []
    cells = cells_of(instance, links)
    served = {receiver for cell in cells for receiver in cell.receivers}
    totals = (
        f"senders on: {len(cells):,} of {len(np.unique(instance.senders)):,}; "
        f"receivers served: {len(served):,} of {len(np.unique(instance.receivers)):,}; "
        f"power: {math.fsum(cell.watts for cell in cells):.6g} W"
    )
    if instance.cost is not None:
        totals += f"; cost: {figure(math.fsum(instance.cost[cell.sender] for cell in cells))}"
    if len(cells) == len(links):
        return [totals]
    columns = {
        "sender": [instance.ids[cell.sender] for cell in cells],
        "receivers": [f"{len(cell.receivers):,}" for cell in cells],
        "channels": [f"{len(cell.channels):,}" for cell in cells],
        "power (W)": [f"{cell.watts:.4g}" for cell in cells],
    }
    if cells[0].rate is not None:
        columns["rate"] = [f"{cell.rate:.6g}" for cell in cells]
    rows = zip(*columns.values(), strict=True)
    return [totals, *short_table(list(columns), rows, len(cells), text_columns=1)]


def link_lines(
    instance: Instance, links: Sequence[ActiveLink], *, power: bool = False, channel: bool = False
) -> list[str]:
    """A table of active links. `power` and `channel` ask for those columns in any case."""
    columns = _link_columns(instance, links[:_MOST_ROWS], power, channel)
    text_columns = 1 if "vertex" in columns else 2
    rows = zip(*columns.values(), strict=True)
    return short_table(list(columns), rows, len(links), text_columns)


def _link_columns(
    instance: Instance, links: Sequence[ActiveLink], power: bool, channel: bool
) -> dict[str, list[str]]:
    """The cells under each heading. A column that would say nothing is left out."""
    columns = {}
    if any(link.vertex for link in links):
        columns["vertex"] = [link.sender for link in links]
    else:
        columns["sender"] = [link.sender for link in links]
        columns["receiver"] = [link.receiver for link in links]
        with np.errstate(divide="ignore"):
            columns["SINR (dB)"] = [f"{10 * np.log10(link.sinr):.1f}" for link in links]
    if power:
        columns["power (W)"] = [f"{link.power:.4g}" for link in links]
    if channel or any(link.channel for link in links):
        columns["channel"] = [str(link.channel) for link in links]
    table = instance.rate_table
    if table and any(link.step is not None for link in links):
        columns["step"] = ["" if link.step is None else table.labels[link.step] for link in links]
    if any(link.rate is not None for link in links):
        columns["rate"] = [f"{link.rate:.6g}" for link in links]
    return columns


def short_table(
    header: list[str], rows: Iterable[Sequence[str]], count: int, text_columns: int
) -> list[str]:
    """An empty line, and a table of the first of `count` rows. The others are never made.

    The first `text_columns` columns hold text, and the rest numbers. No rows give no lines.
    """
    if not count:
        return []
    shown = list(islice(rows, _MOST_ROWS))
    lines = ["", *aligned_table(header, shown, text_columns)]
    if count > _MOST_ROWS:
        lines.append(f"... and {count - _MOST_ROWS:,} more; --json has them all")
    return lines
