"""Columns by their meaning, from any format. A table knows which of them were used."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.vocabulary import REMARKED_PRECEDENCE, Meaning, flattened
from cutsolver.model.network.facts import NODE_FACTS
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, note, quote, warn

_OTHER_END = {"sender": "receiver", "receiver": "sender"}
TRUE = {"true", "yes", "y", "t", "on", "1", "1.0"}
FALSE = {"false", "no", "n", "f", "off", "0", "0.0"}
_OF_NODES_ONLY = {fact.key for fact in NODE_FACTS if not fact.on_links}


@dataclass(frozen=True)
class Column:
    """One column of a table: its title in the file, its cells as text, and its `Meaning`."""

    title: str
    cells: list[str]
    quantity: str | None = None
    unit: str | None = None
    precedence: int = 0
    key: object = field(default_factory=object)
    """Identifies the column in `Table.used`. It is the same in each selection of rows."""

    @classmethod
    def of(
        cls, title: str, cells: list[str], meaning: Meaning | None, options: ReadOptions
    ) -> "Column":
        """The column with this meaning. A unit in --units goes before that of its title."""
        if meaning is None:
            return cls(title, cells)
        if meaning.precedence == REMARKED_PRECEDENCE:
            warn(f"{quote(title)} is taken as {meaning.quantity}, without what is in its brackets")
        names = [title, meaning.quantity]
        if meaning.quantity.rpartition("_")[2] in ("x", "y"):
            names.append("position")
        unit = options.unit_of(*names) or meaning.unit
        return cls(title, cells, meaning.quantity, unit, meaning.precedence)


@dataclass(frozen=True)
class Table:
    """Columns of equal length, which are looked up by their quantity, such as 'sender' or 'x'.

    `find` only looks. `take`, `column`, `texts` and `numbers` mark a quantity's columns as used,
    and `name_unused` at last warns of the others.
    """

    sheet: Sheet
    """Reads the numbers."""
    places: Sequence[int | str]
    """Each row's line, or its name in a format without lines."""
    columns: list[Column]
    noun: str = "column"
    """What messages call a column, such as 'edge attribute'."""
    used: set[object] = field(default_factory=set)
    """The keys of the columns that were used."""

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, quantity: str) -> bool:
        return any(column.quantity == quantity for column in self.columns)

    def find(self, *quantities: str) -> list[Column]:
        """The columns with the best name for any of these."""
        found = [column for column in self.columns if column.quantity in quantities]
        best = min((column.precedence for column in found), default=0)
        return [column for column in found if column.precedence == best]

    def take(self, *quantities: str) -> list[Column]:
        """As `find`, and they count as used. Several may share the rows between them."""
        found = self.find(*quantities)
        if len(found) > 1:
            self._require_one_value_per_row(found)
        self.used.update(column.key for column in found)
        return found

    def _require_one_value_per_row(self, columns: list[Column]) -> None:
        for row in range(len(self)):
            filled = [column.title for column in columns if column.cells[row]]
            if len(filled) > 1:
                choice = f"{filled[0]} or {filled[1]}"
                raise InputError(f"{self.place(row)}: give the {self.noun} {choice}, not both")

    def column(self, quantity: str) -> Column:
        """The one column of a quantity. Several that share the rows are merged."""
        if not (found := self.take(quantity)):
            raise InputError(f"the {self.noun} {quantity} is missing")
        if len(found) == 1:
            return found[0]
        if len({column.unit for column in found}) > 1:
            raise InputError(f"give the {self.noun} {found[0].title} or {found[1].title}, not both")
        cells = zip(*(column.cells for column in found), strict=True)
        return replace(found[0], cells=list(map("".join, cells)))

    def texts(self, quantity: str) -> list[str]:
        """The cells of a quantity, of which none may be empty."""
        column = self.column(quantity)
        if "" in column.cells:
            raise self.error(column.cells.index(""), column, "the value is missing")
        return column.cells

    def numbers(
        self, which: str | Column, default: float | None = None, least: float = -np.inf
    ) -> Floats:
        """A column of finite numbers. An empty cell takes the `default`, if there is one."""
        column = self.column(which) if isinstance(which, str) else which
        cells = column.cells
        values = self.sheet.numbers(cells)
        if values is None:
            values = np.empty(len(cells))
            for row, cell in enumerate(cells):
                try:
                    values[row] = self.sheet.number(cell) if cell or default is None else default
                except InputError as error:
                    raise self.error(row, column, str(error)) from None
        for row in np.flatnonzero(~np.isfinite(values) | (values < least)).tolist():
            if cells[row]:
                if not np.isfinite(values[row]):
                    rule = "be finite"
                elif least == 0:
                    rule = "not be negative"
                else:
                    rule = f"be at least {least:g}"
                raise self.error(row, column, f"the value must {rule}, but is {quote(cells[row])}")
        return values

    def select(self, rows: list[int]) -> "Table":
        """Some of the rows. What is used there counts as used here."""
        columns = [
            replace(column, cells=[column.cells[row] for row in rows] if column.cells else [])
            for column in self.columns
        ]
        return replace(self, places=[self.places[row] for row in rows], columns=columns)

    def both_ways(self) -> "Table":
        """The table with the reverse of each row whose `Type` is `Undirected`, as in Gephi."""
        types = [column for column in self.columns if column.title.lower() in ("type", "direction")]
        if not types:
            return self
        marks = [flattened(cell) for cell in types[0].cells]
        if "directed" not in marks and "undirected" not in marks:
            return self
        for row, mark in enumerate(marks):
            if mark not in ("directed", "undirected", ""):
                raise self.error(row, types[0], "the value must be Directed or Undirected")
        self.used.add(types[0].key)

        if "sender" not in self or "receiver" not in self:
            raise InputError(f"the {self.noun} {types[0].title} needs a sender and a receiver")
        pairs = list(zip(self._peek("sender").cells, self._peek("receiver").cells, strict=True))
        listed = set(pairs)
        reversed_rows = [
            row
            for row, (sender, receiver) in enumerate(pairs)
            if marks[row] == "undirected" and (receiver, sender) not in listed
        ]
        return self._with_reversed(reversed_rows) if reversed_rows else self

    def _with_reversed(self, rows: list[int]) -> "Table":
        """The table, and below it these rows with their ends and those ends' positions swapped."""
        doubled = self.select([*range(len(self)), *rows])
        for quantity in dict.fromkeys(column.quantity or "" for column in self.columns):
            end, joint, axis = quantity.partition("_")  # As in 'sender_x'.
            if end not in _OTHER_END or _OTHER_END[end] + joint + axis not in self:
                continue
            opposite = self._peek(_OTHER_END[end] + joint + axis)
            first, *tied = doubled.find(quantity)
            if first.unit and opposite.unit and first.unit != opposite.unit:
                raise InputError(
                    f"undirected rows need {quote(first.title)} and {quote(opposite.title)} "
                    "in the same unit"
                )
            first.cells[len(self) :] = [opposite.cells[row] for row in rows]
            for column in tied:
                column.cells[len(self) :] = [""] * len(rows)
        return doubled

    def _peek(self, quantity: str) -> Column:
        """As `column`, but it does not count as used."""
        return replace(self, used=set()).column(quantity)

    def place(self, row: int) -> str:
        """Where a row stands in its file, for a message."""
        place = self.places[row]
        return f"line {place}" if isinstance(place, int) else place

    def error(self, row: int, which: str | Column, cause: str) -> InputError:
        """The error to raise for one cell. `which` is its column, or that column's quantity."""
        found = self.find(which) if isinstance(which, str) else [which]
        title = found[0].title if found else which
        return InputError(f"{self.place(row)}, {self.noun} {title}: {cause}")

    def pass_over(self, columns: Iterable[Column], reason: str) -> None:
        """Leave columns unused for a reason that is no sign of a mistake."""
        if idle := [column for column in columns if column.key not in self.used]:
            self.used.update(column.key for column in idle)
            note(f"{self._listed(idle)} not used: {reason}")

    def name_unused(self) -> None:
        """Warn of each column that was neither used nor passed over."""
        idle = [column for column in self.columns if column.key not in self.used]
        if unknown := [column for column in idle if column.quantity is None]:
            warn(f"ignored the unknown {self.noun}s {_titles(unknown)}")
        if understood := [column for column in idle if column.quantity is not None]:
            message = f"{self._listed(understood)} not used"
            if any(column.quantity in ("weight", "demand") for column in understood):
                message += "; weights and demands belong to listed links"
            misplaced = _OF_NODES_ONLY.intersection(column.quantity for column in understood)
            if misplaced and "sender" in self:
                message += f"; only a node has {' or '.join(sorted(misplaced))}"
            warn(message)

    def _listed(self, columns: list[Column]) -> str:
        plural, verb = ("s", "are") if len(columns) > 1 else ("", "is")
        return f"the {self.noun}{plural} {_titles(columns)} {verb}"


def _titles(columns: list[Column]) -> str:
    return ", ".join(quote(column.title) for column in columns)
