"""Positions in metres, from columns of coordinates."""

from dataclasses import replace

import numpy as np

from cutsolver.io.tables.table import Column, Table
from cutsolver.io.tables.units import METRES, unit_in
from cutsolver.model.network.geography import project
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, doubt, warn


def has_positions(table: Table, prefix: str = "") -> bool:
    return prefix + "x" in table or prefix + "latitude" in table


def read_positions(table: Table, prefixes: list[str], may_be_drawn: bool = False) -> Floats:
    """The rows for each prefix, one block under the other."""
    planar = prefixes[0] + "x" in table and not (may_be_drawn and _is_drawing(table))
    axes = ["x", "y"] if planar else ["longitude", "latitude"]
    blocks = [[table.column(prefix + axis) for axis in axes] for prefix in prefixes]
    stated = next((column.unit for block in blocks for column in block if column.unit), None)
    blocks = [[replace(c, unit=c.unit or stated) for c in block] for block in blocks]
    degrees = not planar or stated == "deg"
    if any(
        (column.unit == "deg") != degrees for block in blocks for column in block if column.unit
    ):
        raise InputError("the coordinates mix degrees and lengths")
    places = np.vstack([_degrees(table, *b) if degrees else _metres(table, b) for b in blocks])
    if planar and stated is None:
        _doubt_metres(places, blocks[0][0].title)
    heights = [column for prefix in prefixes for column in table.find(prefix + "z")]
    if any(column.title == "z" or all(column.cells) or not may_be_drawn for column in heights):
        columns = [table.column(prefix + "z") for prefix in prefixes]
        places = np.hstack((places, np.vstack([_metres(table, [column]) for column in columns])))
    return project(places) if degrees else places


def _metres(table: Table, columns: list[Column]) -> Floats:
    with np.errstate(over="ignore"):
        return np.column_stack(
            [table.numbers(c) * METRES[unit_in(c, METRES) or "m"] for c in columns]
        )


def _degrees(table: Table, longitude: Column, latitude: Column) -> Floats:
    for column, limit in ((latitude, 90), (longitude, 360)):
        for row in np.flatnonzero(np.abs(table.numbers(column)) > limit)[:1]:
            raise table.error(row, column, f"{column.cells[row]} is over {limit} degrees")
    return np.column_stack((table.numbers(latitude), table.numbers(longitude)))


def _doubt_metres(places: Floats, title: str) -> None:
    """A patch under two units wide, and far from the origin, is a town in degrees."""
    if len(places) < 2 or np.abs(places).max() > 360:
        return
    reach, extent = np.abs(places).max(axis=0), np.ptp(places, axis=0).max()
    if reach.min() <= 90 and extent < 2 and reach.max() > 1 + 3 * extent:
        doubt(
            f"the coordinates are taken as metres, but look like degrees; pass --units {title}=deg "
            f"if x is the longitude and y the latitude, or else --units {title}=m"
        )


def _is_drawing(table: Table) -> bool:
    """Editors save their layout as x and y. Real ones agree with the latitudes and longitudes."""
    found = [table.find(axis) for axis in ("x", "y", "longitude", "latitude")]
    if not all(found) or found[0][0].unit or len(table) < 2:
        return False
    x, y, longitude, latitude = (columns[0] for columns in found)
    try:
        real = project(_degrees(table, longitude, latitude))
    except InputError:
        return False
    if len(np.unique(real, axis=0)) < len(real):
        return False
    if all(x.cells) and all(y.cells):
        drawn = _metres(table, [x, y])
        spans = [np.hypot(*(places - places[0]).T) for places in (drawn, real)]
        if np.abs(spans[0] - spans[1]).max() < 0.05 * spans[1].max():
            return False
    warn(
        f"{x.title} and {y.title} disagree with the latitudes and longitudes, and are taken for a "
        f"drawing; --units {x.title}=m uses them instead"
    )
    return True
