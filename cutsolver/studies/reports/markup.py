"""Text for a terminal, a spreadsheet, Markdown or LaTeX, in which a user's names stay text."""

import re
from collections.abc import Sequence
from unicodedata import category

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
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
_LARGEST_WRITTEN_OUT = 1e20
"""Larger whole numbers get an exponent."""


def printable(text: str) -> str:
    """The text with its control characters, such as a terminal's escapes, spelled out."""
    if text.isprintable():
        return text
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    is_space = category(character) == "Zs"
    if character.isprintable() or is_space:
        return character
    return character.encode("unicode_escape").decode()


def figure(value: float) -> str:
    """A number in ten digits, or a whole one in all: its last may tell two answers apart."""
    if float(value).is_integer() and abs(value) < _LARGEST_WRITTEN_OUT:
        return f"{value:.0f}"
    return f"{value:.10g}"


def csv_cell(text: str) -> str:
    return shielded(printable(text))


def shielded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def latex_cells(texts: Sequence[str]) -> list[str]:
    return [latex(text) for text in texts]


def tabular(alignments: str, sections: Sequence[Sequence[Sequence[str]]]) -> list[str]:
    """The lines of a LaTeX table. Each section is rows of escaped cells, between two rules."""
    lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\hline"]
    for rows in sections:
        lines += [" & ".join(row) + r" \\" for row in rows]
        lines.append(r"\hline")
    return [*lines, r"\end{tabular}"]


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(text))


def file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text)[:80]


def aligned_table(header: list[str], rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Plain lines. The first columns are text, set left; the others are numbers, set right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = [
            cell.ljust(widths[place]) if place < text_columns else cell.rjust(widths[place])
            for place, cell in enumerate(row)
        ]
        lines.append("  ".join(padded).rstrip())
    return lines
