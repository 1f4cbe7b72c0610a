"""Delimited text as people and spreadsheets save it: rows of cells, columns and numbers."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, counted, note, quote, warn

Row: TypeAlias = tuple[int, list[str]]
"""A line's number and its cells."""

PREAMBLE = 30
"""The most rows of titles and notes that may stand above a table."""

_POINT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_NOT_FINITE = ("nan", "inf", "infinity")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average")
_REMARK = re.compile(r"(#+|%+|//|```\w*)(\s|$)")
_STATED_VALUE = re.compile(
    r"(power|noise|threshold|exponent)\D{0,20}\d|\b(dbm|km|feet)\b|^#(N/A|[A-Z/0]+[!?])", re.I
)
"""The last is a spreadsheet's error, which is no comment."""
COMMENT_MARKS = ("#", "%", "//", "```")


class Sheet:
    """The rows that hold something, with their cells trimmed."""

    def __init__(self, text: str, options: ReadOptions, delimiter: str | None = None) -> None:
        self._text = text
        self._options = options
        self._decimal: str | None = None
        declared = re.match(r'"?sep=(.)"?\n', text[:10], re.IGNORECASE)
        self._skip = 1 if declared else 0
        self.delimiter = delimiter or (declared[1] if declared else self._sniff())
        self.head: list[Row] = []
        room = PREAMBLE
        for row in islice(self.rows(), 20 * PREAMBLE):
            self.head.append(row)
            if not (room := room - (not is_remark(row[1]))):
                break

    @classmethod
    def blank(cls, options: ReadOptions) -> "Sheet":
        """To read the numbers of a file that has no rows, and so settles no decimal mark."""
        sheet = cls("", options)
        sheet._decimal = options.take("decimal") or "unknown"
        return sheet

    def rows(self, after: int = 0) -> Iterator[Row]:
        """The rows below the line `after`."""
        for line, cells in _split(self._text, self.delimiter):
            if line > max(after, self._skip):
                cells = [cell.strip() for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield line, cells

    def surely_has_more_rows(self, count: int, start: int, header: list[str] | None) -> bool:
        """Whether the data from the line `start` on is longer. Parsing so much takes seconds."""
        if self._text.count("\n") < count or '"' in self._text:
            return False
        body = self._text.split("\n", start - 1)[-1]
        codes = np.frombuffer(("\n" + body).encode("utf-8", "replace"), np.uint8)
        first = codes[1:][codes[:-1] == ord("\n")].view("S1")
        repeats = body.count(max(header, key=len)) if header else 0
        return int(np.count_nonzero(np.char.isalnum(first))) - repeats > count

    def number(self, cell: str) -> float:
        """A cell's value. It may be NaN or infinite, for the caller to judge."""
        text = _plain_digits(cell)
        if text.lower().lstrip("+-") in _NOT_FINITE:
            return float(text)
        if "," in text or "." in text:
            text = self._with_decimal_point(text, cell)
        if text.startswith("="):
            raise InputError(
                f"{quote(cell)} is a formula, not a number; open the workbook and save it, "
                "so that it is calculated"
            )
        if not _POINT.fullmatch(text):
            raise InputError(f"{quote(cell)} is not a number" if cell else "the value is missing")
        return float(text)

    def numbers(self, cells: list[str]) -> Floats | None:
        """All cells at once where they are plainly written, which is far quicker; else None."""
        joined = "".join(cells)
        if not joined.isascii() or "_" in joined:
            return None
        if "," in joined:
            if "." in joined or self.decimal() != "comma":
                return None
            cells = [cell.replace(",", ".") for cell in cells]
        elif self.decimal() == "comma":
            return None
        try:
            return np.array(cells, np.float64)
        except ValueError:
            return None

    def decimal(self) -> str:
        """'point' or 'comma' if the numbers in the file settle it, and otherwise 'unknown'."""
        if self._decimal is None:
            self._decimal = self._options.take("decimal") or self._infer_decimal()
        return self._decimal

    def _with_decimal_point(self, text: str, cell: str) -> str:
        decimal = self.decimal()
        if decimal == "unknown" and "," in text and is_number(text):
            raise InputError(
                f"in {quote(cell)}, the comma may mark decimals or thousands; "
                "pass --decimal comma or --decimal point"
            )
        mark, grouping = (",", ".") if decimal == "comma" else (".", ",")
        if grouping in text:
            if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{mark}]\d*)?", text):
                if is_number(text):
                    raise InputError(f"{quote(cell)} does not use the file's decimal {decimal}")
                return text
            text = text.replace(grouping, "")
        return text.replace(",", ".")

    def _infer_decimal(self) -> str:
        if "," not in self._text or (self.delimiter == "," and '"' not in self._text):
            return "point"
        for _, cells in self.rows():
            for text in map(_plain_digits, cells):
                marks = [character for character in text if character in ".,"]
                if marks and is_number(text) and not _THOUSANDS.fullmatch(text):
                    repeated = len(marks) > 1 and len(set(marks)) == 1
                    return "comma" if (marks[-1] == ",") != repeated else "point"
        return "unknown"

    def _sniff(self) -> str:
        """The delimiter that cuts the most lines into the same number of cells."""
        lines = (line for line in _lines(self._text) if line.strip() and not _REMARK.match(line))
        sample = "\n".join(islice(lines, PREAMBLE + 20))
        best, best_score = ",", 0.0
        # In "1,5;2,5" both would do, and only the decimal comma explains the semicolon.
        for delimiter, trust in (("\t", 1.5), (";", 1.5), ("|", 1.2), (",", 1.0), (" ", 0.6)):
            try:
                widths = Counter(len(cells) for _, cells in _split(sample, delimiter))
            except InputError:
                continue
            score = trust * max((n for width, n in widths.items() if width > 1), default=0)
            if score > best_score:
                best, best_score = delimiter, score
        return best


