"""TSPLIB files with Euclidean points, which become the nodes.

EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 40 0
EOF
"""

import re

from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.layout import TableLayout, table_of
from cutsolver.io.tables.sheet import Sheet
from cutsolver.runtime.errors import InputError, note

_SECTION = re.compile(r"^[^\S\n]*NODE_COORD_SECTION\b", re.MULTILINE)
_NEXT_KEYWORD = re.compile(r"\n(?=[ \t]*[A-Z])")
_COLUMNS = {
    "EUC_2D": ("id", "x", "y"),
    "CEIL_2D": ("id", "x", "y"),
    "EUC_3D": ("id", "x", "y", "z"),
}
"""For each metric whose coordinates are lengths."""


def is_tsplib(head: str) -> bool:
    return bool(_SECTION.search(head))


def tsplib_draft(text: str, options: ReadOptions) -> Draft:
    """A table of nodes from the section of coordinates."""
    preface, section = _SECTION.split(text, maxsplit=1)
    titles = _column_titles(preface)
    next_keyword = _NEXT_KEYWORD.search(section)
    end = next_keyword.end() if next_keyword else len(section)

    # Empty lines stand in for the preface, so that messages give the file's own line numbers.
    lines_above = text.count("\n", 0, len(text) - len(section))
    sheet = Sheet("\n" * lines_above + section[:end].lstrip(" :"), options, delimiter=" ")

    keywords = re.findall(r"(?m)^ *([A-Z_]+)", preface)
    keywords += re.findall(r"(?m)^\s*(?!EOF)([A-Z_]+)", section[end:])
    note(f"only the points are used, not {', '.join(keywords) or 'the rest'}")
    layout = TableLayout.of(header=0, start=1, titles=titles)
    return Draft(nodes=table_of(sheet, layout, options))


def _column_titles(preface: str) -> list[str]:
    stated = re.search(r"EDGE_WEIGHT_TYPE\s*:\s*(\w+)", preface)
    metric = stated[1] if stated else "EUC_2D"
    if metric not in _COLUMNS:
        raise InputError(
            f"TSPLIB files of the type {metric} are not read; "
            "save the points as a CSV file with the header id,x,y or id,lat,lon"
        )
    return list(_COLUMNS[metric])
