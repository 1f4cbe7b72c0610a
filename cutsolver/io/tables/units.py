"""Values in watts, metres and ratios, and doubts about the units that they came in.

The *scale* of gains is one of the choices of --values: 'db', 'loss-db', 'linear' or 'amplitude'.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.table import FALSE, TRUE, Column, Table
from cutsolver.io.vocabulary import is_missing
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import BY_KEY
from cutsolver.model.network.identity import whole_form
from cutsolver.model.network.special_facts import Switch
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, counted, doubt, note, quote

METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
BIT_RATES = {
    prefix + word: size
    for prefix, size in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
    for word in ("bps", "bits", "bs")
}
NO_GAIN = {"db": -np.inf, "loss-db": np.inf}
"""A gain of 0 on the scales where that is not 0."""

MOST_DECIBELS = 3000
"""Near this, the linear value leaves the range of a float."""

_POWER_UNITS = ("w", "mw", "dbm", "dbw")
_RATIO_UNITS = ("db", "linear")
_MOST_WATTS = 3
"""Few radios send more, and few send less in dBm."""
_PHYSICAL_GAIN = 1e-3
"""Absolute. Gains that are mostly under this are not scaled, so none should be over 1."""


def unit_in(column: Column, known: Collection[str]) -> str | None:
    """The column's unit, or None if it states none. A unit outside the `known` ones is refused."""
    if column.unit is not None and column.unit not in known:
        raise InputError(
            f"{quote(column.title)} cannot be in {column.unit}; choose from {', '.join(known)}"
        )
    return column.unit


def radio_values(table: Table, key: str, beside_rssi: bool = False) -> Floats:
    """A fact's column in linear units, with NaN for an empty cell."""
    if BY_KEY[key].decibels is None:
        return _values_without_unit(table, BY_KEY[key])
    return np.fmax.reduce([_linear(table, column, key, beside_rssi) for column in table.take(key)])


def _values_without_unit(table: Table, fact: Fact) -> Floats:
    """The column of a fact that has no unit, with each value checked. True is 1, and false 0."""
    column = table.column(fact.key)
    if column.unit is not None:
        raise InputError(f"{quote(column.title)} has no unit, so it cannot be in {column.unit}")
    cells = ["" if is_missing(cell) else cell for cell in column.cells]
    if isinstance(fact, Switch):
        cells = [_as_digit(table, column, row) if cell else "" for row, cell in enumerate(cells)]
    values = table.numbers(replace(column, cells=cells), np.nan, least=0)
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        try:
            fact.number(values.item(row), "the value")
        except InputError as error:
            raise table.error(row, column, str(error)) from None
    return values


def _as_digit(table: Table, column: Column, row: int) -> str:
    """A truth value as '1' or '0'."""
    cell = column.cells[row]
    word = (whole_form(cell) or cell).lower()
    if word not in TRUE | FALSE:
        cause = f"the value must be true or false, yes or no, or 1 or 0; not {quote(cell)}"
        raise table.error(row, column, cause)
    return "1" if word in TRUE else "0"


def _linear(table: Table, column: Column, key: str, beside_rssi: bool) -> Floats:
    """One column of the fact `key`, in watts or as a ratio."""
    is_power = BY_KEY[key].unit == "watts"
    unit = unit_in(column, _POWER_UNITS if is_power else _RATIO_UNITS)
    values = table.numbers(column, np.nan)
    if unit is None and is_power:
        unit = _unstated_power_unit(table, column, key, values, beside_rssi)
    if unit in ("db", "dbm", "dbw"):
        return _from_decibels(table, column, key, values, milliwatts=unit == "dbm")
    negative = values < 0
    if negative.any():
        row = int(negative.argmax())
        cause = f"the value must not be negative, but is {quote(column.cells[row])}"
        if unit is None:
            decibels = "dbm" if is_power else "db"
            cause += (
                f"; for decibels, name the {table.noun} {key}_{decibels}, "
                f"or pass --units {key}={decibels}"
            )
        raise table.error(row, column, cause)
    return values / 1000 if unit == "mw" else values


def _unstated_power_unit(
    table: Table, column: Column, key: str, values: Floats, beside_rssi: bool
) -> str | None:
    """'dbm' for a power that looks like it beside an RSSI. Else None, which is read as watts."""
    filled = values[~np.isnan(values)]
    if not len(filled):
        return None
    too_high = key != "noise" and filled.max() >= _MOST_WATTS
    some_zero = key == "power" and not filled.all()
    all_zero = key == "power" and not filled.any()
    negative = filled.min() < 0
    subject = f"the {table.noun} {quote(column.title)} has no unit"
    advice = f"pass --units {key}=dbm or --units {key}=w"
    if beside_rssi and (too_high or some_zero or negative):
        doubt(f"{subject}, and is taken as dBm, like the RSSI; {advice}")
        return "dbm"
    if not negative and (too_high or all_zero):
        doubt(f"{subject}, so {filled.max():g} is taken as watts, but looks like dBm; {advice}")
    return None