def is_remark(cells: list[str]) -> bool:
    """A comment beyond doubt: its mark stands apart."""
    return bool(_REMARK.match(cells[0]))


def is_comment(cells: list[str], width: int) -> bool:
    """An id may begin with '#' too, so a full row that ends in a number is data."""
    full = len(cells) == width and is_number(cells[-1])
    return cells[0].startswith(COMMENT_MARKS) and (is_remark(cells) or not full)


def is_total(cell: str) -> bool:
    return cell.lower().rstrip(":") in _TOTALS


def name_skipped(rows: list[Row]) -> None:
    """A comment is meant to be skipped, so it earns a warning only if it states a value."""
    comments, others = [], []
    for line, cells in rows:
        text = " ".join(filter(None, cells))
        if text.startswith(COMMENT_MARKS) and not _STATED_VALUE.search(text):
            comments.append(line)
        else:
            others.append(f"line {line} is not used: {quote(text)}")
    if comments:
        note(f"skipped {counted(len(comments), 'comment')}, the first on line {comments[0]}")
    for message in others[:PREAMBLE]:
        warn(message)
    if len(others) > PREAMBLE:
        warn(f"nor {counted(len(others) - PREAMBLE, 'further line')}")


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    text = _plain_digits(cell)
    if len(re.findall("[.,]", text)) > 1:
        text = re.sub(r"(?<=\d)[.,](?=\d{3}([.,]|$))", "", text)
    return (
        bool(_POINT.fullmatch(text.replace(",", "."))) or text.lower().lstrip("+-") in _NOT_FINITE
    )


def _plain_digits(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return re.sub("[ ']", "", cell) if _SPACED.fullmatch(cell) else cell


def _lines(text: str) -> Iterator[str]:
    """One at a time: a file object over the text would copy it at four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(text)
    # A stray quote in a comment must not swallow the lines below it.
    lines = (line.replace('"', "") if _REMARK.match(line) else line for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {reader.line_num}: not a table: {error}") from None
