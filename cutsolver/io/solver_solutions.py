"""Another solver's solution of a model that `export` wrote.

The files of HiGHS, SCIP, Gurobi, CPLEX and CBC differ in their headers. Each gives a column's name
and then its value, and only the columns x matter, whose names say which link they stand for.
"""

import re
from collections.abc import Iterator
from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.runtime.errors import InputError, located, quote

_INTEGRALITY = 1e-4
"""Absolute. A binary column may be this far from 0 or 1, which is over each solver's default."""
_HEAD_LINES = 50
"""In so many lines, a file must show that it is a solver's."""

_HEADER = re.compile(
    r"""
    Model\ status$                              # HiGHS
    | solution\ status: | objective\ value:     # SCIP
    | \#\ Objective\ value\ =                   # Gurobi
    | <CPLEXSolution
    | [\w ()]+\ -\ objective\ value\            # CBC
    """,
    re.VERBOSE,
)
_NAME_AND_VALUE = re.compile(
    r"""
    (?:\*\*\s*)? (?:\d+\s+)?    # CBC may put a mark first, and then the column's number.
    (?P<name>[xyzuv]_\d\w*) \s+ (?P<value>\S+)
    """,
    re.VERBOSE,
)
_XML_VARIABLE = re.compile(r'<variable\s+name="(?P<name>[^"]*)"[^>]*\svalue="(?P<value>[^"]*)"')
_LINK_COLUMN = re.compile(
    r"x_(?P<sender>\d{1,9})_(?P<receiver>\d{1,9})(?P<step>_s\d+)?(?:_c(?P<channel>\d{1,9}))?"
)


def is_solver_solution(data: bytes, instance: Instance) -> bool:
    """Whether a file has a solver's header or a column's value, and so is no table of links."""
    for raw_line in data.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]:
        line = raw_line.decode("latin-1").strip()
        if _HEADER.match(line):
            return True
        column = _NAME_AND_VALUE.match(line)
        if column and column["name"] not in details(instance).index:
            return True
    return False


def solver_solution(text: str, instance: Instance) -> dict[str, Any]:
    """The links whose columns are 1, in the shape of `Result.to_dict`. Others may be left out."""
    document: dict[str, Any] = {"links": []}
    seen = set()
    for line, name, value in _link_columns(text):
        with located(f"line {line}"):
            column = _LINK_COLUMN.fullmatch(name)
            if column is None:
                raise InputError(f"{quote(name)} is no column of an exported model")
            if name in seen:
                raise InputError(f"{name} has a second value; a file must hold one solution")
            seen.add(name)
            if column["step"]:
                document["objective"] = "rate"
            if _is_on(name, value):
                document["links"].append(_entry(column, instance) | {"line": line})
    if not seen:
        raise InputError(
            "no line has a column such as x_3_7 and then its value; the solver has found no "
            "solution, or its model is not from `cutsolver export`"
        )
    return document


def _link_columns(text: str) -> Iterator[tuple[int, str, str]]:
    """The number of the line, the name and the value of each column x."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("# Rows"):  # HiGHS goes on with dual values, under the same names.
            return
        column = _NAME_AND_VALUE.match(line.strip()) or _XML_VARIABLE.search(line)
        if column and column["name"].startswith("x_"):
            yield number, column["name"], column["value"]


def _is_on(name: str, text: str) -> bool:
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{name} has the value {quote(text)}, which is no number") from None
    if abs(value - 1) <= _INTEGRALITY:
        return True
    if abs(value) <= _INTEGRALITY:
        return False
    raise InputError(f"{name} is {value:g}, but must be 0 or 1")


def _entry(column: re.Match[str], instance: Instance) -> dict[str, Any]:
    """The ids and the channel of the link that a column stands for."""
    entry: dict[str, Any] = {}
    for end in ("sender", "receiver"):
        node = int(column[end])
        if node >= instance.node_count:
            raise InputError(f"{column[0]} names node {node}, which this network does not have")
        entry[end] = instance.ids[node]
    if column["channel"] is not None:
        channel = int(column["channel"])
        labels = instance.channel_labels
        if labels is not None and channel >= len(labels):
            raise InputError(f"{column[0]} is on a channel that this network does not have")
        entry["channel"] = channel if labels is None else labels[channel]
    return entry
