"""Ids and names stay text, whatever a terminal, a spreadsheet or LaTeX would make of them."""

import re
from collections.abc import Sequence
from unicodedata import category

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def printable(text: str) -> str:
    """With control characters, such as a terminal's escapes, spelled out."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or category(c) == "Zs" else c.encode("unicode_escape").decode()
        for c in text
    )


def figure(value: float) -> str:
    """Ten digits, but all of a whole number's: its last one may be what tells two answers apart."""
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e20 else f"{value:.10g}"


def csv_cell(text: str) -> str:
    return shielded(printable(text))


def shielded(text: str) -> str:
    """A spreadsheet runs a cell that starts with one of these as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(text))


def file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text)[:80]


def aligned_table(header: list[str], rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Plain lines. The first columns are text, set left; the others are numbers, set right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]