def _from_decibels(
    table: Table, column: Column, key: str, values: Floats, *, milliwatts: bool
) -> Floats:
    out_of_range = np.abs(values) > MOST_DECIBELS
    if out_of_range.any():
        row = int(out_of_range.argmax())
        raise table.error(row, column, f"{values[row]:g} is out of range for decibels")
    # One conversion for flags and files, so that equal decibels give equal values.
    filled = ~np.isnan(values)
    levels, level_of_row = np.unique(values[filled], return_inverse=True)
    linear = [validation.from_db(level, key, milliwatts=milliwatts) for level in levels]
    values[filled] = np.array(linear)[level_of_row]
    return values


def bit_rates(table: Table, key: str, default: float, options: ReadOptions) -> Floats:
    """A column of rates. One with a unit becomes bit/s, or takes the unit of the rate table."""
    column = table.column(key)
    values = table.numbers(column, default, least=0)
    unit = unit_in(column, BIT_RATES)
    if unit is None:
        return values
    require_bits(column.title)
    steps = options.rate_table or options.noted.get("rate_table")
    if steps is None:
        note(f"{quote(column.title)} is taken in bit/s, so Shannon's rates need --bandwidth")
        return values * BIT_RATES[unit]
    if steps.unit is None:
        doubt(f"the rate table names no unit, and is taken to share that of {quote(column.title)}")
        return values
    return np.asarray(values * (BIT_RATES[unit] / steps.unit))


def require_bits(title: str) -> None:
    """Refuse a title whose unit has a capital B, or says bytes."""
    if re.search(r"(?<![A-Za-z])[kKMG]?B(ps|/s)|[kKMG]B(ps|/s)|(?i:bytes?)", title):
        raise InputError(f"{quote(title)} may be in bytes; give it in bits, as in Mbit/s")


def doubt_watts(power: Any) -> None:
    """Warn of powers in our own JSON, which says watts, that are all usual levels in dBm."""
    levels = np.ravel(power)
    if levels.dtype.kind not in "iuf" or not len(levels):
        return
    in_usual_range = ((levels > 10) & (levels <= 40)).all()
    if in_usual_range and (levels % 1 == 0).all():
        doubt(
            f"power is in watts, but {levels.max():g} looks like dBm; "
            "if it is, name the key power_dbm, or pass --power-dbm"
        )


def without_no_link(values: np.ndarray, scale: str, options: ReadOptions) -> np.ndarray:
    """The values, with a gain of 0 in place of the mark that --no-link names."""
    if (mark := options.take("no_link")) is None:
        return values
    marked = np.isnan(values) if np.isnan(mark) else values == mark
    return np.where(marked, NO_GAIN.get(scale, 0.0), values)


def linear_gains(values: np.ndarray, scale: str) -> Floats:
    """Values on the given scale, as ratios of powers."""
    if values.dtype.kind == "c" and scale != "amplitude":
        raise InputError(f"the values are complex, so not {scale}; pass --values amplitude")
    with np.errstate(over="ignore", invalid="ignore"):
        if scale == "amplitude":
            return np.abs(values.astype(np.complex128)) ** 2
        values = values.astype(np.float64, copy=False)
        if scale == "db":
            return 10 ** (values / 10)
        if scale == "loss-db":
            return 10 ** (values / -10)
        return values


def doubt_gains(values: np.ndarray, scale: str, flip: str) -> None:
    """Warn of gains that seem to be on another scale.

    `flip` is the flag that turns gains in dB into losses, or losses into gains.
    """
    values = values[np.isfinite(values)]
    heard = values[values != 0]
    if values.dtype.kind == "c" or not heard.size:
        return
    if scale not in NO_GAIN:
        # Gains that are scaled to the noise lie around 1, and are fine.
        if heard.min() > 10 and heard.max() < 300:
            doubt("every gain is above 1; if these are losses in dB, pass --values loss-db")
        elif heard.max() > 1 and np.median(heard) < _PHYSICAL_GAIN:
            doubt(f"a gain of {heard.max():g} is above 1; check the units, and --values")
        return
    if zeros := values.size - heard.size:
        doubt(
            f"0 dB, in {counted(zeros, 'place')}, is taken as a gain of 1; "
            "if it stands for 'no link', pass --no-link 0"
        )
    if scale == "db" and heard.max() > 0:
        linear = ", or if they are linear, --values linear" if 0 < heard.min() < 1 else ""
        doubt(
            f"{heard.max():g} dB is a gain above 1; if the values are losses, pass {flip}{linear}"
        )
    elif scale == "loss-db" and heard.min() < 0:
        doubt(
            f"a loss of {heard.min():g} dB is negative, and so a gain above 1; "
            f"if the values are gains, pass {flip}"
        )
