"""A comparison as papers print it: a line for each instance, and the methods side by side."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import mean
from typing import NamedTuple, TypeAlias

from cutsolver.studies.reports import markup
from cutsolver.studies.reports.comparison_tables import (
    HEADINGS,
    UNFINISHED,
    cell,
    markdown_table,
    root_cell,
)
from cutsolver.studies.reports.summary import (
    SECONDS_SHIFT,
    SETUP,
    Row,
    best_value,
    by_instance,
    comparable_rows,
    setup_of,
    shifted_mean,
)

_Groups: TypeAlias = dict[str, dict[str, Row]]
"""The rows that did not fail, by instance and then by method."""

_LEFT_OUT = " Mean times leave out each instance that only some methods answered."
_USERS_CUTS = " A bound with * rests on a user's cuts."
_NO_ROOT_GAP = 1e-4
"""Relative. Shares of a smaller gap at the root would only show the engine's rounding."""


class PaperTable(NamedTuple):
    """A table in which each method heads one column, or the same few."""

    caption: str
    leading_columns: list[str]
    """The headings before the methods'."""
    methods: list[str]
    subcolumns: list[str]
    """The headings under each method. There are none if it has a single column."""
    body: list[list[str]]
    foot: list[list[str]]

    def markdown(self) -> str:
        header = list(self.leading_columns)
        for method in map(markup.markdown, self.methods):
            header += [f"{method} {heading}".strip() for heading in self.subcolumns or [""]]
        table = markdown_table(header, self.body + self.foot, text_columns=1)
        return f"{table}\n\n{self.caption}\n"

    def latex(self) -> str:
        """A tabular that needs no package."""
        width = max(1, len(self.subcolumns))
        names = [rf"\multicolumn{{{width}}}{{|c}}{{{markup.latex(name)}}}" for name in self.methods]
        if self.subcolumns:
            blanks = [""] * len(self.leading_columns)
            head = [blanks + names, self.leading_columns + self.subcolumns * len(self.methods)]
        else:
            head = [self.leading_columns + names]
        body = [markup.latex_cells(line) for line in self.body]
        foot = [markup.latex_cells(line) for line in self.foot]

        leading_alignments = "l" + "r" * (len(self.leading_columns) - 1)
        method_alignments = "|" + "r" * width
        alignments = leading_alignments + method_alignments * len(self.methods)
        lines = markup.tabular(alignments, [head, body, foot])
        return "\n".join([f"% {self.caption}", *lines, ""])


def tables(rows: Sequence[Row], methods: list[str]) -> dict[str, PaperTable]:
    """The tables for which the rows have values, by the names of their files."""
    groups = {
        name: {row["method"]: row for row in group} for name, group in by_instance(rows).items()
    }
    note = _USERS_CUTS if any("rests_on" in row for row in rows) else ""
    answered = sum(map(len, groups.values()))
    if len(comparable_rows(rows)) < answered:
        note += _LEFT_OUT
    by_name = {}
    if groups:
        by_name["table"] = _bounds_and_times(groups, methods, note)
    with_a_root = {row["method"] for row in rows if row.get("root_bound") is not None}
    if with_a_root:
        in_order = [method for method in methods if method in with_a_root]
        by_name["root-bounds"] = _root_bounds(groups, in_order, note)
    return by_name


def _bounds_and_times(groups: _Groups, methods: list[str], note: str) -> PaperTable:
    """Each method's bounds and time, as in Table I of Capone et al. (2011)."""
    body = []
    for name, group in groups.items():
        any_row = next(iter(group.values()))
        line = [name, str(any_row["links"])]
        for method in methods:
            row = group.get(method, {})
            line.append(_bound_cell(row, "lower_bound"))
            line.append(_bound_cell(row, "upper_bound"))
            line.append(cell("seconds", row.get("seconds")))
        body.append(line)

    proofs = []
    mean_times = []
    for method in methods:
        rows = _rows_of(method, groups)
        proved = sum(row["status"] == "optimal" for row in rows)
        proofs.append(f"{proved}/{len(groups)}")
        times = [row["seconds"] for row in _averaged_rows_of(method, groups)]
        mean_times.append(cell("seconds", shifted_mean(times, SECONDS_SHIFT)))

    subcolumns = ["LB", "UB", "time"]
    width = len(subcolumns)
    foot = [
        _foot_line("proved", proofs, width),
        _foot_line("mean", mean_times, width),
        *_setup_lines(groups, methods, width),
    ]
    caption = "The lower and upper bound, and seconds. Mean times are geometric, shifted by 1 s."
    return PaperTable(caption + note, ["instance", "links"], methods, subcolumns, body, foot)


