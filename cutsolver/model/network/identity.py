"""Node ids as people and spreadsheets spell them: when two spellings mean one node."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable

from cutsolver.runtime.errors import InputError, quote

_FLOAT = re.compile(r"-?\d{1,15}(\.0*|,00?|(\.\d+)?[eE][+-]\d\d)", re.ASCII)


def whole_form(text: str) -> str | None:
    """'2' for '2' and '2.0', and None for what is no whole number. '007' stays '007'."""
    if text.removeprefix("-").isdecimal():
        return text
    if not _FLOAT.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return str(int(value)) if value.is_integer() else None


def composed(text: str) -> str:
    """The text with each accented letter as one character."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def unified(*columns: list[str]) -> list[list[str]]:
    """Columns of ids with one spelling for each node. Ids that are all floats stay as they are."""
    spellings = [{cell: composed(cell) for cell in set(column) - {""}} for column in columns]
    if any(whole_form(cell) == cell for spelling in spellings for cell in spelling):
        for spelling in spellings:
            if all(map(whole_form, spelling)):
                spelling.update({cell: whole_form(cell) or cell for cell in spelling})
    return [
        [spelling.get(cell, cell) for cell in column]
        for column, spelling in zip(columns, spellings, strict=True)
    ]


def find_id(text: str, ids: Container[str]) -> str | None:
    """The one of `ids` that a reference to a node means."""
    if text in ids:
        return text
    forms = [composed(text), unicodedata.normalize("NFD", text)]
    if re.match(r"'\s*[=+@-]", text):  # As a table shields an id from being run as a formula.
        forms.append(text[1:])
    if whole := whole_form(text):
        forms += [whole, f"{whole}.0"]
    return next((form for form in forms if form in ids), None)


def known_id(text: str, ids: Container[str]) -> str:
    if (found := find_id(text, ids)) is None:
        raise InputError(f"unknown node id {quote(text)}")
    return found


def respelled(ids: Collection[str]) -> Callable[[str], str]:
    """From a cell to the one id that it can stand for, whatever became of spaces and controls."""

    def shape(text: str) -> str:
        text = re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), text)
        return " ".join(re.sub(r"^'(?=\s*[=+@-])", "", text).split())

    shapes = Counter(map(shape, ids))
    original = {shape(node): node for node in ids if shapes[shape(node)] == 1}
    return lambda cell: cell if cell in ids else original.get(shape(cell), cell)


def lookalikes(ids: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in case, in spaces or in the form of a letter or a number."""
    first: dict[str, str] = {}
    pairs = []
    for node in ids:
        shape = "".join(
            unicodedata.normalize("NFKC", node).casefold().replace("\u200b", "").split()
        )
        if (earlier := first.setdefault(whole_form(shape) or shape, node)) != node:
            pairs.append((earlier, node))
    return pairs
