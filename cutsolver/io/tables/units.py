"""Values in watts, metres and ratios, and doubts about the units that they came in."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.table import Column, Table
from cutsolver.model.network.facts import BY_KEY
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

_POWER_UNITS, _RATIO_UNITS = ("w", "mw", "dbm", "dbw"), ("db", "linear")
_MOST_WATTS = 3
"""Few radios send more, and few send less in dBm."""
_PHYSICAL_GAIN = 1e-3
"""Absolute. Gains that are mostly under this are not scaled, so none should be over 1."""


def unit_in(column: Column, known: Collection[str]) -> str | None:
    if column.unit is not None and column.unit not in known:
        raise InputError(
            f"{quote(column.title)} cannot be in {column.unit}; choose from {', '.join(known)}"
        )
    return column.unit


def radio_values(table: Table, key: str, beside_rssi: bool = False) -> Floats:
    """A fact's column in linear units, with NaN for an empty cell."""
    if BY_KEY[key].decibels is None:
        return table.numbers(key, np.nan, least=0)
    return np.fmax.reduce([_linear(table, column, key, beside_rssi) for column in table.take(key)])


def _linear(table: Table, column: Column, key: str, beside_rssi: bool) -> Floats:
    is_power = BY_KEY[key].unit == "watts"
    unit = unit_in(column, _POWER_UNITS if is_power else _RATIO_UNITS)
    values, decibels = table.numbers(column, np.nan), "dbm" if is_power else "db"
    given, say = values[~np.isnan(values)], f"--units {key}={decibels}"
    if unit is None and len(given) and is_power:
        high = key != "noise" and given.max() >= _MOST_WATTS
        zero = key == "power" and not given.all()
        if beside_rssi and (high or zero or given.min() < 0):
            unit = "dbm"
            doubt(
                f"the {table.noun} {quote(column.title)} has no unit, and is taken as dBm, like "
                f"the RSSI; pass {say} or --units {key}=w"
            )
        elif given.min() >= 0 and (high or (zero and not given.any())):
            doubt(
                f"the {table.noun} {quote(column.title)} has no unit, so {given.max():g} is taken "
                f"as watts, but looks like dBm; pass {say} or --units {key}=w"
            )
    if unit in ("db", "dbm", "dbw"):
        for row in np.flatnonzero(np.abs(values) > 3000)[:1]:
            raise table.error(row, column, f"{values[row]:g} is out of range for decibels")
        # One conversion for flags and files, so that equal decibels give equal values.
        levels, level = np.unique(given, return_inverse=True)
        linear = [validation.from_db(each, key, milliwatts=unit == "dbm") for each in levels]
        values[~np.isnan(values)] = np.array(linear)[level]
        return values
    for row in np.flatnonzero(values < 0)[:1]:
        advice = f"; for decibels, name the {table.noun} {key}_{decibels}, or pass {say}"
        cause = f"the value must not be negative, but is {quote(column.cells[row])}"
        raise table.error(row, column, cause + advice * (unit is None))
    return values / 1000 if unit == "mw" else values


def bit_rates(table: Table, key: str, default: float, options: ReadOptions) -> Floats:
    """A column with a unit becomes bit/s, or takes the unit of the rate table."""
    column = table.column(key)
    values, unit = table.numbers(column, default, least=0), unit_in(column, BIT_RATES)
    if unit is None:
        return values
    require_bits(column.title)
    if (steps := options.rate_table or options.noted.get("rate_table")) is None:
        note(f"{quote(column.title)} is taken in bit/s, so Shannon's rates need --bandwidth")
        return values * BIT_RATES[unit]
    if steps.unit is None:
        doubt(f"the rate table names no unit, and is taken to share that of {quote(column.title)}")
        return values
    return np.asarray(values * (BIT_RATES[unit] / steps.unit))


def require_bits(title: str) -> None:
    if re.search(r"(?<![A-Za-z])[kKMG]?B(ps|/s)|[kKMG]B(ps|/s)|(?i:bytes?)", title):
        raise InputError(f"{quote(title)} may be in bytes; give it in bits, as in Mbit/s")


def doubt_watts(power: Any) -> None:
    """For our own JSON, which says watts. So only the usual levels in dBm raise a doubt."""
    levels = np.ravel(power)
    usual = levels.dtype.kind in "iuf" and len(levels) and ((levels > 10) & (levels <= 40)).all()
    if usual and not (levels % 1).any():
        doubt(
            f"power is in watts, but {levels.max():g} looks like dBm; "
            "if it is, name the key power_dbm, or pass --power-dbm"
        )


def without_no_link(values: np.ndarray, scale: str, options: ReadOptions) -> np.ndarray:
    if (mark := options.take("no_link")) is None:
        return values
    marked = np.isnan(values) if np.isnan(mark) else values == mark
    return np.where(marked, NO_GAIN.get(scale, 0.0), values)


def linear_gains(values: np.ndarray, scale: str) -> Floats:
    if values.dtype.kind == "c" and scale != "amplitude":
        raise InputError(f"the values are complex, so not {scale}; pass --values amplitude")
    with np.errstate(over="ignore", invalid="ignore"):
        if scale == "amplitude":
            return np.abs(values.astype(np.complex128)) ** 2
        values = values.astype(np.float64, copy=False)
        return 10 ** (values / (10 if scale == "db" else -10)) if scale in NO_GAIN else values


def doubt_gains(values: np.ndarray, scale: str, flip: str) -> None:
    """`flip` is the flag that turns gains in dB into losses, or losses into gains."""
    values = values[np.isfinite(values)]
    if values.dtype.kind == "c" or not (heard := values[values != 0]).size:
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
        linear = ", or if they are linear, --values linear" * bool(0 < heard.min() < 1)
        doubt(
            f"{heard.max():g} dB is a gain above 1; if the values are losses, pass {flip}{linear}"
        )
    elif scale == "loss-db" and heard.min() < 0:
        doubt(
            f"a loss of {heard.min():g} dB is negative, and so a gain above 1; "
            f"if the values are gains, pass {flip}"
        )