def _root_bounds(groups: _Groups, methods: list[str], note: str) -> PaperTable:
    """Each method's bound at the root, and the mean share of the gap that it closes."""
    body = []
    shares_by_instance = []
    for name, group in groups.items():
        best = best_value(list(group.values()))
        rows = [group.get(method, {}) for method in methods]
        best_cell = f"{best:.6g}" if math.isfinite(best) else "-"
        body.append([name, best_cell, *(_bound_cell(row, "root_bound") for row in rows)])
        if shares := _shares_of_the_gap(rows, best):
            shares_by_instance.append(shares)

    foot = []
    if shares_by_instance:
        closed = [mean(column) for column in zip(*shares_by_instance, strict=True)]
        added = [f"{after - before:+.1%}" for before, after in pairwise(closed)]
        foot.append(_foot_line("gap closed", [f"{share:.1%}" for share in closed]))
        foot.append(_foot_line("added", ["", *added]))
    foot += _setup_lines(groups, methods)
    caption = (
        "The value of the root's last LP. The gap runs from the weakest of them to the best "
        "solution; 'added' is the mean share of it that a method closes beyond the one to its "
        f"left. {UNFINISHED} Its row is left out of the means."
    )
    return PaperTable(caption + note, ["instance", "best"], methods, [], body, foot)


def _shares_of_the_gap(rows: list[Row], best: float) -> list[float] | None:
    """The share that each root closes of the gap from the weakest root to the `best` value.

    None if a root is missing or did not finish, or if there is no such gap.
    """
    if any(row.get("root_bound") is None or not row.get("root_finished", True) for row in rows):
        return None
    roots = [row["root_bound"] for row in rows]
    weakest = max(roots)
    if not math.isfinite(best) or weakest <= best + _NO_ROOT_GAP * abs(best):
        return None
    return [(weakest - root) / (weakest - best) for root in roots]


def _setup_lines(groups: _Groups, methods: list[str], width: int = 1) -> list[list[str]]:
    """The lines of the foot that say what was compared."""
    setups = [setup_of(_averaged_rows_of(method, groups)) for method in methods]
    return [
        _foot_line(HEADINGS.get(key, key), [cell(key, setup[key]) for setup in setups], width)
        for key in ("cpu_seconds", *SETUP)
    ]


def _foot_line(title: str, by_method: list[str], width: int = 1) -> list[str]:
    """A line with each method's text in the last of its `width` columns."""
    line = [title, ""]
    for text in by_method:
        line += [""] * (width - 1)
        line.append(text)
    return line


def _rows_of(method: str, groups: _Groups) -> list[Row]:
    return [group[method] for group in groups.values() if method in group]


def _averaged_rows_of(method: str, groups: _Groups) -> list[Row]:
    """The rows behind a method's means, which are the same as in the summary."""
    rows = [row for group in groups.values() for row in group.values()]
    return [row for row in comparable_rows(rows) if row["method"] == method]


def _bound_cell(row: Row, key: str) -> str:
    """One of a row's bounds as text, with a * if it rests on a user's cuts."""
    bound = row.get(key)
    if bound is None:
        return "-"
    if key == "root_bound":
        text = root_cell(row, ".2f")
    elif float(bound).is_integer():
        text = markup.figure(bound)
    else:
        text = f"{bound:.6g}"
    return f"{text}*" if "rests_on" in row and key != "lower_bound" else text
