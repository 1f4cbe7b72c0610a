"""A comparison with one row for each instance, and the methods side by side."""

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from statistics import mean
from typing import NamedTuple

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
    setup_of,
    shifted_mean,
)

_TRUSTED = " A bound with * rests on a user's cuts."
_NO_ROOT_GAP = 1e-4
"""Relative. Shares of a smaller gap at the root would only show the engine's rounding."""


class PaperTable(NamedTuple):
    caption: str
    first: list[str]
    """The columns before the methods'."""
    methods: list[str]
    each: list[str]
    """The columns of each method, if it has several."""
    body: list[list[str]]
    foot: list[list[str]]

    def markdown(self) -> str:
        own = [f"{markup.markdown(m)} {c}".strip() for m in self.methods for c in self.each or [""]]
        return f"{markdown_table(self.first + own, self.body + self.foot, 1)}\n\n{self.caption}\n"

    def latex(self) -> str:
        """A tabular that needs no package."""
        width, names = len(self.each) or 1, map(markup.latex, self.methods)
        heads = [rf"\multicolumn{{{width}}}{{|c}}{{{name}}}" for name in names]
        head = [self.first + heads]
        if self.each:
            head = [[""] * len(self.first) + heads, self.first + self.each * len(self.methods)]
        layout = "l" + "r" * (len(self.first) - 1) + ("|" + "r" * width) * len(self.methods)
        lines = [f"% {self.caption}", rf"\begin{{tabular}}{{{layout}}}", r"\hline"]
        body, foot = ([list(map(markup.latex, r)) for r in rows] for rows in (self.body, self.foot))
        for rows in (head, body, foot):
            lines += [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]
        return "\n".join([*lines, r"\end{tabular}", ""])


def tables(rows: Sequence[Row], methods: list[str]) -> dict[str, PaperTable]:
    groups = {
        name: {row["method"]: row for row in group} for name, group in by_instance(rows).items()
    }
    note = _TRUSTED * any("rests_on" in row for row in rows)
    found = {"table": _bounds_and_times(groups, methods, note)} if groups else {}
    rooted = {row["method"] for row in rows if row.get("root_bound") is not None}
    if rooted:
        found["root-bounds"] = _root_bounds(groups, [m for m in methods if m in rooted], note)
    return found


def _bounds_and_times(
    groups: dict[str, dict[str, Row]], methods: list[str], note: str
) -> PaperTable:
    """As Table I of Capone et al."""
    body, proved, means = [], ["proved", ""], ["mean", ""]
    for name, group in groups.items():
        body.append([name, str(next(iter(group.values()))["links"])])
        for row in (group.get(method, {}) for method in methods):
            body[-1] += [_bound(row, "lower_bound"), _bound(row, "upper_bound")]
            body[-1].append(cell("seconds", row.get("seconds")))
    for method in methods:
        own = [group[method] for group in groups.values() if method in group]
        proved += ["", "", f"{sum(row['status'] == 'optimal' for row in own)}/{len(groups)}"]
        means += ["", "", cell("seconds", shifted_mean([r["seconds"] for r in own], SECONDS_SHIFT))]
    caption = "The lower and upper bound, and seconds. Mean times are geometric, shifted by 1 s."
    columns = ["instance", "links"], methods, ["LB", "UB", "time"]
    return PaperTable(caption + note, *columns, body, [proved, means, *_setup(groups, methods, 3)])


def _root_bounds(groups: dict[str, dict[str, Row]], methods: list[str], note: str) -> PaperTable:
    body, shares = [], []
    for name, group in groups.items():
        best = best_value(list(group.values()))
        own = [group.get(method, {}) for method in methods]
        best_cell = f"{best:.6g}" if math.isfinite(best) else "-"
        body.append([name, best_cell, *(_bound(row, "root_bound") for row in own)])
        roots = [row["root_bound"] for row in own if row.get("root_bound") is not None]
        whole = len(roots) == len(methods) and all(r.get("root_finished", True) for r in own)
        if whole and math.isfinite(best) and max(roots) > best + _NO_ROOT_GAP * abs(best):
            shares.append([(max(roots) - root) / (max(roots) - best) for root in roots])
    closed = [mean(column) for column in zip(*shares, strict=True)]
    added = [f"{after - before:+.1%}" for before, after in pairwise(closed)]
    foot = [["gap closed", "", *map("{:.1%}".format, closed)], ["added", "", "", *added]]
    caption = (
        "The value of the root's last LP. The gap runs from the weakest of them to the best "
        "solution; 'added' is the mean share of it that a method closes beyond the one to its "
        f"left. {UNFINISHED} Its row is left out of the means."
    )
    foot = foot * bool(shares) + _setup(groups, methods, 1)
    return PaperTable(caption + note, ["instance", "best"], methods, [], body, foot)


def _setup(groups: dict[str, dict[str, Row]], methods: list[str], width: int) -> list[list[str]]:
    """The lines that say what was compared. Each method has `width` columns."""
    setups = [setup_of([g[method] for g in groups.values() if method in g]) for method in methods]
    lines = []
    for key in ("cpu_seconds", *SETUP):
        cells = ([""] * (width - 1) + [cell(key, setup[key])] for setup in setups)
        lines.append([HEADINGS.get(key, key), "", *chain.from_iterable(cells)])
    return lines


def _bound(row: Row, key: str) -> str:
    if row.get(key) is None:
        return "-"
    text = markup.figure(row[key]) if float(row[key]).is_integer() else f"{row[key]:.6g}"
    text = root_cell(row, ".2f") if key == "root_bound" else text
    return text + "*" * ("rests_on" in row and key != "lower_bound")
