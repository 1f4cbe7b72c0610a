"""Columns by their meaning, from any format. A table knows which of them were used."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.vocabulary import AXES, ENDS, REMARKED_RANK, Meaning, flattened
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, note, quote, warn


@dataclass(frozen=True)
class Column:
    title: str
    cells: list[str]
    quantity: str | None = None
    unit: str | None = None
    rank: int = 0
    key: object = field(default_factory=object)
    """The same in each selection of rows."""

    @classmethod
    def of(
        cls, title: str, cells: list[str], meaning: Meaning | None, options: ReadOptions
    ) -> "Column":
        if meaning is None:
            return cls(title, cells)
        if meaning.rank == REMARKED_RANK:
            warn(f"{quote(title)} is taken as {meaning.quantity}, without what is in its brackets")
        names = [title, meaning.quantity]
        if meaning.quantity.rpartition("_")[2] in AXES[:2]:
            names.append("position")
        return cls(
            title, cells, meaning.quantity, options.unit_of(*names) or meaning.unit, meaning.rank
        )


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    """Reads the numbers."""
    places: Sequence[int | str]
    """Each row's line, or its name in a format without lines."""
    columns: list[Column]
    noun: str = "column"
    used: set[object] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, quantity: str) -> bool:
        return any(column.quantity == quantity for column in self.columns)

    def find(self, *quantities: str) -> list[Column]:
        """The columns with the best name for any of these."""
        found = [column for column in self.columns if column.quantity in quantities]
        best = min((column.rank for column in found), default=0)
        return [column for column in found if column.rank == best]

    def take(self, *quantities: str) -> list[Column]:
        """As `find`, and they count as used. Several may share the rows between them."""
        found = self.find(*quantities)
        if len(found) > 1:
            for row, cells in enumerate(zip(*(column.cells for column in found), strict=True)):
                filled = [c.title for c, cell in zip(found, cells, strict=True) if cell]
                if len(filled) > 1:
                    raise InputError(
                        f"{self.place(row)}: give the {self.noun} {filled[0]} or {filled[1]}, not "
                        "both"
                    )
        self.used.update(column.key for column in found)
        return found

    def column(self, quantity: str) -> Column:
        if not (found := self.take(quantity)):
            raise InputError(f"the {self.noun} {quantity} is missing")
        if len(found) == 1:
            return found[0]
        if len({column.unit for column in found}) > 1:
            raise InputError(f"give the {self.noun} {found[0].title} or {found[1].title}, not both")
        cells = zip(*(column.cells for column in found), strict=True)
        return replace(found[0], cells=list(map("".join, cells)))

    def texts(self, quantity: str) -> list[str]:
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
                rule = "not be negative" if np.isfinite(values[row]) else "be finite"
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
        """With the reverse of each row whose `Type` is `Undirected`, as Gephi writes edges."""
        types = [c for c in self.columns if c.title.lower() in ("type", "direction")]
        marks = [flattened(cell) for column in types[:1] for cell in column.cells]
        if not {"directed", "undirected"} & set(marks):
            return self
        for row in (
            k for k, mark in enumerate(marks) if mark not in ("directed", "undirected", "")
        ):
            raise self.error(row, types[0], "the value must be Directed or Undirected")
        self.used.add(types[0].key)
        cells = {c.quantity: c.cells for c in self.columns if (c.quantity or "").startswith(ENDS)}
        if not cells.keys() >= set(ENDS):
            raise InputError(f"the {self.noun} {types[0].title} needs a sender and a receiver")
        pairs = list(zip(cells["sender"], cells["receiver"], strict=True))
        listed = set(pairs)
        rows = [
            k for k, p in enumerate(pairs) if marks[k] == "undirected" and p[::-1] not in listed
        ]
        doubled = self.select([*range(len(self)), *rows])
        for column in doubled.columns:
            end, joint, axis = (column.quantity or "").partition("_")
            if end in ENDS and (opposite := cells.get(ENDS[end == ENDS[0]] + joint + axis)):
                column.cells[len(self) :] = [opposite[row] for row in rows]
        return doubled

    def place(self, row: int) -> str:
        return f"line {place}" if isinstance(place := self.places[row], int) else place

    def error(self, row: int, which: str | Column, cause: str) -> InputError:
        found = self.find(which) if isinstance(which, str) else [which]
        title = found[0].title if found else which
        return InputError(f"{self.place(row)}, {self.noun} {title}: {cause}")

    def pass_over(self, columns: Iterable[Column], reason: str) -> None:
        """Leave columns unused for a reason that is no sign of a mistake."""
        if idle := [column for column in columns if column.key not in self.used]:
            self.used.update(column.key for column in idle)
            note(f"{self._listed(idle)} not used: {reason}")

    def name_unused(self) -> None:
        idle = [column for column in self.columns if column.key not in self.used]
        if unknown := [column for column in idle if column.quantity is None]:
            warn(f"ignored the unknown {self.noun}s {_titles(unknown)}")
        if known := [column for column in idle if column.quantity is not None]:
            hints = dict.fromkeys(_HINTS.get(column.quantity or "", "") for column in known)
            warn(f"{self._listed(known)} not used{''.join(hints)}")

    def _listed(self, columns: list[Column]) -> str:
        plural, verb = ("s", "are") if len(columns) > 1 else ("", "is")
        return f"the {self.noun}{plural} {_titles(columns)} {verb}"


_HINTS = dict.fromkeys(("weight", "demand"), "; weights and demands belong to listed links")


def _titles(columns: list[Column]) -> str:
    return ", ".join(quote(column.title) for column in columns)
