"""Positions in metres, from columns of coordinates."""

from dataclasses import replace

import numpy as np

from cutsolver.io.tables.table import Column, Table
from cutsolver.io.tables.units import METRES, unit_in
from cutsolver.model.network.geography import project
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, doubt, warn

_MOST_DRAWING_ERROR = 0.05
"""Relative to the network's extent. More allows coarser projections, and misses more drawings."""


def has_positions(table: Table, prefix: str = "") -> bool:
    return prefix + "x" in table or prefix + "latitude" in table


def read_positions(table: Table, prefixes: list[str], may_be_drawn: bool = False) -> Floats:
    """Positions at [point, axis], with a block of the table's rows for each prefix.

    The prefixes are [''] for nodes, or ['sender_', 'receiver_'] for the ends of links.
    `may_be_drawn` says that x, y and a height may be an editor's, and not the network's.
    """
    planar = prefixes[0] + "x" in table and not (may_be_drawn and _is_drawing(table))
    axes = ["x", "y"] if planar else ["longitude", "latitude"]
    blocks = [[table.column(prefix + axis) for axis in axes] for prefix in prefixes]
    units = [column.unit for block in blocks for column in block if column.unit]
    shared_unit = units[0] if units else None
    in_degrees = not planar or shared_unit == "deg"
    if any((unit == "deg") != in_degrees for unit in units):
        raise InputError("the coordinates mix degrees and lengths")

    parts = []
    for block in blocks:
        columns = [replace(column, unit=column.unit or shared_unit) for column in block]
        parts.append(_degrees(table, *columns) if in_degrees else _metres(table, columns))
    places = np.vstack(parts)
    if planar and shared_unit is None:
        _doubt_metres(places, blocks[0][0].title)
    if _has_heights(table, prefixes, may_be_drawn):
        columns = [table.column(prefix + "z") for prefix in prefixes]
        heights = np.vstack([_metres(table, [column]) for column in columns])
        places = np.hstack((places, heights))
    return project(places) if in_degrees else places


def _has_heights(table: Table, prefixes: list[str], may_be_drawn: bool) -> bool:
    """In a graph, a height that only some nodes have counts only under the name `z`."""
    columns = [column for prefix in prefixes for column in table.find(prefix + "z")]
    if not may_be_drawn:
        return bool(columns)
    return any(column.title == "z" or all(column.cells) for column in columns)


def _metres(table: Table, columns: list[Column]) -> Floats:
    with np.errstate(over="ignore"):
        return np.column_stack(
            [table.numbers(c) * METRES[unit_in(c, METRES) or "m"] for c in columns]
        )


def _degrees(table: Table, longitude: Column, latitude: Column) -> Floats:
    """Each row's latitude and longitude, in that order."""
    angles = []
    for column, limit in ((latitude, 90), (longitude, 360)):
        values = table.numbers(column)
        too_large = np.abs(values) > limit
        if too_large.any():
            row = int(too_large.argmax())
            raise table.error(row, column, f"{column.cells[row]} is over {limit} degrees")
        angles.append(values)
    return np.column_stack(angles)


def _doubt_metres(places: Floats, title: str) -> None:
    """A patch under two units wide, and far from the origin, is a town in degrees."""
    if len(places) < 2 or np.abs(places).max() > 360:
        return
    reach = np.abs(places).max(axis=0)
    extent = np.ptp(places, axis=0).max()
    if reach.min() <= 90 and extent < 2 and reach.max() > 1 + 3 * extent:
        doubt(
            f"the coordinates are taken as metres, but look like degrees; pass --units {title}=deg "
            f"if x is the longitude and y the latitude, or else --units {title}=m"
        )


def _is_drawing(table: Table) -> bool:
    """Whether x and y are an editor's layout, since they disagree with latitude and longitude."""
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
        drawn_distances = np.hypot(*(drawn - drawn[0]).T)
        real_distances = np.hypot(*(real - real[0]).T)
        error = np.abs(drawn_distances - real_distances).max()
        if error < _MOST_DRAWING_ERROR * real_distances.max():
            return False
    warn(
        f"{x.title} and {y.title} disagree with the latitudes and longitudes, and are taken for a "
        f"drawing; --units {x.title}=m uses them instead"
    )
    return True
