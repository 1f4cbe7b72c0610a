"""The names under which people write each column, and the kinds of table that they make."""

import re
import unicodedata

from cutsolver.formats.sheet import Sheet
from cutsolver.support.errors import InputError, quote, unknown, warn

_SENDER = ("sender", "source", "src", "from", "tx", "transmitter", "s")
_RECEIVER = ("receiver", "destination", "dst", "dest", "to", "rx", "target", "r")
_SPELLINGS: dict[str, tuple[str, ...]] = {
    "id": ("id", "node", "nodeid", "nodename", "linkid"),
    "name": ("name", "label"),
    "x": ("x", "xm", "posx", "xpos", "xcoord", "easting"),
    "y": ("y", "ym", "posy", "ypos", "ycoord", "northing"),
    "z": ("z", "zm", "posz", "zpos", "height", "heightm", "altitude", "altitudem", "alt"),
    "latitude": ("latitude", "lat", "latdeg", "latitudedeg"),
    "longitude": ("longitude", "lon", "lng", "long", "londeg", "longitudedeg"),
    "power": ("power", "powerw", "txpower", "txpowerw"),
    "power_mw": ("powermw", "txpowermw"),
    "power_dbm": ("powerdbm", "txpowerdbm"),
    "min_power": ("minpower", "minpowerw", "mintxpower"),
    "min_power_mw": ("minpowermw", "mintxpowermw"),
    "min_power_dbm": ("minpowerdbm", "mintxpowerdbm"),
    "noise": ("noise", "noisew"),
    "noise_mw": ("noisemw",),
    "noise_dbm": ("noisedbm", "noisefloordbm"),
    "sender": tuple(end + tail for end in _SENDER for tail in ("", "id", "node")),
    "receiver": tuple(end + tail for end in _RECEIVER for tail in ("", "id", "node")),
    "weight": ("weight",),
    "demand": ("demand",),
    "threshold": ("threshold",),
    "threshold_db": ("thresholddb",),
    "channel": ("channel",),
    "gain": ("gain", "value"),
    "gain_db": ("gaindb",),
    "gain_linear": ("gainlinear",),
    "loss_db": ("lossdb", "pathlossdb"),
    "rssi": ("rssi", "rssidbm", "rssidb", "meanrssi", "meanrssidbm"),
}
for _end, _words in (("sender", _SENDER), ("receiver", _RECEIVER)):
    for _axis in ("x", "y", "z", "latitude", "longitude"):
        _SPELLINGS[f"{_end}_{_axis}"] = tuple(
            spelling
            for word in _words
            for axis in _SPELLINGS[_axis]
            for spelling in (word + axis, axis + word, axis[0] + word + axis[1:])
        )
for _number, _end in (("1", "sender"), ("2", "receiver")):
    for _axis in "xyz":
        _SPELLINGS[f"{_end}_{_axis}"] += (_axis + _number,)

_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
MEASURES = ("gain", "gain_db", "gain_linear", "loss_db", "rssi")


def column_name(cell: str) -> str | None:
    """Our name for a header cell, whatever its case, spaces and brackets."""
    return _NAMES.get(re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).lower()))


def kind_of(names: list[str | None]) -> str | None:
    given = set(names)
    if given >= {"sender_x", "receiver_x"} or given >= {"sender_latitude", "receiver_latitude"}:
        return "pairs"
    if given >= {"sender", "receiver"}:
        return "measurements" if given & set(MEASURES) else "links"
    if given >= {"x", "y"} or given >= {"latitude", "longitude"}:
        return "nodes"
    return None


def find_header(sheet: Sheet, *, quiet: bool = False) -> tuple[int, list[str | None]] | None:
    """The first row that names the columns of a table we know: its line, and those names."""
    for line, cells in sheet.head:
        if sheet.delimiter == " " and cells[0] == "#":
            cells = cells[1:]
        names = [column_name(cell) for cell in cells]
        if kind_of(names):
            ignored = [cell for cell, name in zip(cells, names, strict=True) if cell and not name]
            if ignored and not quiet:
                warn(f"line {line}: ignored the unknown columns {quote(ignored, 200)}")
            return line, names
    return None


def named_columns(listing: str) -> list[str | None]:
    """The names in `--columns`, where '-' skips a column."""
    names = []
    for cell in listing.split(","):
        names.append(column_name(cell))
        if names[-1] is None and cell.strip() not in ("", "-", "_"):
            raise unknown("column in --columns", cell, _SPELLINGS)
    if kind_of(names) is None:
        raise InputError(f"--columns {listing} names neither coordinates nor a sender and receiver")
    return names
