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

_DELIMITER_TRUST = {"\t": 1.5, ";": 1.5, "|": 1.2, ",": 1.0, " ": 0.6}
"""Less for a character that also occurs inside cells: '1,5;2,5' is cut at its semicolon."""
# Numbers such as -1.5e3; such as 1 234,5; and such as 1,234, which can be read in two ways.
_POINT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_NOT_FINITE = ("nan", "inf", "infinity")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average")
_REMARK = re.compile(r"(#+|%+|//|```\w*)(\s|$)")
_STATED_VALUE = re.compile(
    r"(power|noise|threshold|exponent)\D{0,20}\d|\b(dbm|km|feet)\b|^#(N/A|[A-Z/0]+[!?])", re.I
)
"""A comment that gives a value or a unit, or a spreadsheet's error such as #N/A."""
COMMENT_MARKS = ("#", "%", "//", "```")


class Sheet:
    """Delimited text as rows of trimmed cells, without its empty rows.

    Only the first rows are kept, in `head`, and the layout is told from those. `rows` splits the
    text anew on each call. The sheet also reads numbers: the whole file settles the decimal mark.
    """

    def __init__(self, text: str, options: ReadOptions, delimiter: str | None = None) -> None:
        self._text = text
        self._options = options
        self._decimal: str | None = None
        declared = re.match(r'"?sep=(.)"?\n', text[:10], re.IGNORECASE)  # As Excel writes it.
        self._skip = 1 if declared else 0
        if delimiter is None:
            delimiter = declared[1] if declared else self._sniff()
        self.delimiter = delimiter
        self.head = self._first_rows()

    def _first_rows(self) -> list[Row]:
        """`PREAMBLE` rows, and the remarks among them."""
        rows = []
        room = PREAMBLE
        for line, cells in islice(self.rows(), 20 * PREAMBLE):
            rows.append((line, cells))
            if not is_remark(cells):
                room -= 1
            if room == 0:
                break
        return rows

    def uncommented_head(self) -> list[Row]:
        return [(line, cells) for line, cells in self.head if not is_comment(cells, 0)]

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
        """Whether over `count` rows of data stand from the line `start` on. False if in doubt.

        It counts the lines that begin with a letter or a digit, since parsing them takes seconds.
        """
        if self._text.count("\n") < count or '"' in self._text:
            return False
        body = self._text.split("\n", start - 1)[-1]
        codes = np.frombuffer(("\n" + body).encode("utf-8", "replace"), np.uint8)
        line_starts = codes[1:][codes[:-1] == ord("\n")].view("S1")
        filled_lines = int(np.count_nonzero(np.char.isalnum(line_starts)))
        repeated_headers = body.count(max(header, key=len)) if header else 0
        return filled_lines - repeated_headers > count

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
        """The `text` without marks of thousands, and with a point. Messages quote the `cell`."""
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
        """The first number that can be read in only one way decides."""
        if "," not in self._text or (self.delimiter == "," and '"' not in self._text):
            return "point"
        for _, cells in self.rows():
            for text in map(_plain_digits, cells):
                marks = [character for character in text if character in ".,"]
                if not marks or not is_number(text) or _THOUSANDS.fullmatch(text):
                    continue
                if len(marks) > 1 and len(set(marks)) == 1:  # A repeated mark is for thousands.
                    return "point" if marks[0] == "," else "comma"
                return "comma" if marks[-1] == "," else "point"
        return "unknown"

    def _sniff(self) -> str:
        """The delimiter that cuts the most lines into the same number of cells."""
        lines = (line for line in _lines(self._text) if line.strip() and not _REMARK.match(line))
        sample = "\n".join(islice(lines, PREAMBLE + 20))
        best = ","
        best_score = 0.0
        for delimiter, trust in _DELIMITER_TRUST.items():
            try:
                widths = Counter(len(cells) for _, cells in _split(sample, delimiter))
            except InputError:
                continue
            equal_lines = max((count for width, count in widths.items() if width > 1), default=0)
            score = trust * equal_lines
            if score > best_score:
                best, best_score = delimiter, score
        return best


def is_remark(cells: list[str]) -> bool:
    """Whether a row is a *remark*: a comment beyond doubt, since its mark stands apart."""
    return bool(_REMARK.match(cells[0]))


def is_comment(cells: list[str], width: int) -> bool:
    """Whether a row is a comment, in a table of `width` columns.

    An id may begin with '#' too, so a full row that ends in a number is data. With a `width` of 0,
    no row is full.
    """
    full = len(cells) == width and is_number(cells[-1])
    return cells[0].startswith(COMMENT_MARKS) and (is_remark(cells) or not full)


def is_total(cell: str) -> bool:
    return cell.lower().rstrip(":") in _TOTALS


def name_skipped(rows: list[Row]) -> None:
    """Tell of rows that are not used. A comment earns a warning only if it states a value."""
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
    """The cell in ASCII, without spaces or apostrophes between its thousands."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return re.sub("[ ']", "", cell) if _SPACED.fullmatch(cell) else cell


def _lines(text: str) -> Iterator[str]:
    """The lines, one at a time. A file object would copy the text at four bytes a character."""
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
