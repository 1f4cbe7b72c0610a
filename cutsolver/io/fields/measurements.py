"""A gain matrix from measurements between pairs of nodes."""

import math
from dataclasses import replace

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import units
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import MEASURES, is_missing
from cutsolver.model.network.channels import require_room_for
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import InputError, counted, note, warn

_SCALES = {
    "gain": {"db": "db", "linear": "linear", "amplitude": "amplitude", "lossdb": "loss-db"},
    "loss": {"db": "loss-db", "gaindb": "db"},
    "rssi": {"dbm": "db", "db": "db", "lossdb": "loss-db"},
}


def measured_gains(
    table: Table,
    ends: tuple[Ints, Ints],
    count: int,
    sent_dbm: Floats | float,
    options: ReadOptions,
) -> Floats:
    """Repeats of a pair are averaged as given: in dB where they are in dB.

    A missing end is -1. `sent_dbm` is the power against which an RSSI was measured. With
    several trace channels, there is a matrix for each.
    """
    if not len(table):
        raise InputError("the table of measurements has no rows")
    columns = table.take(*MEASURES)
    scales = [_scale(column, options) for column in columns]
    readings = [_values(table, *each, options) for each in zip(columns, scales, strict=True)]
    if columns[0].quantity == "rssi":
        readings = [
            r - sent_dbm * (1 if s == "db" else -1) for r, s in zip(readings, scales, strict=True)
        ]
    scale = scales[0]
    if len(set(scales)) > 1:
        readings, scale = list(map(units.linear_gains, readings, scales)), "linear"
    values = np.fmax.reduce(readings)
    keep = _usable_rows(table, ends, values, columns[0].title)
    options.take("trace_channel")
    require_room_for(len(channels := options.trace_channels()), count)
    if not channels and "channel" in table:
        table.pass_over(table.find("channel"), "all rows count, unless --trace-channel picks some")

    # A pair that was heard only some of the time is averaged over those times.
    heard = keep & np.isfinite(values)
    sides = (len(np.unique(end[keep])) for end in ends)
    possible = math.prod(sides) if options.over == "pairs" else count * (count - 1)
    if not channels:
        return _averaged(values, heard, ends, count, possible, scale, "")
    matrices = [
        _averaged(
            values,
            heard & rows,
            ends,
            count,
            possible,
            scale,
            f"on channel {channel}, " * (len(channels) > 1),
        )
        for channel, rows in zip(channels, _on_channels(table, channels), strict=True)
    ]
    return np.stack(matrices) if len(matrices) > 1 else matrices[0]


def _averaged(
    values: Floats,
    heard: Bools,
    ends: tuple[Ints, Ints],
    count: int,
    possible: int,
    scale: str,
    place: str,
) -> Floats:
    pairs, pair = np.unique((ends[0] * count + ends[1])[heard], return_inverse=True)
    matrix = np.zeros((count, count))
    matrix.flat[pairs] = units.linear_gains(
        np.bincount(pair, values[heard]) / np.bincount(pair), scale
    )
    if len(pairs) < possible:
        warn(
            f"{place}{possible - len(pairs):,} of {possible:,} ordered pairs are unmeasured "
            "and get gain 0"
        )
    return matrix


def _scale(column: Column, options: ReadOptions) -> str:
    scales = _SCALES[column.quantity or ""]
    unit, stated = units.unit_in(column, scales), options.take("values")
    if unit is None and column.quantity == "gain":
        return options.demand("values")[0]
    scale = scales[unit or "db"]
    if stated == "loss-db" and scale == "db":
        return "loss-db"
    if (stated, scale) == ("db", "loss-db"):  # It may mean only the unit, or gains too.
        signs = {cell[0] in "-\u2212" for cell in column.cells if not is_missing(cell)}
        scale = "db" if signs == {True} else scale
        note(f"{column.title} is read as {'gains' if scale == 'db' else 'losses'} in dB")
    elif stated not in (None, scale):
        raise InputError(f"--values {stated} contradicts the column {column.title}")
    return scale


def _values(table: Table, column: Column, scale: str, options: ReadOptions) -> Floats:
    cells = ["" if is_missing(cell) else cell for cell in column.cells]
    values = units.without_no_link(
        table.numbers(replace(column, cells=cells), np.nan), scale, options
    )
    if scale == "linear":
        for row in np.flatnonzero(values < 0)[:1]:
            raise table.error(row, column, f"the value must not be negative, but is {cells[row]!r}")
    flip = "--units loss=gain-db" if column.quantity == "loss" else "--values db"
    if scale != "loss-db":
        flip = f"--units {column.quantity}=loss-db"
    units.doubt_gains(values, scale, flip)
    return np.asarray(values)


def _usable_rows(table: Table, ends: tuple[Ints, Ints], values: Floats, title: str) -> Bools:
    complete = ~np.isnan(values) & (ends[0] >= 0) & (ends[1] >= 0)
    if len(complete) and not complete.any():
        raise InputError(f"no row has all of sender, receiver and {title}")
    loops = complete & (ends[0] == ends[1])
    for skipped, cause in ((~complete, "with an empty field"), (loops, "from a node to itself")):
        if skipped.any():
            rows, first = counted(int(skipped.sum()), "row"), table.place(int(skipped.argmax()))
            warn(f"skipped {rows} {cause}, the first on {first}")
    return np.asarray(complete & ~loops)


def _on_channels(table: Table, wanted: tuple[int, ...]) -> list[Bools]:
    if "channel" not in table:
        raise InputError("--trace-channel needs a channel column")
    channels = table.numbers("channel", default=np.nan)
    if np.isnan(channels).all():
        raise InputError(f"the channel column is empty, so leave out --trace-channel {wanted[0]}")
    for channel in wanted:
        if not (channels == channel).any():
            present = ", ".join(f"{c:g}" for c in np.unique(channels[~np.isnan(channels)])[:40])
            raise InputError(f"no row is on --trace-channel {channel}; the channels are {present}")
    return [np.asarray(channels == channel) for channel in wanted]
